"""The Basel standardised approach, as a figure to set beside the model's. It implies no approval."""

import math
from dataclasses import dataclass

from hagcore.arrays import Floats
from hagcore.checks.verdict import counted
from hagcore.errors import InputError
from hagcore.formatting import money

# The upper end of each bucket of the business indicator, in euros, and its marginal coefficient.
BUCKETS = ((1e9, 0.12), (30e9, 0.15), (math.inf, 0.18))
LOSS_MULTIPLE = 15
LOSS_YEARS, FEWEST_LOSS_YEARS = 10, 5
COLLECTION_THRESHOLD = 20_000.0


@dataclass(frozen=True)
class BaselInputs:
    """`euros_per_unit` is 1 for a file in euros and 1e6 for one in millions of euros."""

    business_indicator: float
    euros_per_unit: float
    ilm_is_one: bool = False


@dataclass(frozen=True)
class BaselCapital:
    """Money is in euros, except `capital_in_file_units`. `ilm_reason` says how the multiplier was set."""

    bucket: int
    indicator_component: float
    loss_years: int
    loss_component: float
    ilm: float
    ilm_reason: str
    capital: float
    capital_in_file_units: float
    warnings: tuple[str, ...]


def indicator_component(business_indicator: float) -> float:
    """BIC: each slice of the business indicator at its bucket's coefficient."""
    starts = (0.0, *(end for end, _ in BUCKETS[:-1]))
    return sum(
        coefficient * max(min(business_indicator, end) - start, 0.0)
        for start, (end, coefficient) in zip(starts, BUCKETS, strict=True)
    )


def basel_capital(inputs: BaselInputs, annual_totals: Floats, smallest_loss: float) -> BaselCapital:
    """BIC times ILM.

    `annual_totals` sums all usable losses, not only those above the model's threshold, for each year in
    order, with zero for a year that had none. It and `smallest_loss` are in the file's unit.
    """
    _check_inputs(inputs)
    recent = annual_totals[-LOSS_YEARS:] * inputs.euros_per_unit
    bucket = 1 + sum(inputs.business_indicator > end for end, _ in BUCKETS)
    component = indicator_component(inputs.business_indicator)
    loss_component = LOSS_MULTIPLE * float(recent.mean()) if recent.size else 0.0
    reason = _why_ilm_is_one(inputs, bucket, recent.size)
    ilm = 1.0 if reason else math.log(math.e - 1 + (loss_component / component) ** 0.8)
    return BaselCapital(
        bucket=bucket,
        indicator_component=component,
        loss_years=recent.size,
        loss_component=loss_component,
        ilm=ilm,
        ilm_reason=reason or f"The ILM follows from the mean annual loss of the last {recent.size} years.",
        capital=component * ilm,
        capital_in_file_units=component * ilm / inputs.euros_per_unit,
        warnings=_warnings(smallest_loss * inputs.euros_per_unit, recent, inputs.business_indicator),
    )


def _check_inputs(inputs: BaselInputs) -> None:
    if not 0 < inputs.business_indicator < math.inf:
        raise InputError(f"The business indicator is {inputs.business_indicator:g}. Give it in euros, above zero.")
    if not 0 < inputs.euros_per_unit < math.inf:
        raise InputError(
            f"One unit of the file is set to {inputs.euros_per_unit:g} euros. Give a value above zero: "
            "1 for a file in euros, 1,000,000 for one in millions."
        )


def _why_ilm_is_one(inputs: BaselInputs, bucket: int, years: int) -> str:
    if inputs.ilm_is_one:
        return "The ILM is set to 1 by choice, as a supervisor may allow or require."
    if bucket == 1:
        return "The ILM is 1 because the business indicator is in the first bucket, up to 1 bn euros."
    if years < FEWEST_LOSS_YEARS:
        return f"The ILM is 1 because the file has {counted(years, 'year')}, fewer than {FEWEST_LOSS_YEARS}."
    return ""


def _warnings(smallest_loss: float, recent: Floats, business_indicator: float) -> tuple[str, ...]:
    warnings = []
    if smallest_loss > COLLECTION_THRESHOLD:
        warnings.append(
            f"The smallest loss in the file is {money(smallest_loss)} euros, while Basel counts losses from "
            f"{COLLECTION_THRESHOLD:,.0f} euros. If smaller ones were cut, the loss component is understated."
        )
    if FEWEST_LOSS_YEARS <= recent.size < LOSS_YEARS:
        warnings.append(f"The loss component rests on {recent.size} years; Basel asks for {LOSS_YEARS}.")
    if recent.size and recent.mean() > business_indicator:
        warnings.append(
            f"The mean annual loss, {money(float(recent.mean()))} euros, is above the business indicator. "
            "Check the file's unit, and that the indicator is in euros."
        )
    return tuple(warnings)
