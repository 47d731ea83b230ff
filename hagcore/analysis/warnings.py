"""All that must be read with an analysis's figures, and what its review says of the last years."""

import numpy as np

from hagcore.analysis.analysis import Analysis
from hagcore.analysis.through_time import capital_by_year
from hagcore.formatting import level_label, money, percent
from hagcore.losses.units import money_in

_RECENT_YEARS = 5
_FAR_BELOW = 0.5
_CALM_BELOW = 0.7


def _calm(analysis: Analysis) -> float:
    """The base rate at the last year's stress, over that at the stress of the years before. Cells count by size."""
    history = analysis.history
    cells = analysis.fits[analysis.lead].posterior.fitted_parts
    strains = np.array([cell.strains(history.counts.size).mean(axis=0) for cell in cells.values()])
    sizes = [(history.parts[name].amounts.size + 0.5) * (not history.parts[name].closed) for name in cells]
    rates = np.array(sizes) @ np.exp(strains - strains.mean(axis=1, keepdims=True))
    return float(rates[-1] / np.median(rates[-_RECENT_YEARS - 1 : -1]))


def calm_warning(analysis: Analysis) -> str | None:
    """If next year's figure is far below that of recent years, and low stress is why."""
    points = capital_by_year(analysis) if analysis.settings.view == "next-year" else []
    if len(points) < 3 or points[-1].observed is not None:
        return None
    recent = points[-_RECENT_YEARS - 1 : -1]
    usual = float(np.median([each.var for each in recent]))
    if points[-1].var >= _FAR_BELOW * usual or _calm(analysis) >= _CALM_BELOW:
        return None
    return (
        f"Next year's VaR is {percent(points[-1].var / usual)} of its median at the {len(recent)} year-ends before, "
        "as the last year's stress is low. It will rise again if the stress does. Check that the last years are "
        "complete, and compare the long-run year."
    )


def fading_warning(analysis: Analysis, level: float) -> str | None:
    risk = analysis.lead_risk
    if not (risk and (fuller := analysis.lead_variants().get("fading years"))):
        return None
    var, error = fuller.priced.var.at(risk.index(level))
    unsafe = "" if fuller.priced.converged else ", by a fit that has not converged"
    with_them = money(*risk.pooled.var.at(risk.index(level)))
    return (
        f"Without the years that fade, predictive VaR at {level_label(level)} is "
        f"{money_in(analysis.unit, var, error)}{unsafe}, against {with_them}."
    )


def last_years_warnings(analysis: Analysis, level: float) -> list[str]:
    """They take the review's fits."""
    return list(filter(None, [fading_warning(analysis, level), calm_warning(analysis)]))


def all_warnings(analysis: Analysis) -> list[str]:
    basel = analysis.basel()
    level = analysis.settings.main_level
    found = [*analysis.result_warnings(level), *analysis.source.warnings(), *last_years_warnings(analysis, level)]
    return list(dict.fromkeys([*found, *(basel.warnings if basel else ())]))
