import json
import pickle
from dataclasses import is_dataclass, replace
from typing import get_args

import numpy as np
import pytest

from hagcore import scenario_risk
from hagcore.analysis.analysis import EARLIER_PRIORS, Analysis
from hagcore.analysis.format import FORMAT_VERSION, RECORDS
from hagcore.analysis.saved import open_analysis, save_analysis
from hagcore.analysis.source import Source
from hagcore.codec import encode, field_types
from hagcore.errors import InputError
from hagcore.inference.request import fit_requests
from hagcore.jobs.run import Run
from hagcore.losses.reading.extract import read_losses
from hagcore.model.parameters import MODELS, Mechanisms
from hagcore.report.document import html_report
from hagcore.risk.inputs import RiskSettings
from hagcore.spec.spec import SETTINGS
from tests.fuzzing import saved_file, saved_parts
from tests.support import FIXTURES, finish

VERSION_1 = (FIXTURES / "analysis-v1.hagcore").read_bytes()


def test_an_analysis_comes_back_whole(simulated_analysis):
    assert encode(open_analysis(save_analysis(simulated_analysis))) == encode(simulated_analysis)


def test_a_version_1_file_opens_whole_and_makes_its_report(pool):
    stored = open_analysis(VERSION_1)
    run = Run(pool, stored, review=True)
    assert all(" figures" in name for name in run.unfinished())
    analysis = finish(run)
    assert analysis.lead_risk.pooled.median.value > analysis.tail_only().lead_risk.pooled.median.value
    for risk in analysis.tail_only().fitted_risks().values():
        (before,) = (each for each in stored.risks if (each.model, each.settings) == (risk.model, risk.settings))
        assert encode((risk.pooled.var, risk.pooled.cvar, risk.by_draw)) == encode(
            (before.pooled.var, before.pooled.cvar, before.by_draw)
        )
        assert np.all(
            (risk.pooled.var.value < risk.pooled.limited_cvar.value)
            & (risk.pooled.limited_cvar.value < risk.pooled.cvar.value)
        )
    assert (analysis.source.name, analysis.history.threshold, analysis.source.losses.skipped) == (
        "register.csv",
        6e5,
        {"total row": 1},
    )
    assert list(analysis.fitted_risks()) == list(analysis.reviews) == list(analysis.forecasts) == ["independent", "hag"]
    assert analysis.basel().indicator_component == pytest.approx(5.37e9)
    assert "<th>Check</th><th>Hawkes-AR-Gumbel</th>" in html_report(analysis)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (VERSION_1[:20], "damaged"),
        (VERSION_1[:-1], "damaged"),
        (VERSION_1[:999] + bytes([VERSION_1[999] ^ 1]) + VERSION_1[1000:], "damaged"),
        (VERSION_1[:10] + b"\77" + VERSION_1[11:], "format version 63.*Upgrade"),
        (pickle.dumps({}), "not a saved analysis"),
    ],
    ids=["no header", "cut short", "one bit", "newer", "a pickle"],
)
def test_a_damaged_or_newer_file_is_explained(content, message):
    with pytest.raises(InputError, match=message):
        open_analysis(content)


def records_in(kind, found):
    if is_dataclass(kind) and kind.__name__ not in found:
        found[kind.__name__] = " ".join(field_types(kind))
    elif is_dataclass(kind):
        return found
    for part in field_types(kind).values() if is_dataclass(kind) else get_args(kind):
        records_in(part, found)
    return found


def test_the_format_lists_all_that_an_analysis_holds():
    """If this fails, a stored class has changed: give the format a new version and a migration."""
    assert records_in(Analysis, {}) == RECORDS | {"Spec": " ".join(SETTINGS)}


def edited(change):
    document, arrays = saved_parts(FORMAT_VERSION)
    tree = json.loads(document)
    change(tree)
    return saved_file(json.dumps(tree).encode(), arrays, FORMAT_VERSION)


def test_a_field_from_a_newer_hagcore_asks_for_an_upgrade():
    with pytest.raises(InputError, match=r"holds 'tomorrow'.*Upgrade"):
        open_analysis(edited(lambda tree: tree["settings"].update(tomorrow=1)))


def test_a_setting_that_a_file_lacks_has_its_default():
    stored = open_analysis(edited(lambda tree: tree["spec"].pop("figures")))
    assert stored.spec.figures == "predictive"


def test_a_saved_analysis_may_name_no_file_to_be_read():
    with pytest.raises(InputError, match="settings of this saved analysis are not as hagcore writes them"):
        open_analysis(edited(lambda tree: tree["spec"].update(experts="experts.csv")))


def test_a_limit_on_new_input_does_not_lock_out_a_stored_one():
    stored = open_analysis(edited(lambda tree: tree["requests"]["hag"]["settings"].update(chains=12)))
    assert stored.requests["hag"].settings.chains == 12


def test_each_loss_keeps_its_full_date_and_its_cell():
    losses = read_losses(
        b"Date,Loss\n" + b"".join(b"%d-03-%02d,%d\n" % (2000 + at % 3, at + 1, 50 + at * at) for at in range(20)),
        "a.csv",
    )
    history = losses.history(10)
    requests = fit_requests(history, MODELS, {}, Mechanisms(), None, 0)
    back = open_analysis(save_analysis(Analysis(Source(history, losses), requests, RiskSettings()))).source.losses
    assert (back.stamps[:2].tolist(), back.cell_names[back.cells[0]]) == ([20000301, 20010302], "All losses")


def test_version_2_files_of_a_bank_with_experts_keep_their_figures():
    analysis = open_analysis((FIXTURES / "analysis-v2.hagcore").read_bytes())
    risk = analysis.lead_risk
    assert [expert.use for expert in analysis.settings.experts] == ["add", "inform"]
    assert risk.pooled.var.value[risk.index(0.999)] == pytest.approx(2.7923620440e09, rel=1e-9)
    assert "Capital before and after" in html_report(analysis)
    assert scenario_risk(FIXTURES / "scenario-v2.json").pooled.var.value[0] == pytest.approx(2.317e08, rel=0.005)


def test_an_earlier_bank_says_that_a_refit_would_differ_and_is_not_refitted(pool):
    stored = open_analysis((FIXTURES / "analysis-v2.hagcore").read_bytes())
    assert all(" figures" in name for name in Run(pool, stored).unfinished())
    assert EARLIER_PRIORS in stored.result_warnings(0.999)
    assert "one_history" not in stored.check_titles("bank")
    assert encode(open_analysis(save_analysis(stored))) == encode(stored)


def test_version_3_files_keep_their_figures_and_gain_an_expected_loss(pool):
    stored = open_analysis((FIXTURES / "analysis-v3.hagcore").read_bytes())
    assert (stored.richest_request.prior_set, stored.richest_request.prior_edits) == ("paper", {"alpha": (0.6,)})
    assert (stored.lead_risk.budget, stored.is_reviewed, len(stored.projected_plans.projections)) == (None, True, 2)
    assert "Capital by cell" in html_report(stored)
    analysis = finish(Run(pool, stored, review=True))
    assert encode(replace(analysis.lead_risk, budget=None)) == encode(stored.lead_risk)
    assert np.all(analysis.lead_risk.expected_loss.value < analysis.lead_risk.pooled.var.value)
    assert list(analysis.lead_risk.budget.cells) == list(analysis.history.cells)
    assert Run(pool, open_analysis(save_analysis(analysis)), review=True).unfinished() == {}


def test_a_version_3_file_goes_on_counting_its_empty_years_and_says_what_is_wrong_with_it():
    source = open_analysis((FIXTURES / "analysis-v3-gap.hagcore").read_bytes()).source
    assert (source.history.recorded.all(), source.losses.exposure.all(), source.history.threshold) == (True, True, 2e4)
    gap, floor = source.grave_warnings()[0], source.threshold_warnings()[-1]
    assert ("from 2019 to 2020" in gap, "extreme calm" in gap, "Fit the losses again" in floor) == (True, True, True)
