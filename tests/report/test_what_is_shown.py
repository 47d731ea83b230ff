"""Sentences, charts and the manifest must follow all that the model saw."""

from dataclasses import replace

import numpy as np
import pytest

from hagcore import simulate
from hagcore.analysis.analysis import Analysis
from hagcore.analysis.saved import open_analysis
from hagcore.analysis.source import Source
from hagcore.charts.capital import distribution_chart
from hagcore.charts.doubt import doubt_chart
from hagcore.checks.backtest import backtest_check
from hagcore.inference.request import fit_requests
from hagcore.model.history import LossHistory, SmallerLosses
from hagcore.model.parameters import MODELS, Mechanisms
from hagcore.report.fit_tables import backtest_table
from hagcore.report.manifest import manifest_table
from hagcore.report.summary import summary
from hagcore.risk.inputs import RiskSettings
from tests.checks.results import forecasts_of
from tests.support import FIXTURES


def test_past_totals_meet_next_year_at_its_exposure(simulated_analysis):
    history = simulated_analysis.history
    exposure = np.append(0.01, np.ones(history.counts.size - 1))
    grown = replace(simulated_analysis, source=Source(replace(history, exposure=exposure)))
    ticks, worst = distribution_chart(grown), doubt_chart(grown, 0.999, "").figure
    np.testing.assert_allclose(ticks.figure.data[-1].x, history.annual_totals / exposure)
    assert worst.layout.yaxis.ticktext[-2] == "Worst, 2010, scaled"
    assert worst.data[-1].x[-2] == history.annual_totals[0] / 0.01
    assert "exposure" in ticks.caption
    assert "exposure" not in distribution_chart(simulated_analysis).caption


def test_the_hash_of_the_losses_sees_exposure_cells_and_smaller_losses():
    def hashed(history):
        requests = fit_requests(history, MODELS, {}, Mechanisms(), None, 0)
        return dict(manifest_table(Analysis(Source(history), requests, RiskSettings())).rows)[
            "SHA-256 of the losses fitted"
        ]

    bank = simulate(years=3, cells=2).history
    plain = replace(bank, cells={})
    swapped = LossHistory.of_cells(dict(zip(bank.cells, reversed(bank.cells.values()), strict=True)))
    smaller = SmallerLosses(np.ones(3, dtype=int), np.ones(3), np.ones(3))
    variants = [plain, bank, swapped, replace(plain, exposure=np.array([1, 1, 0.5])), replace(plain, smaller=smaller)]
    assert len(set(map(hashed, variants))) == len(variants)


def test_the_report_explains_a_bank_by_the_tail_of_the_cell_that_drives_it():
    analysis = open_analysis((FIXTURES / "analysis-v2.hagcore").read_bytes())
    analysis = replace(analysis, risks=tuple(replace(each, share_xi_at_least_1=0.0) for each in analysis.risks))
    risk, fit = analysis.lead_risk, analysis.fits["bank"]
    cell = max(analysis.history.cells, key=lambda name: risk.cells[name].var.value[risk.index(0.999)])
    sentence = summary(analysis, 0.999).points["What drives it"][0]
    assert f"ξ is about {fit.cell_summaries[cell]['xi'].mean:.2f} " in sentence
    assert f"in '{cell}'" in sentence


@pytest.mark.parametrize("model", ["bank", "independent"])
def test_a_backtest_says_which_forecasts_rest_on_a_refit_that_did_not_converge(model):
    sound = forecasts_of(model, [0.0] * 8)
    first, *others = sound.years
    unsound = replace(sound, years=(replace(first, refitted=True, converged=False), *others))
    before, after = (backtest_check(each)[0] for each in (sound, unsound))
    assert (before.verdict, after.verdict) == ("pass", "caution")
    assert f"did not converge, so do not rely on the forecast of {first.year}." in after.detail
    assert [row[-1] for row in backtest_table(unsound).rows[:2]] == ["not converged", "converged"]
