"""A strong trend in the number or size of losses, described by its shape."""

import numpy as np

from hagcore.arrays import Floats, Ints
from hagcore.formatting import number

_LEAD = "There is a strong trend:"
# A turn counts if the series then moves back by this factor, and a break if it leaves so little of a line's misfit.
_TURN = 2.0
_BREAK_MISFIT = 0.5


def is_trend(warning: str) -> bool:
    return warning.startswith(_LEAD)


def trends(years: Ints, amounts: Floats, first_year: int, exposure: Floats, sized: bool) -> list[str]:
    """`sized` says that the exposure holds the size of the business."""
    counts = np.bincount(years - first_year, minlength=exposure.size)
    log_sums = np.bincount(years - first_year, np.log(amounts), exposure.size)
    recorded = np.flatnonzero(exposure)
    seen = np.flatnonzero(counts)
    found = []
    if shape := _shape(counts[recorded] / exposure[recorded], first_year + recorded):
        what = "for each unit of exposure" if sized else "a year"
        advice = "consider" if sized else "if the business changed in size, give its yearly exposure, or else consider"
        found.append(
            f"{_LEAD} the number of losses {what} {shape}. The models have no trend and will read it as stress; "
            f"{advice} a later first year."
        )
    if shape := _shape(np.exp(log_sums[seen] / counts[seen]), first_year + seen):
        found.append(
            f"{_LEAD} the typical loss {shape}. The models have no trend; consider adjusting for inflation, or a later "
            "first year."
        )
    return found


def _times(ratio: float, of: str) -> str:
    return f", to {number(ratio, ratio / 50)} times {of}" if 1e-3 < ratio < 1e3 else ""


def _shape(series: Floats, years: Ints) -> str | None:
    """None unless the trend is strong."""
    third = series.size // 3
    if third < 2:
        return None
    rises = np.sign(series[None, :] - series[:, None])[np.triu_indices(series.size, 1)].mean()  # Kendall's tau
    ratio = (series[-third:].mean() + 1e-300) / (series[:third].mean() + 1e-300)
    if abs(rises) <= 0.55 or 0.5 < ratio < 2:
        return None
    logs = np.log(np.maximum(series, series[series > 0].min() / 2))
    steady = f"{'rises' if rises > 0 else 'falls'} steadily{_times(ratio, 'that of the first third')}"
    return _turn(logs, years) or _break(logs, years) or steady


def _turn(logs: Floats, years: Ints) -> str | None:
    """Judged on three years at a time, so that one odd year is no turn."""
    smooth = np.median(np.lib.stride_tricks.sliding_window_view(logs, 3), axis=1)
    ends = np.array([logs[:2].mean(), logs[-2:].mean()])
    for sign, first, then, extreme in ((1, "rises", "falls", "peak"), (-1, "falls", "rises", "low")):
        at = int((sign * smooth).argmax())
        if np.all(sign * (smooth[at] - ends) > np.log(_TURN)):
            year = years[at + (sign * logs[at : at + 3]).argmax()]
            return f"{first} to a {extreme} about {year} and then {then}{_times(np.exp(ends[1] - smooth[at]), 'that')}"
    return None


def _break(logs: Floats, years: Ints) -> str | None:
    """A step or a bend, if one fits far better than a line."""

    def misfit(shape: np.ndarray) -> float:
        return float(1 - np.corrcoef(shape, logs)[0, 1] ** 2)

    found = {}
    for year in years[2:-1]:
        ratio = float(np.exp(logs[years >= year].mean() - logs[years < year].mean()))
        step, verb = ("up", "rises") if ratio > 1 else ("down", "falls")
        found[f"steps {step} in {year}{_times(ratio, 'its earlier level')}"] = misfit(years >= year)
        found[f"is level until {year} and then {verb}"] = misfit(np.maximum(years, year))
        found[f"{verb} until {year} and is then level"] = misfit(np.minimum(years, year))
    best = min(found, key=found.__getitem__)
    return best if found[best] < _BREAK_MISFIT * misfit(years) else None
