"""What a register's columns of types, statuses and flags say that a row is, where that is not a loss."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from hagcore.losses.options import ReadOptions, comparable
from hagcore.losses.reading import names
from hagcore.losses.reading.names import says
from hagcore.losses.reading.profile import Profile
from hagcore.losses.reading.sheet import distinct
from hagcore.losses.reading.table import RawTable

RECOVERY = "recovery"
REVERSAL = "reversal"
_SUPERSEDED = "superseded"
_BOOKED = r"(?:provision|reserve|loss)"
_NEAR_MISS = r"near ?miss(?:es)?(?: event)?|beinahe ?(?:verlust|schaden)|quasi ?(?:perte|incident|p[eé]rdida)"
_GAIN = r"(?:(?:operational|op|risk|fortuitous|unexpected|accidental) )*(?:gains?|profit)(?: event)?|gewinn"
_REJECTED = r"rejected|declined|not approved|abgelehnt|rejet[eé]e?|rechazad[oa]"
_CANCELLED = (
    r"cancell?ed|void(?:ed)?|deleted|withdrawn|invalid|(?:entered |raised )?in error|storniert|gelöscht|annul[eé]e?"
)
_DUPLICATE = r"duplicated?(?: (?:entry|record|event))?|duplikat|doublon"
# What a whole cell may say in a column of types, and then in one of statuses. They differ: a type "Duplicate" may be a
# duplicate payment, and a status "Recovery" a stage in the handling of a loss.
_TYPES = {
    RECOVERY: (
        r"(?:(?:direct|indirect|insurance|non insurance|other|rapid|loss|third party|client|customer|cash) )*"
        r"(?:recover(?:y|ies)|reimbursement received|salvage|subrogation)"
        r"(?: \(?(?:direct|indirect|insurance|other|received)\)?)?|"
        r"insurance(?: (?:payout|payment|proceeds|reimbursement|settlement))|versicherungs(?:leistung|erstattung)|"
        r"r[eé]cup[eé]ration|recuperaci[oó]n"
    ),
    REVERSAL: rf"(?:{_BOOKED} )?(?:reversal|release|write ?back)(?: of {_BOOKED})?|storno",
    "near miss": _NEAR_MISS,
    "gain": _GAIN,
}
_STATUSES = {
    "near miss": _NEAR_MISS,
    "gain": _GAIN,
    "rejected": rf"{_REJECTED}|not an? (?:loss|event)",
    "cancelled": _CANCELLED,
    "duplicate": _DUPLICATE,
    _SUPERSEDED: r"superseded|replaced",
}
_OF_A_RECORD = (
    r"(?:(?:loss|event|incident|record|row|entry|case|claim|approval|workflow|validation|review|"
    r"impact|booking) )*"
)
_STATUS_NAME = rf"^{_OF_A_RECORD}(?:status|state|statut|estado|stato)$"
_TYPE_NAME = (
    r"^(?:(?:loss|event|incident|record|row|entry|impact|effect|booking|posting|transaction|txn|movement|amount|line|"
    r"financial|cash ?flow|gain|or) )*(?:type|kind|nature|category|class(?:ification)?|outcome|indicator)(?: of \w+)?$|"
    r"^(?:loss (?:or )?gain|gain (?:or )?loss|impact|effect|(?:buchungs|ereignis|satz|schadens?)?(?:art|typ)|tipo)$"
)
_FLAG_NAME = r"^(?:is )?(?:an? )?(?:{})(?: (?:flag|indicator|ind|y n))?\??$"
_YES = r"^(?:y|yes|true|1(?: 0)?|x|ja|oui|s[ií])$"
_NO = r"^(?:n|no|false|0(?: 0)?|nein|non)$"
_MOST_LABELS = 200


@dataclass
class RowTypes:
    """The rows of each type that the file has, and the columns that say so."""

    size: int
    rows: dict[str, np.ndarray] = field(default_factory=dict)
    columns: dict[str, str] = field(default_factory=dict)

    @property
    def no_losses(self) -> list[str]:
        return [kind for kind in self.rows if kind not in (RECOVERY, REVERSAL)]

    def of(self, *kinds: str) -> np.ndarray:
        """Marks the rows of any of these types."""
        found = np.zeros(self.size, bool)
        for kind in self.rows.keys() & kinds:
            found |= self.rows[kind]
        return found


def _meanings(name: str, of_insurance: bool) -> Iterator[tuple[str, str]]:
    """The types that a column of this name can give, each with the pattern of its cells."""
    name = " ".join(names.words(name).split())
    if says(name, _STATUS_NAME) and not (of_insurance and says(name, "claim")):
        yield from (
            (kind, rf"^(?:closed\W+)?(?:{pattern})(?:\W+(?:closed|as .*))?\W*$") for kind, pattern in _STATUSES.items()
        )
    if says(name, _TYPE_NAME):
        yield from ((kind, rf"^(?:{pattern})$") for kind, pattern in _TYPES.items())
    yield from ((kind, _YES) for kind, pattern in _STATUSES.items() if says(name, _FLAG_NAME.format(pattern)))
    if says(name, _FLAG_NAME.format(r"(?:current|latest)(?: (?:version|record))?")):
        yield _SUPERSEDED, _NO


def find_row_types(table: RawTable, columns: dict[str, Profile], options: ReadOptions) -> RowTypes:
    """A label that the user has filtered for is wanted, whatever it says."""
    found = RowTypes(table.lines.size)
    if options.row_types == "ignore":
        return found
    wanted = {(table.find(column, "where"), comparable(value)) for column, value in options.where}
    of_insurance = any(says(name, names.RECOVERY, "insurance") for name in columns)
    for name, profile in columns.items():
        meanings = list(_meanings(name, of_insurance))
        if not meanings or (labels := distinct(profile.column.cells))[1].max() >= _MOST_LABELS:
            continue
        texts = [
            "" if (name, comparable(text)) in wanted else " ".join(names.words(text).split()) for text in labels[0]
        ]
        for kind, pattern in meanings:
            if any(marked := [says(text, pattern) for text in texts]):
                found.rows[kind] = found.of(kind) | np.array(marked)[labels[1]]
                found.columns.setdefault(kind, name)
    return found
