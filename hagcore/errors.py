"""The error that a user can put right."""


class InputError(ValueError):
    """Bad input. The message names the cause and the remedy, and is shown as it is."""
