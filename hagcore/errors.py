"""The error that a user can put right."""


class InputError(ValueError):
    """Bad input. The message names the cause and the remedy, and is shown as it is."""


class PassingError(InputError):
    """The machine was at fault, so the same input may work next time."""
