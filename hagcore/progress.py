"""How a long computation tells its caller where it is, and how the caller stops it."""

from collections.abc import Callable
from dataclasses import dataclass, field

from hagcore.arrays import Floats

COMPILING = "compiling"


@dataclass(frozen=True)
class Progress:
    """`done` of `total` steps of a stage; `total` is 0 where steps cannot be counted.

    `traces` holds a sampler's draws so far, thinned: parameter to (chain, draw), padded with NaN.
    """

    stage: str
    done: int = 0
    total: int = 0
    detail: str = ""
    traces: dict[str, Floats] = field(default_factory=dict)

    def __str__(self) -> str:
        steps = f" {self.done:,} of {self.total:,}" if self.total else ""
        return f"{self.stage}{steps}" + (f" ({self.detail})" if self.detail else "")


class CancelledError(Exception):
    """Raised by a listener to stop the computation that called it."""


Listener = Callable[[Progress], None]


def ignore_progress(_: Progress) -> None:
    """The listener of a caller who only wants the result."""
