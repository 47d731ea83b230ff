"""The specification as a file that people edit, move and use again a quarter later."""

import re
import shutil
import tomllib

import pandas as pd
import pytest

import hagcore
from hagcore.spec.spec import SETTINGS, Spec
from hagcore.spec.toml_file import read_spec, spec_text
from tests.shared_files import shared_file
from tests.spec.examples import LATER, essence
from tests.support import command, command_inputs, command_json, unfitted

BANK = ("losses.csv", "--cell-column", "Kind", "--threshold", 1e5)


def saved_spec(path, *words):
    path.write_bytes(command_inputs(*words).spec_file(unfitted(*words), path))
    return path


def test_a_saved_specification_gives_the_same_output_after_its_folder_has_moved(folder, tmp_path, monkeypatch):
    team = tmp_path / "team"
    shutil.copytree(folder, team / "data")
    (team / "specs").mkdir()
    monkeypatch.chdir(team)
    words = ["data/losses.csv", "--exposure", "data/sizes.csv", "--experts", "data/experts.csv", "--quick"]
    words += ["--model", "independent", "--draws", 300, "--horizon", 2, "--appetite", "50000000, 5%"]
    first = command_json("fit", *words, "--save-spec", "specs/a.toml")
    written = tomllib.loads((team / "specs" / "a.toml").read_text("utf-8"))
    assert [written[key] for key in ("file", "exposure", "appetite")] == [
        "../data/losses.csv",
        "../data/sizes.csv",
        ["50000000, 5%"],
    ]
    monkeypatch.chdir(tmp_path)
    path = team.rename(tmp_path / "moved") / "specs" / "a.toml"
    assert command_json("fit", "--spec", path) == first
    assessment = hagcore.analyse_spec(path)
    assert assessment.warnings == first["warnings"]
    assert assessment.headline().loc[0.999, "var"] == pytest.approx(first["headline"]["var"][0], rel=0.03)
    assessment.save_spec("again.toml")
    assert essence(unfitted("--spec", "again.toml")) == essence(unfitted("--spec", path))
    assert command_json("inspect", "--spec", path)["exposure"] == first["exposure"]


def test_flags_overrule_it_and_their_defaults_do_not(folder, tmp_path):
    words = ["--seed", 3, "--view", "paper", "--draws", 500, "--prior", "phi=2,2", "--cell-threshold", "A=2e5"]
    path = saved_spec(tmp_path / "a.toml", *BANK, *words, "--recorded", 2018)
    anew = ["--seed", 0, "--paper-sampler", "--prior", "alpha=0.3", "--cell-threshold", "a=3e5", "--not-recorded", 2018]
    found = unfitted("--spec", path, *anew, "--threshold-rule", "high")
    wanted = unfitted(*BANK[:3], "--view", "paper", "--prior", "phi=2,2", *anew)
    assert essence(found) == essence(wanted)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("treshold = 5", "no setting 'treshold'. Did you mean 'threshold'"),
        ("[sampler]\ndraws = 500", "no setting 'sampler'"),
        ("threshold = 'high'", "threshold got 'high', which is not a number"),
        ("threshold = -1", "The threshold is -1"),
        ("draws = 5", "draws is 5"),
        ("draws = 500.5", "draws got '500.5', which is not a whole number"),
        ("quick = 'yes'", "quick got 'yes', which is not true or false"),
        ("view = 'cycles'", "view got 'cycles', which is not one of"),
        ("levels = [99.9]", "levels is wrong. A level is 99.9"),
        ("inflation = 3", "inflation is wrong"),
        ("prior = { xi = [0.5] }", "The prior of xi"),
        ("cell_threshold = 5", "cell_threshold got '5', which is not a mapping"),
        ("leave_out = [{ line = 5 }]", "An entry of leave_out lacks 'reason'"),
        ("expert_table = [{ nam = 'Flood' }]", "expert_table has no setting 'nam'"),
        ("exposure = 'a.csv'\nexposure_table = [{ sizes = {} }]", "both exposure and exposure_table"),
        ("version = 9", "Its version is 9.*Upgrade"),
        ('sheet = "C:\\Users"', "not valid TOML.*line 2"),
        ("lead_model = 'hag'\nmodel = 'shared'", "--lead-model hag is not fitted"),
    ],
)
def test_an_unknown_key_or_a_bad_value_is_refused_by_name(folder, tmp_path, line, message):
    (tmp_path / "a.toml").write_text(f"file = '{folder / 'losses.csv'}'\n{line}\n", "utf-8")
    result = command("fit", "--spec", tmp_path / "a.toml")
    assert result.exit_code == 2
    assert re.search(message, result.stderr), result.stderr


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_any_text_survives_and_so_does_a_windows_editor(encoding):
    odd = 'Zoë\'s "x" \\ # = [a]\t\x7f 💥'
    spec = Spec(
        file=odd, where=((odd, odd), (odd, "2"), ("", "")), cell_threshold=((odd, 1e-7),), rate_cap=float("inf")
    )
    assert read_spec(spec_text(spec).replace("\n", "\r\n").encode(encoding)) == spec


def test_every_setting_is_explained_in_the_file():
    text = " ".join(spec_text(Spec(file="a.csv")).replace("\n#", "").split())
    assert [name for name, each in SETTINGS.items() if name not in text or each.help not in text] == []


def test_no_output_may_be_the_specification_or_a_file_that_it_names(folder, tmp_path):
    path = saved_spec(tmp_path / "a.toml", "losses.csv", "--exposure", "sizes.csv")
    for flag, target in (("--save-spec", path), ("--save-spec", "sizes.csv"), ("--save", "losses.csv")):
        result = command("report", "--spec", path, "--out", tmp_path / "a.html", flag, target)
        assert "is an input file, and would be overwritten" in result.stderr


def test_with_a_later_file_it_is_adapted_as_an_update_is(folder, tmp_path):
    words = ["--cell-years", "A=2015-2023", "--business-indicator", 2e9, "--euros-per-unit", 1]
    path = saved_spec(tmp_path / "a.toml", *BANK, "--cell-threshold", "D=2e5", *words)
    LATER[LATER.Kind != "D"].to_csv(tmp_path / "later.csv", index=False)
    analysis, remarks = command_inputs(tmp_path / "later.csv", "--spec", path).built(True)
    assert (analysis.history.cells["A"].closed, analysis.spec.cell_threshold) == (False, ())
    said = ["and now run on", "business indicator of 2 bn", "has no cell 'D'"]
    assert [words in remark for words, remark in zip(said, remarks, strict=True)] == [True] * 3
    closed = unfitted(tmp_path / "later.csv", "--spec", path, "--cell-years", "A=2015-2023")
    assert closed.history.cells["A"].closed
    with pytest.raises(hagcore.InputError, match="There is no cell 'E'"):
        unfitted(tmp_path / "later.csv", "--spec", path, "--cell-threshold", "E=2e5")
    LATER.assign(Loss=LATER.Loss / 1000).to_csv(tmp_path / "thousands.csv", index=False)
    with pytest.raises(hagcore.InputError, match="as in another unit"):
        unfitted(tmp_path / "thousands.csv", "--spec", path)
    unfitted(tmp_path / "thousands.csv", "--spec", saved_spec(tmp_path / "no amounts.toml", *BANK[:3]))


def test_an_as_of_date_that_cuts_a_later_file_is_pointed_out(folder, tmp_path):
    path = saved_spec(tmp_path / "a.toml", "losses.csv", "--threshold", 1e5, "--as-of", "2023-12-31")
    assert command_inputs("--spec", path).built(True).remarks == []
    assert "still ends the history on 2023-12-31" in command_inputs("later.csv", "--spec", path).built(True).remarks[0]


def test_a_duplicate_that_was_corrected_at_source_is_not_left_out_again(tmp_path):
    doubled, corrected = (shared_file(f"cases/{name}.csv") for name in ("q1_duplicate", "q2_corrected"))
    path = saved_spec(tmp_path / "a.toml", doubled, "--threshold", 1e5, "--leave-out", "319=Entered twice")
    assert unfitted("--spec", path).source.losses.rows == len(pd.read_csv(doubled)) - 1
    assert unfitted(corrected, "--spec", path).source.losses.rows == len(pd.read_csv(corrected))
