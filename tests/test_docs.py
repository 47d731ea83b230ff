"""The examples in the docs run as they are written."""

import doctest
import re
import shlex
from pathlib import Path

import pytest

import hagcore
from hagcore.api.assessment import Assessment
from tests.support import command

ROOT = Path(__file__).resolve().parents[1]


def example(page, language):
    return re.search(f"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text("utf-8"), re.DOTALL)[1]


def test_the_command_line_and_python_examples(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("scenario.json").write_text(example("file-formats.md", "json"))
    for line in example("command-line.md", "sh").splitlines():
        result = command(*shlex.split(line)[1:], *["--quick"] * ("--model" in line))
        assert (result.exit_code, bool(result.stdout)) == (0, True), line + result.stderr
    exec(example("python-api.md", "python"), {})
    assert "Set it between 1 and" in capsys.readouterr().out
    public = {name: getattr(hagcore, name) for name in hagcore.__all__}
    methods = [each for name, each in vars(Assessment).items() if callable(each) and not name.startswith("_")]
    for function in [*(each for name, each in public.items() if name != "InputError"), *methods]:
        names = {**public, "assessment": hagcore.open_analysis("analysis.hagcore")}
        (examples,) = doctest.DocTestFinder().find(function, globs=names)
        result = doctest.DocTestRunner().run(examples)
        assert (result.failed, result.attempted > 0) == (0, True), capsys.readouterr().out


def test_the_worked_example(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("workshop.csv").write_text(example("example.md", "csv"))
    for line in re.findall("^hagcore (.*)", (ROOT / "docs" / "example.md").read_text("utf-8"), re.MULTILINE):
        result = command(*shlex.split(line), *["--draws", "400", "--no-extend", "--quick"] * line.startswith("report"))
        assert result.exit_code == 0, line + result.stderr
    assert "Scenario: Ransomware halts payments" in Path("report.html").read_text("utf-8").partition("<h2>Contents")[0]


@pytest.mark.parametrize("page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda page: page.name)
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\(([^)#:]+)[)#]", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
