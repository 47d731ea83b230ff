"""Flags, Python, the dashboard and a TOML file are four ways to say one thing. None of this needs a fit."""

import random

import pytest

import hagcore
from hagcore.analysis.build import build
from hagcore.analysis.input_files import InputFiles
from hagcore.analysis.saved import open_analysis, save_analysis
from hagcore.spec.toml_file import open_spec, spec_text
from hagcore.ui.state import inputs
from hagcore.ui.state.keys import Cells, File
from hagcore.ui.state.runs import set_for_cell
from hagcore.ui.state.uploads import accept_upload
from hagcore.ui.state.workspace import Workspace
from tests.spec.examples import EXAMPLES, REGISTER, SIZES, essence, uploaded
from tests.support import FIXTURES, command_inputs, unfitted

# Of each group, no more than one goes with the others.
EXCLUSIVE = [
    {"amount_column", "added_columns", "recovery_column"},
    *({"cell_column", each} for each in ("model", "lead_model")),
    *({"paper_sampler", each} for each in ("chains", "tune", "draws", "target_accept", "centring", "extend")),
    *({"exposure", each} for each in ("year_end", "date_column")),
    {"to_year", "as_of", "year_end"},
    {"from_year", "observed_from"},
]


def random_examples(seed):
    rng = random.Random(seed)
    chosen = []
    for name in rng.sample([name for name, each in EXAMPLES.items() if each.controls], 18):
        wanted = list(dict.fromkeys([*chosen, *EXAMPLES[name].needs, name]))
        if all(len(group & set(wanted)) < 2 for group in EXCLUSIVE):
            chosen = wanted
    return [EXAMPLES[name] for name in chosen]


@pytest.fixture
def in_python(monkeypatch):
    """`analyse` and `analyse_spec` then give the analysis that they would have run."""
    monkeypatch.setattr("hagcore.api.analysing.finished", lambda built, data: built.analysis)


@pytest.mark.parametrize("seed", range(20))
def test_every_door_builds_the_same_analysis(seed, folder, tmp_path, in_python):
    examples = random_examples(seed)
    words = ["losses.csv", *(word for each in examples for word in each.words)]
    wanted = essence(unfitted(*words))

    arguments = {name: value for each in examples for name, value in each.python.items()}
    assert essence(hagcore.analyse("losses.csv", **arguments)) == wanted

    workspace = uploaded(folder, "losses.csv")
    for key, value in (control for each in examples for control in each.controls):
        workspace[key] = value
    assert essence(inputs.described(workspace)) == wanted

    path = tmp_path / "spec.toml"
    path.write_bytes(command_inputs(*words).spec_file(unfitted(*words), path))
    assert essence(unfitted("--spec", path)) == essence(hagcore.analyse_spec(path)) == wanted

    workspace = uploaded(tmp_path, "spec.toml")
    assert essence(inputs.described(uploaded(folder, *workspace.waiting_spec.missing, workspace=workspace))) == wanted


@pytest.mark.parametrize("given", ["seed=1,years=8,mu_lambda=3.3", "cells=3,xi=0.4,tau_xi=0.1", ""])
def test_every_door_simulates_the_same_history(given, tmp_path, in_python):
    wanted = unfitted("--simulation", given, "--threshold", 2e5)
    values = {name: float(value) for name, value in (each.split("=") for each in given.split(",") if each)}
    sizes = {name: int(values.pop(name)) for name in ("seed", "years", "cells") if name in values}
    assert essence(hagcore.analyse(hagcore.simulate(values, threshold=2e5, **sizes))) == essence(wanted)
    (tmp_path / "spec.toml").write_text(spec_text(wanted.spec), "utf-8")
    assert essence(unfitted("--spec", tmp_path / "spec.toml")) == essence(wanted)
    assert essence(inputs.described(uploaded(tmp_path, "spec.toml"))) == essence(wanted)


def test_losses_that_python_has_read_keep_their_settings(folder, in_python):
    reading = {"cell_column": "Kind", "merge_cell": {"D": "C"}, "leave_out": {9: "Twice"}, "exposure": SIZES}
    reading |= {"inflation": 0.02, "not_recorded": 2020, "cell_years": {"B": (2017, None)}}
    wanted = hagcore.analyse("losses.csv", 1e5, **reading)
    assert essence(hagcore.analyse(hagcore.read_losses("losses.csv", **reading), 1e5)) == essence(wanted)
    with pytest.raises(hagcore.InputError, match="Give inflation to read_losses"):
        hagcore.analyse(hagcore.read_losses("losses.csv"), inflation=0.02)
    with pytest.raises(hagcore.InputError, match=r"no setting 'draw'\. Did you mean 'draws'"):
        hagcore.analyse(REGISTER, draw=500)


def test_a_reopened_analysis_can_take_back_a_loss_that_was_left_out(folder, pool):
    words = ["losses.csv", "--cell-column", "Kind", "--merge-cell", "D=C", "--threshold", 1e5, "--inflation", 0.03]
    line = 2 + int(REGISTER.Loss.where(REGISTER.Kind == "D").argmax())
    workspace = Workspace(pool)
    accept_upload(workspace, "a.hagcore", save_analysis(unfitted(*words, "--leave-out", f"{line}=Wrong")))
    workspace.cancel()
    assert inputs.is_current(workspace, workspace.upload.saved)
    workspace[File.left_out] = ()
    assert not inputs.is_current(workspace, workspace.upload.saved)
    found, wanted = inputs.described(workspace), unfitted(*words)
    assert found.pinned_spec == wanted.pinned_spec
    assert found.history.cells["C"].amounts == pytest.approx(wanted.history.cells["C"].amounts, rel=1e-12)


@pytest.mark.parametrize("fixture", ["v1", "v3", "v3-gap"])
def test_a_released_analysis_gets_the_specification_that_it_was_made_by(fixture, pool):
    stored = open_analysis((FIXTURES / f"analysis-{fixture}.hagcore").read_bytes())
    assert stored.spec.risk_settings(stored.settings.levels) == stored.settings
    workspace = Workspace(pool)
    accept_upload(workspace, "old.hagcore", (FIXTURES / f"analysis-{fixture}.hagcore").read_bytes())
    workspace.cancel()
    # The third was fitted below the floor that inflation lifts, which today's analysis mends.
    assert inputs.is_current(workspace, stored) == (fixture != "v3-gap")


def test_a_threshold_for_a_gathered_cell_leaves_it_gathered(folder):
    workspace = uploaded(folder, "losses.csv")
    for key, value in (*EXAMPLES["cell_column"].controls, (File.threshold, 1e5), (Cells.gather_below, 30)):
        workspace[key] = value
    set_for_cell(workspace, Cells.threshold, "Other", 8e4)
    thresholds = {name: cell.threshold for name, cell in inputs.source(workspace).history.cells.items()}
    assert thresholds == {"A": 1e5, "B": 1e5, "Other": 8e4}


def test_the_dashboard_reads_no_path_that_an_uploaded_specification_names(folder):
    workspace = Workspace(None)
    text = f"file = '{folder / 'losses.csv'}'\nexposure = '{folder / 'sizes.csv'}'\n"
    accept_upload(workspace, "a.toml", text.encode())
    assert (workspace.waiting_spec.missing, workspace.upload) == (["losses.csv", "sizes.csv"], None)
    (folder / "a.toml").write_text(text, "utf-8")
    wanted = build(open_spec(folder / "a.toml"), InputFiles()).analysis
    assert essence(inputs.described(uploaded(folder, "sizes.csv", "losses.csv", workspace=workspace))) == essence(
        wanted
    )
