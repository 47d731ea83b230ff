"""A history, a simulation, a posterior and a forecast state each have one or more cells."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, Self

# The name of the one cell of losses that are not sorted into kinds.
ALL_LOSSES = "All losses"


class HasCells:
    """A mixin that lets a single history be treated as a bank of one cell.

    Computations loop over `parts`, which is never empty. `cells` are those that a user sees, and only a bank has any.
    """

    cells: dict[str, Any]

    @property
    def parts(self) -> dict[str, Self]:
        """The cells by name. A single history is its own one cell."""
        return self.cells or {ALL_LOSSES: self}

    def with_parts(self, parts: Mapping[str, Self]) -> Self:
        """Return this bank with its cells replaced by `parts`. For a single history, return the one part given."""
        return replace(self, cells=dict(parts)) if self.cells else parts[ALL_LOSSES]  # type: ignore[type-var]

    def with_each(self, change: Callable[[Self], Self]) -> Self:
        return self.with_parts({name: change(part) for name, part in self.parts.items()})
