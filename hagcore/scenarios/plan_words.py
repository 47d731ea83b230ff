"""Read a plan's rows and a limit as a planner types them, the same way in the dashboard, a flag and Python."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from scipy.special import ndtri

from hagcore.errors import InputError
from hagcore.formatting import exact
from hagcore.losses.cells import cell_key, find_cell
from hagcore.losses.options import quoted
from hagcore.model.history import LossHistory
from hagcore.risk.experts import Expert
from hagcore.risk.plan import LONGEST_HORIZON, Event, Limit, Plan, PlanYear
from hagcore.scenarios.expert_units import LossUnit, in_loss_unit
from hagcore.scenarios.workshop_words import typed_amount, years_between

PLAN_COLUMNS = ("size", "stress", "events")
_SDS = re.compile(r"(?i)([-+−]?\d*[.,]?\d+) ?(?:sds?|σ)?")
_TYPED_EVENT = re.compile(r"(?:(?P<name>.*?):)?(?P<amount>[^:]*?\d[^:]*?)(?: in (?P<cell>.+))?")
_SEVERE = re.compile(r"(?i) ?\(severe\)$")
_WHOLE = re.compile(r"(?i) ?\b(?:over the horizon|in total|in all|cumulated)\b")
_LIMIT_PARTS = re.compile(r"(?i)(?:[,;] +| (?=no more |not more |at most |once ))(?:(?:not? more than|at most) )?")
_TIME = re.compile(r"(?i)year|yr|month|quarter|decade|centur")


def _stress(value: Any) -> float:
    text = " ".join(str("" if value is None else value).split()) or "0"
    if sds := _SDS.fullmatch(text):
        return float(sds[1].replace(",", ".").replace("−", "-"))
    if (years := years_between(text)) is None or years <= 1:
        raise InputError(f"{quoted([text])} is not a stress. Write it in SDs, as 2, or as 'once in 20 years'.")
    return float(-ndtri(1 / years))


@dataclass
class PlanReader:
    """Reads typed plans and limits. Amounts come out in the unit of the `history`, if there is one.

    Any assumption made on the way is added to `cautions`.
    """

    history: LossHistory | None
    unit: LossUnit
    experts: Sequence[Expert] = ()
    cells: Sequence[str] = ()
    cautions: list[str] = field(default_factory=list)

    def _amount(self, text: str) -> float | None:
        if not (typed := typed_amount(text.strip())) or typed.point:
            return None
        value, caution = in_loss_unit(typed, self.unit, self.history)
        self.cautions += [caution] if caution and caution not in self.cautions else []
        return value

    def _event(self, text: str) -> Event:
        name = _SEVERE.sub("", text)
        for expert in (each for each in self.experts if cell_key(each.name) == cell_key(name)):
            return Event(expert.name, expert.typical_loss if name == text else expert.severe_loss, expert.cell)
        typed = _TYPED_EVENT.fullmatch(text)
        if not typed or (amount := self._amount(typed["amount"])) is None:
            known = f", or name a scenario: {quoted([each.name for each in self.experts])}" if self.experts else ""
            raise InputError(f"{quoted([text])} is not an event. Write it as 'Fine: 50m'{known}.")
        if typed["cell"] and not self.cells:
            raise InputError(f"{quoted([text])} names a cell, and these losses have none. Leave the cell out.")
        return Event(typed["name"] or "Event", amount, find_cell(typed["cell"], self.cells) if typed["cell"] else "")

    def _year(self, row: Mapping[str, Any]) -> PlanYear:
        if unknown := row.keys() - {"year", *PLAN_COLUMNS}:
            raise InputError(f"A plan has no column {quoted([str(min(unknown))])}. Use size, stress and events.")
        given = {name: value for name, value in row.items() if value is not None and value == value}  # NaN is empty
        events = given.get("events", "")
        texts = (
            " ".join(str(each).split()) for each in (events if isinstance(events, list) else str(events).split(";"))
        )
        try:
            size = float(given.get("size", 1.0))
        except (TypeError, ValueError):
            raise InputError(f"{quoted([str(given['size'])])} is not a size. Give a number, such as 1.1.") from None
        return PlanYear(size, _stress(given.get("stress")), tuple(map(self._event, filter(None, texts))))

    def plan(self, name: str, rows: Sequence[Mapping[str, Any]]) -> Plan:
        if len(rows) > LONGEST_HORIZON:
            raise InputError(f"The plan {quoted([name])} has {len(rows)} years. Give at most {LONGEST_HORIZON}.")
        years = []
        for number, row in enumerate(rows, 1):
            try:
                years.append(self._year(row))
            except InputError as error:
                error.args = (f"In year {number} of the plan {quoted([name])}: {error}",)
                raise
        return Plan(name, tuple(years))

    def limit(self, text: str) -> Limit:
        plain = " ".join(_WHOLE.sub("", text).split())
        amount_text, *rest = _LIMIT_PARTS.split(plain, maxsplit=1)
        amount = self._amount(amount_text)
        often = "".join(rest).removesuffix(".")
        if amount is None or (once_in := years_between(often)) is None:
            raise InputError(
                f"{quoted([text])} is not a limit. Write it as '50m, no more than once in 10 years', or for the whole "
                "horizon as '120m in total, at most 5%'."
            )
        whole = bool(_WHOLE.search(text))
        return Limit(amount, once_in, whole, not whole or bool(_TIME.search(often)))


def events_text(events: Sequence[Event]) -> str:
    """Write events in the form that `PlanReader` reads."""
    names = (re.sub("[:;]", ",", each.name) for each in events)
    return "; ".join(
        f"{name}: {exact(each.amount)}{f' in {each.cell}' * bool(each.cell)}"
        for name, each in zip(names, events, strict=True)
    )


def limit_text(limit: Limit) -> str:
    often = f"once in {limit.once_in:.12g} years" if limit.in_years else f"{100 / limit.once_in:.12g}%"
    return f"{exact(limit.amount)}{' in total' * limit.whole}, no more than {often}"
