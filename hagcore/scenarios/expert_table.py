"""The table of experts' scenarios: from a file or an editor to checked rows."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from hagcore.errors import InputError
from hagcore.formatting import exact, listed
from hagcore.losses.cells import cell_key, find_cell
from hagcore.losses.options import quoted
from hagcore.losses.reading.side_tables import SideTable
from hagcore.model.history import LossHistory
from hagcore.risk.experts import MAX_EXPERTS, Expert

Row = dict[str, Any]

TEMPLATE = (
    "name,cell,once_in_years,typical_loss,severe_loss,use,weight_years,reason\n"
    "Ransomware halts payments,,25,20000000,90000000,add,,No such event is in the history\n"
    "Large fraud,,10,50000000,200000000,inform,15,Peers of our size see one a decade\n"
    "Mis-selling redress,,40,80000000,400000000,compare,,A check on the fitted tail\n"
)
_NEEDED = {
    "name": r"^(?:scenario|title)",
    "once_in_years": r"^once|return period|^every",
    "typical_loss": r"typical|median",
    "severe_loss": r"severe",
    "use": r"\buse\b",
}
_OPTIONAL = {
    "cell": r"\bcell|event type|business line",
    "weight_years": r"weight|worth",
    "reason": r"reason|rationale|why",
}
# What an exported CSV puts before text that a spreadsheet would run.
_DEFUSING_MARK = re.compile(r"^'(?=[=+@-])")
NUMBERS = ("once_in_years", "typical_loss", "severe_loss", "weight_years")
TEXTS = ("name", "cell", "use", "reason")


def read_expert_rows(content: bytes, shared_process: bool = False) -> list[Row]:
    """As they are written, with None for an empty cell."""
    table = SideTable(content, "file of scenarios", _NEEDED, _OPTIONAL, shared_process)
    columns: dict[str, Sequence[Any]] = {
        name: [_DEFUSING_MARK.sub("", text) or None for text in table.texts(name)] for name in TEXTS
    }
    columns["use"] = [text and text.casefold() for text in columns["use"]]
    mark = table.decimal_mark(NUMBERS)
    columns |= {
        name: [None if math.isnan(each) else each for each in table.numbers(name, mark).tolist()] for name in NUMBERS
    }
    return [dict(zip(columns, values, strict=True)) for values in zip(*columns.values(), strict=True)]


def _expert(row: Mapping[str, Any], history: LossHistory | None) -> Expert:
    given: Row = {
        name: " ".join(str(row[name]).encode(errors="replace").decode().split())
        for name in TEXTS
        if row.get(name) is not None
    }
    given |= {name: float(row[name]) for name in NUMBERS if row.get(name) is not None}
    if missing := [name.replace("_", " ") for name in _NEEDED if given.get(name, "") == ""]:
        which = f"The scenario {quoted([given['name']])}" if given.get("name") else "A scenario"
        raise InputError(f"{which} lacks its {listed(missing)}. Fill that in.")
    expert = Expert(**given)
    if history is None:
        if expert.use == "inform":
            raise InputError(f"With no loss history there is nothing for {expert.label} to inform. Choose add.")
        return expert
    if expert.cell and not history.cells:
        raise InputError(
            f"There is no cell {quoted([expert.cell])} for {expert.label}: these losses have no cells. Leave it "
            "empty, or choose cells."
        )
    try:
        expert = replace(expert, cell=expert.cell and find_cell(expert.cell, list(history.cells)))
    except InputError as error:
        raise InputError(f"In {expert.label}: {error}") from error
    parts = [history.cells[expert.cell]] if expert.cell else list(history.parts.values())
    if all(each.closed for each in parts):
        raise InputError(f"The cell of {expert.label} is closed, and has no year ahead. Name another, or none.")
    if expert.use == "inform" and expert.typical_loss < (threshold := max(each.threshold for each in parts)):
        raise InputError(
            f"The typical loss of {expert.label}, {exact(expert.typical_loss)}, is below the threshold of "
            f"{exact(threshold)}, "
            "where the tail that it would inform begins. Ask about a larger loss, or lower the threshold."
        )
    return expert


def sound_experts(
    rows: Iterable[Mapping[str, Any]], history: LossHistory | None
) -> tuple[tuple[Expert, ...], list[str]]:
    """The rows that can be used with this history or with none, and what is wrong with each of the others."""
    experts = dict[str, Expert]()
    problems = []
    for row in (row for row in rows if any(row.get(name) not in (None, "") for name in ("name", *NUMBERS))):
        try:
            expert = _expert(row, history)
            if cell_key(expert.name) in experts:
                raise InputError(f"Two scenarios are named {quoted([expert.name])}. Give each its own name.")
            if len(experts) == MAX_EXPERTS:
                raise InputError(f"There are over {MAX_EXPERTS} scenarios, the limit. Keep those that matter most.")
            experts[cell_key(expert.name)] = expert
        except InputError as error:
            problems.append(str(error))
    return tuple(experts.values()), list(dict.fromkeys(problems))


def checked_experts(rows: Iterable[Mapping[str, Any]], history: LossHistory | None) -> tuple[Expert, ...]:
    experts, problems = sound_experts(rows, history)
    if problems:
        raise InputError(" ".join(problems[:5]))
    return experts
