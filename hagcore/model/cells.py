"""A history, a simulation, a posterior and a forecast state each have one or more cells."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, Self

# The name of the one cell of losses that are not sorted into kinds.
ALL_LOSSES = "All losses"


class HasCells:
    """Computations go over `parts`, which is never empty. `cells` are those that a user sees, which only a bank has."""

    cells: dict[str, Any]

    @property
    def parts(self) -> dict[str, Self]:
        """By name. A single history is its own one cell."""
        return self.cells or {ALL_LOSSES: self}

    def with_parts(self, parts: Mapping[str, Self]) -> Self:
        """The same bank with other cells, or the other single history."""
        return replace(self, cells=dict(parts)) if self.cells else parts[ALL_LOSSES]  # type: ignore[type-var]

    def with_each(self, change: Callable[[Self], Self]) -> Self:
        return self.with_parts({name: change(part) for name, part in self.parts.items()})
