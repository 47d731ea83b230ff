"""Totals over several years: `accuracy` against second methods, and `series`, their backtest on real losses."""

import sys
from dataclasses import replace

import numpy as np

from benchmarks.measuring import history_of, row, seconds
from hagcore import fit, read_losses, simulate
from hagcore.checks.pinball import SCORE_LEVELS, floor_of, judge
from hagcore.inference.request import FitRequest
from hagcore.losses.threshold import proposed_threshold
from hagcore.model.priors import usual_priors
from hagcore.risk.fft import cross_check
from hagcore.risk.inputs import NO_CHANGE, ForecastState, RiskSettings, WhatIf
from hagcore.risk.plan import Plan
from hagcore.risk.projection import USUAL_LEVELS, project
from hagcore.scenarios.plan_projections import ADVERSE
from hagcore.scenarios.refits import fitted_draws, short_sampler
from hagcore.study.series import FEWEST_EARLIER_LOSSES, FEWEST_EARLIER_YEARS
from tests.risk.plain_paths import plain_totals, quantiles_with_errors
from tests.shared_files import SHARED

SETTINGS = RiskSettings("next-year", levels=USUAL_LEVELS)
YEARS = 3
WINDOWS = 3


def accuracy() -> None:
    far = replace(SETTINGS, levels=(*USUAL_LEVELS, 0.99995))
    for xi, horizon in ((0.2, 3), (0.7, 3), (0.7, 10)):
        state = ForecastState.fixed("independent", {"mu_lambda": 3.9, "mu_sigma": 13.8, "xi": xi}, 5e5)
        exact = cross_check(state, far, WhatIf(frequency_scale=horizon)).var
        gaps = project(state, far, NO_CHANGE, Plan(), horizon).total.var.value / exact - 1
        row(f"independent, xi {xi}, {horizon} years, over the FFT", " ".join(f"{each:+.2%}" for each in gaps))
    danish = history_of("danish_fire.csv")
    fitted = ForecastState.fitted(fit(danish).posterior, danish)
    bank = ForecastState.truth(simulate({"mu_lambda": 2.0}, cells=3))
    for name, state in (("Danish hag fit", replace(fitted, smaller=None)), ("bank of 3", bank)):
        rng = np.random.default_rng(0)
        totals = np.concatenate([plain_totals(state, YEARS, 100_000, rng)[0] for _ in range(50)])
        wanted, errors = quantiles_with_errors(totals, USUAL_LEVELS)
        found = project(state, SETTINGS, NO_CHANGE, Plan(), YEARS).total.var
        row(f"{name}, over 5 million plain paths", " ".join(f"{each:+.2%}" for each in found.value / wanted - 1))
        row("  its stated errors", " ".join(f"{each:.2%}" for each in found.error / found.value))
        row("  those of the plain paths", " ".join(f"{each:.2%}" for each in errors / wanted))
    quick = RiskSettings("next-year", quick=True)
    for horizon in (3, 10):
        taken = seconds(lambda years=horizon: project(fitted, quick, NO_CHANGE, ADVERSE, years))
        row(f"A changed plan of {horizon} years, Danish fit", f"{taken:.2f} s")


def series() -> None:
    """The last windows of each series that do not overlap."""
    judged: dict[str, list[tuple[float, bool, bool, bool]]] = {"hag": [], "independent": []}
    settings = RiskSettings("next-year", levels=SCORE_LEVELS, quick=True)
    for path in sorted(SHARED.glob("series/*.csv")):
        losses = read_losses(path)
        totals = np.bincount(losses.years - losses.first_year, losses.amounts)
        for start in range(totals.size - YEARS, FEWEST_EARLIER_YEARS - 1, -YEARS)[:WINDOWS]:
            past = losses.up_to(losses.first_year + start - 1)
            if past.rows < FEWEST_EARLIER_LOSSES:
                continue
            history = past.history(proposed_threshold(past.amounts)[0])
            observed = totals[start : start + YEARS].sum()
            for model, found in judged.items():
                request = FitRequest(
                    history, model, usual_priors(history.threshold, False, "empirical"), settings=short_sampler(history)
                )
                projection = project(fitted_draws(request).state, settings, NO_CHANGE, Plan(), YEARS)
                points = projection.total.var.value[list(map(projection.levels.index, SCORE_LEVELS))]
                one = judge(points, observed, floor_of(totals[:start]))
                found.append((one.score, one.over_90, one.over_99, observed < points[SCORE_LEVELS.index(0.1)]))
    for model, found in judged.items():
        score, *counts = np.sum(found, axis=0).tolist()
        row(f"{model}: {len(found)} totals; score; over 90%, over 99%, under 10%", f"{score / len(found):.3f} {counts}")


if __name__ == "__main__":
    for part in sys.argv[1:] or ("accuracy", "series"):
        {"accuracy": accuracy, "series": series}[part]()
