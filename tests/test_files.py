"""A write that fails costs nothing that was there."""

import errno
import os

import pytest

import hagcore
from hagcore.files import write_file
from tests.support import FIXTURES, command

SAVED = FIXTURES / "analysis-v3-gap.hagcore"


@pytest.fixture
def full_disk(monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("hagcore.files.os.fsync", full)


def test_a_failed_write_leaves_the_old_file_and_no_draft(tmp_path, full_disk):
    (tmp_path / "a.hagcore").write_bytes(b"last quarter")
    with pytest.raises(hagcore.InputError, match="No space left"):
        write_file(tmp_path / "a.hagcore", b"this quarter")
    assert [(each.name, each.read_bytes()) for each in tmp_path.iterdir()] == [("a.hagcore", b"last quarter")]


def test_python_saves_and_reports_in_the_same_way(tmp_path, full_disk):
    assessment = hagcore.open_analysis(SAVED)
    (tmp_path / "old").write_bytes(b"last quarter")
    for write in (assessment.save, assessment.report):
        with pytest.raises(OSError, match="No space left"):
            write(tmp_path / "old")
    assert (tmp_path / "old").read_bytes() == b"last quarter"


@pytest.mark.skipif(os.name != "posix", reason="links and modes are POSIX's")
def test_a_link_and_a_private_mode_outlast_a_write(tmp_path):
    (tmp_path / "real").touch(0o600)
    (tmp_path / "link").symlink_to("real")
    write_file(tmp_path / "link", b"new")
    real = tmp_path / "real"
    assert ((tmp_path / "link").is_symlink(), real.read_bytes(), real.stat().st_mode & 0o777) == (True, b"new", 0o600)


def test_a_report_that_fails_does_not_cost_the_saved_analysis(tmp_path, monkeypatch):
    def failing(*_):
        raise hagcore.InputError("No report.")

    monkeypatch.setattr("hagcore.report.document.html_report", failing)
    assert command("report", SAVED, "--out", tmp_path / "r.html", "--save", tmp_path / "a.hagcore").exit_code == 2
    assert [each.name for each in tmp_path.iterdir()] == ["a.hagcore"]
    assert list(hagcore.open_analysis(tmp_path / "a.hagcore").fits) == ["hag"]


@pytest.mark.parametrize("output", ["--out", "--save", "--netcdf"])
@pytest.mark.parametrize("flag", ["--plan", "--experts", "--exposure", "--like", "--earlier"])
def test_no_output_overwrites_any_input(tmp_path, flag, output):
    given = tmp_path / "given"
    given.write_bytes(SAVED.read_bytes())
    result = command("report", SAVED, "--out", tmp_path / "r.html", flag, given, output, given)
    assert ("is an input file" in result.stderr, given.read_bytes() == SAVED.read_bytes()) == (True, True)
