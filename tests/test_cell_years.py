"""A bank whose cells have their own years, from the file to its figures, its review and its saved analysis."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import hagcore
from hagcore.analysis import compact
from hagcore.analysis.migrations import with_every_year_recorded
from hagcore.analysis.saved import open_analysis, save_analysis
from hagcore.charts.bank import counts_map
from hagcore.checks.forecast import forecast_years
from hagcore.codec import encode
from hagcore.inference.request import fit_requests
from hagcore.inference.smaller import fit_smaller
from hagcore.model.parameters import Mechanisms
from hagcore.report.document import html_report
from hagcore.report.manifest import manifest_table, reproducing_words
from hagcore.risk.assess import assess
from tests.losses.registers import THRESHOLD, steady_register, without
from tests.support import BRIEF_SAMPLER, command_json

FULL = steady_register(np.random.default_rng(1), (40, 30, 20, 30), range(2017, 2025))
LATE = without(FULL, "B", FULL.year < 2021)


@pytest.fixture(scope="module")
def reported(tmp_path_factory):
    """B begins in 2021, D closes after 2022, C has its own exposure, and an expert informs the bank."""
    folder = tmp_path_factory.mktemp("years")
    without(LATE, "D", LATE.year > 2022).to_csv(folder / "bank.csv", index=False)
    (folder / "exposure.csv").write_text(
        "year,exposure,cell\n" + "".join(f"{y},{y - 2000},C\n" for y in range(2017, 2026))
    )
    (folder / "experts.csv").write_text("name,once_in_years,typical_loss,severe_loss,use\nFraud,2,3e6,8e6,inform")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        flags = f"--cell-column kind --threshold {THRESHOLD} --cell-years d=-2022 --smaller-from A=2019 --draws 400"
        others = "--chains 2 --tune 200 --no-extend --quick --exposure exposure.csv --experts experts.csv"
        command_json("report", "bank.csv", *flags.split(), *others.split(), "--out", "a.html", "--save", "a.hagcore")
        yield open_analysis((folder / "a.hagcore").read_bytes()), command_json("fit", "a.hagcore")


def test_a_closed_cell_takes_no_capital_and_a_late_one_its_share(reported):
    analysis, fitted = reported
    cells = fitted["bank"]["cells"]
    assert [(each["first_year"], each["last_year"], each["closed"]) for each in cells.values()] == [
        (2017, 2024, False),
        (2021, 2024, False),
        (2017, 2024, False),
        (2017, 2022, True),
    ]
    closed = cells["D"]
    assert not any([*closed["headline_var_allocation"], *closed["headline_limited_cvar_allocation"]])
    assert not any(closed["whole_risk"]["var"])
    assert closed["posterior"]["xi"]["sd"] > 0
    assert cells["B"]["whole_risk"]["median"] == pytest.approx(LATE[LATE.kind == "B"].loss.sum() / 4, rel=0.25)
    assert not analysis.gap(0.999).is_far
    assert "Closed, and so with no capital: &#39;D&#39;" in html_report(analysis)


def test_years_not_recorded_are_blank_and_the_manifest_gives_them_back(reported):
    analysis, fitted = reported
    heat = counts_map(analysis.history).figure.data[0]
    assert (np.isnan(heat.z[1]).tolist(), heat.text[1][0]) == ([True] * 4 + [False] * 4, "")
    assert '2025,25.0,"C"' in dict(manifest_table(analysis).rows)["The lines of exposure.csv"]
    assert command_json(*reproducing_words(analysis)[1:])["headline"]["data_alone"]["var"][6] == pytest.approx(
        fitted["headline"]["data_alone"]["var"][6]
    )


def test_a_scenario_for_a_closed_cell_is_refused(reported):
    analysis, _ = reported
    view = {"name": "X", "once_in_years": 5, "typical_loss": 1e6, "severe_loss": 2e6, "use": "inform", "cell": "D"}
    with pytest.raises(hagcore.InputError, match="is closed"):
        hagcore.fitted_risk(analysis.fits["bank"], analysis.history, experts=[view])


def test_a_large_fit_is_saved_with_fewer_draws_and_the_same_figures(reported, monkeypatch):
    analysis, _ = reported
    monkeypatch.setattr(compact, "_MOST_EXACT_BYTES", 0)
    monkeypatch.setattr(compact, "_MOST_BYTES", 200_000)
    small = open_analysis(save_analysis(analysis))
    for part in ("risks", "bank_risks", "one_history_risks", "reviews", "forecasts", "source"):
        assert encode(getattr(small, part)) == encode(getattr(analysis, part)), part
    assert small.fits["bank"].summary == analysis.fits["bank"].summary
    before, after = (each.fits["bank"].posterior.cells["B"] for each in (analysis, small))
    np.testing.assert_allclose(after.stress, before.stress[:, ::2], atol=0.004)
    np.testing.assert_allclose(after.smaller.level, before.smaller.level[::2], rtol=1e-6)
    again, stored = (
        assess(small.state("bank"), replace(small.settings, quick=True)).pooled.var,
        small.lead_risk.pooled.var,
    )
    assert np.all(np.abs(again.value - stored.value) < 4 * np.hypot(again.error, stored.error))
    assert encode(open_analysis(save_analysis(small))) == encode(small)
    assert "Capital by cell" in html_report(small)


def test_an_earlier_release_keeps_the_empty_years_that_it_fitted(reported):
    analysis, _ = reported
    losses = hagcore.read_losses(LATE, cell_column="kind")
    migrated = with_every_year_recorded(replace(analysis, source=replace(analysis.source, losses=losses)))
    assert migrated.source.losses.history(THRESHOLD).exposures.all()


def test_incomplete_years_say_nothing_of_the_smaller_losses():
    def law(register):
        history = hagcore.read_losses(register, smaller_from=2021).history(THRESHOLD)
        return fit_smaller(history, np.zeros((50, 8)), np.random.default_rng(0))

    assert encode(law(FULL)) == encode(law(FULL[(FULL.year >= 2021) | (FULL.loss > 80_000)]))


@pytest.mark.parametrize("cell_column", ["kind", ()], ids=["bank", "one history"])
def test_the_backtest_sees_no_later_year(cell_column):
    """From 2024 on, the losses, large and small, and the size of the business are others."""

    def forecasts(register, last_sizes):
        sizes = dict(zip(range(2017, 2026), [3, 3, 4, 4, 5, 5, 6, *last_sizes], strict=True))
        years = {"B": "2021-"} if cell_column else None
        history = hagcore.read_losses(register, cell_column=cell_column, exposure=sizes, cell_years=years).history(
            THRESHOLD
        )
        (request,) = fit_requests(history, ["hag"], {}, Mechanisms(), BRIEF_SAMPLER, 0).values()
        return forecast_years(request).years

    changed = pd.concat([LATE, LATE[LATE.year == 2024].assign(loss=lambda rows: 1.7 * rows.loss)], ignore_index=True)
    plain, other = forecasts(LATE, (8, 8)), forecasts(changed, (16, 32))
    assert [each.year for each in plain] == [2022, 2023, 2024]
    assert encode(plain[:2]) == encode(other[:2])
    assert plain[0].whole.median > plain[0].total.median
    assert plain[2].whole.observed < other[2].whole.observed
