"""Experts' scenarios from their file to the headline, the report and the saved analysis."""

import numpy as np
import openpyxl
import pytest

import hagcore
from hagcore.analysis.analysis import Analysis
from hagcore.analysis.saved import open_analysis, save_analysis
from hagcore.analysis.source import Source
from hagcore.inference.request import SamplerSettings, fit_requests
from hagcore.jobs.run import Run
from hagcore.model.parameters import Mechanisms
from hagcore.report.document import html_report
from hagcore.report.manifest import reproducing_words
from hagcore.risk.experts import Expert
from hagcore.risk.inputs import ForecastState, RiskSettings
from hagcore.risk.single_losses import expected_losses_above
from hagcore.scenarios.experts import reweight_by_experts
from tests.losses.registers import steady_register
from tests.shared_files import shared_file
from tests.support import FIXTURES, QUICK_SAMPLER, command, command_json, finish

HEADER = "name,cell,once_in_years,typical_loss,severe_loss,use,weight_years,reason\n"
NAME, REASON = "=Cyber <b>x</b>", "@Peers <script>say</script> so"


@pytest.fixture(autouse=True)
def in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_danish_figures_of_the_model_note(tmp_path):
    def run(line):
        (tmp_path / "experts.csv").write_text(HEADER + line)
        flags = "--threshold 10 --model hag --levels 0.999 --experts experts.csv"
        return command_json("fit", shared_file("data/danish_fire.csv"), *flags.split())

    compared = run("Fire,,5,300,1000,compare,,")
    assert compared["experts"][0]["model_once_in_years"] == pytest.approx(20, rel=0.05)
    assert compared["headline"]["var"] == compared["models"]["hag"]["whole_risk"]["var"]
    assert not compared["headline"]["with_experts"]
    smaller = compared["headline"]["var"][0] - compared["models"]["hag"]["risk"]["var"][0]
    for years, weight, var in ((100, 30, 2500), (5, 30, 7000), (3, 100, 15600)):
        headline = run(f"Fire,,{years},300,1000,inform,{weight},")["headline"]
        assert headline["var"][0] - smaller == pytest.approx(var, rel=0.08)
        assert headline["data_alone"]["var"] == compared["headline"]["var"]


def test_a_more_fearful_expert_never_lowers_capital_and_is_saved_so(pool, tmp_path):
    losses = hagcore.read_losses(shared_file("data/danish_fire.csv"))
    history = losses.history(10)

    def saved(years, sampler):
        settings = RiskSettings("next-year", quick=True, experts=(Expert("Fire", years, 2000, 6000, "inform", "", 30),))
        requests = fit_requests(history, ["hag"], {}, Mechanisms(), sampler, 0)
        analysis = finish(Run(pool, Analysis(Source(history, losses), requests, settings)))
        (tmp_path / "a.hagcore").write_bytes(save_analysis(analysis))
        return analysis, command_json("fit", "a.hagcore")

    _, mild = saved(10, SamplerSettings())
    analysis, fearful = saved(2, QUICK_SAMPLER)
    at = fearful["headline"]["levels"].index(0.999)
    assert (
        fearful["headline"]["var"][at] > 2 * mild["headline"]["var"][at] > 4 * mild["headline"]["data_alone"]["var"][at]
    )
    assert (fearful["headline"]["with_experts"], fearful["experts"][0]["conflicts"]) == (True, True)
    assert "'Fire' and the data conflict" in " ".join(fearful["warnings"])
    assert "has not converged" not in " ".join(fearful["warnings"])
    assert fearful["headline"]["var"] == analysis.lead_risk.pooled.var.value.tolist()
    reopened = open_analysis((tmp_path / "a.hagcore").read_bytes())
    assert {point.multiple for point in reopened.influence.points} >= {0, 1}
    assert "and the data conflict" in html_report(analysis)


def test_every_key_of_a_bank_with_experts_is_what_the_docs_say(tmp_path):
    (tmp_path / "experts.csv").write_text(f"{HEADER}Raid,fraud,20,2e9,6e9,add,,\nFlood,,30,2e9,5e9,add,,")
    steady_register(np.random.default_rng(0), (30, 30), range(2019, 2025)).replace("A", "Fraud").to_csv("a.csv")
    flags = [
        "fit",
        "a.csv",
        "--cell-column",
        "kind",
        "--threshold",
        "1e5",
        "--chains",
        "2",
        "--tune",
        "200",
        "--draws",
        "200",
        "--no-extend",
        "--quick",
    ]
    plain, result = (command_json(*flags, *more) for more in ((), ("--experts", "experts.csv")))
    cells = result["bank"]["cells"]
    for key in ("risk", "whole_risk"):
        assert result["bank"][key] == plain["bank"][key]
        assert [each[key] for each in cells.values()] == [each[key] for each in plain["bank"]["cells"].values()]
    for measure in ("var", "limited_cvar"):
        for shares in (
            [each[f"headline_{measure}_allocation"] for each in cells.values()],
            [each[f"{measure}_allocation"] for each in result["headline"]["shares"].values()],
        ):
            np.testing.assert_allclose(np.sum(shares, axis=0), result["headline"][measure])
    assert list(result["headline"]["shares"]) == ["B", "Fraud", "Scenario: Flood"]
    assert cells["Fraud"]["headline_risk"]["var"][0] > 1e9 > cells["B"]["headline_risk"]["var"][0]


def test_a_view_on_one_cell_moves_that_cell_and_an_added_scenario_gets_its_own():
    bank = hagcore.open_analysis(FIXTURES / "analysis-v2.hagcore")
    (first, second), raid = bank.history.cells, bank.risk.cells["Scenario: Raid"]
    np.testing.assert_allclose(sum(each.var.value for each in bank.risk.cells.values()), bank.risk.pooled.var.value)
    assert raid.var.value[bank.risk.index(0.999)] > 0
    state = ForecastState.fitted(bank.fits["bank"].posterior, bank.history)
    before = {cell: expected_losses_above(state, [2e7], cell).mean() for cell in (first, second)}
    view = Expert("View", 4 / before[first], 2e7, 6e7, "inform", first, weight_years=1 / before[first])
    informed = reweight_by_experts(state, (view,)).informed(state)
    assert expected_losses_above(informed, [2e7], first).mean() < 0.8 * before[first]
    assert expected_losses_above(state, [2e7]).mean() == pytest.approx(sum(before.values()))


def test_experts_are_reported_saved_and_reproduced_with_their_text_as_text(tmp_path):
    command_json("simulate", "--years", 4, "--set", "xi=0.3", "--out", "a.csv")
    lines = f"{NAME},,50,2e10,8e10,add,,{REASON}\nView,,3,3e7,9e7,inform,5,Why not\nAll,,9,4e7,1e8,compare,,"
    (tmp_path / "experts.csv").write_text(HEADER + lines)
    flags = "--threshold 5e5 --model independent --draws 400 --quick --experts experts.csv"
    written = command_json("report", "a.csv", *f"{flags} --out a.html --save a.hagcore --tables a.xlsx".split())
    headline = written["headline"]
    assert [each["name"] for each in written["experts"]] == [NAME, "View", "All"]
    assert headline["with_experts"]
    at = headline["levels"].index(0.999)
    assert headline["var"][at] > 2 * headline["data_alone"]["var"][at]

    report = (tmp_path / "a.html").read_text("utf-8")
    for part in ("Experts are in these figures", "The data alone", "=Cyber &lt;b&gt;", "@Peers &lt;script&gt;say"):
        assert part in report
    assert "<b>x" not in report
    assert "<script>say" not in report
    cells = [each for sheet in openpyxl.load_workbook("a.xlsx") for row in sheet for each in row]
    assert {each.data_type for each in cells if each.value in (NAME, REASON)} == {"s"}

    saved = command_json("fit", "a.hagcore")
    assert (saved["headline"], saved["experts"]) == (headline, written["experts"])
    again = reproducing_words(open_analysis((tmp_path / "a.hagcore").read_bytes()))
    assert command_json(*again[1:])["headline"]["var"] == headline["var"]


def test_added_scenarios_alone_serve_a_firm_with_no_history(tmp_path):
    (tmp_path / "experts.csv").write_text(f"{HEADER}{NAME},,10,5,20,add,,{REASON}\nFlood,,50,40,90,add,,")
    written = command_json("report", "--experts", "experts.csv", "--out", "a.html", "--save", "a.hagcore")
    risk = hagcore.expert_risk("experts.csv", levels=written["headline"]["levels"])
    assert written["headline"]["var"] == risk.pooled.var.value.tolist()
    assert command_json("fit", "a.hagcore")["headline"]["var"] == written["headline"]["var"]
    report = (tmp_path / "a.html").read_text("utf-8")
    assert "No loss history stands behind" in report
    assert "@Peers &lt;script&gt;say" in report
    (tmp_path / "experts.csv").write_text(f"{HEADER}Flood,,50,40,90,inform,,")
    refused = command("fit", "--experts", "experts.csv")
    assert (refused.exit_code, "nothing for the scenario 'Flood' to inform" in refused.stderr) == (2, True)
