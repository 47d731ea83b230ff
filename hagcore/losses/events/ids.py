"""The event IDs that losses keep."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from hagcore.arrays import Ints


@dataclass(frozen=True, eq=False)
class EventIds:
    """One for each loss, or the empty text where it has none. A million Python strings would be slow to make.

    `text` is all of them in UTF-8, one after another, and `ends` is where each stops.
    """

    column: str
    text: bytes
    ends: Ints

    @classmethod
    def from_arrow(cls, column: str, cells: Any) -> "EventIds":
        _, offsets, text = cells.buffers()
        bounds = np.frombuffer(offsets, np.int32, len(cells) + 1, 4 * cells.offset).astype(np.int64)
        return cls(column, text[bounds[0] : bounds[-1]].to_pybytes() if text else b"", bounds[1:] - bounds[0])

    def _arrow(self) -> Any:
        import pyarrow as pa  # slow to import, and a worker never needs it

        offsets = pa.py_buffer(np.append(0, self.ends).astype(np.int32))
        return pa.StringArray.from_buffers(self.ends.size, offsets, pa.py_buffer(self.text))

    @property
    def is_valid(self) -> bool:
        lengths = np.diff(self.ends, prepend=0)
        if not (self.ends.dtype.kind == "i" and np.all(lengths >= 0) and lengths.sum() == len(self.text)):
            return False
        self._arrow().validate(full=True)
        return True

    def __getitem__(self, row: int | np.integer) -> str:
        return self.text[self.ends[row - 1] if row else 0 : self.ends[row]].decode()

    def take(self, rows: Ints) -> "EventIds":
        return self.from_arrow(self.column, self._arrow().take(rows))

    def inserted(self, places: Ints, ids: Sequence[str]) -> "EventIds":
        """With these IDs before those places, as `np.insert` puts them."""
        import pyarrow as pa

        order = np.insert(np.arange(self.ends.size), places, self.ends.size + np.arange(len(ids)))
        return self.from_arrow(self.column, pa.concat_arrays([self._arrow(), pa.array(ids, pa.string())]).take(order))

    def rows_in(self, other: "EventIds") -> Ints:
        """The place of each among the other's, in any letter case, or -1."""
        import pyarrow.compute as pc

        found = pc.index_in(pc.ascii_upper(self._arrow()), value_set=pc.ascii_upper(other._arrow()))
        return np.where(np.diff(self.ends, prepend=0) > 0, found.fill_null(-1).to_numpy(), -1).astype(np.int64)

    def row_of(self, wanted: str) -> int | None:
        encoded = wanted.encode()
        row = int(EventIds(self.column, encoded, np.array([len(encoded)])).rows_in(self)[0])
        return None if row < 0 else row
