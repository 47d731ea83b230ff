"""A write that fails costs nothing that was there."""

import errno
import os
from pathlib import Path

import pytest

import hagcore
from hagcore.files import write_file
from tests.support import FIXTURES, command

SAVED = FIXTURES / "analysis-v3-gap.hagcore"
posix_only = pytest.mark.skipif(os.name != "posix", reason="links, modes and /dev are POSIX's")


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
        with pytest.raises(OSError, match=r"No space left.*old'$"):
            write(tmp_path / "old")
    assert (tmp_path / "old").read_bytes() == b"last quarter"


@posix_only
def test_a_link_and_a_private_mode_outlast_a_write(tmp_path):
    (tmp_path / "real").touch(0o600)
    (tmp_path / "link").symlink_to("real")
    write_file(tmp_path / "link", b"new")
    real = tmp_path / "real"
    assert ((tmp_path / "link").is_symlink(), real.read_bytes(), real.stat().st_mode & 0o777) == (True, b"new", 0o600)


@posix_only
def test_the_owner_and_group_outlast_a_write(tmp_path):
    if os.geteuid() != 0:
        pytest.skip("only root can give a file away")
    shared = tmp_path / "shared"
    shared.touch()
    os.chown(shared, 12345, 23456)
    write_file(shared, b"new")
    assert (shared.stat().st_uid, shared.stat().st_gid) == (12345, 23456)


@posix_only
def test_a_link_to_itself_is_refused_by_name(tmp_path):
    (tmp_path / "loop").symlink_to("loop")
    with pytest.raises(hagcore.InputError, match="loop cannot be written"):
        write_file(tmp_path / "loop", b"new")


@posix_only
def test_a_stream_that_the_shell_sent_to_a_file_is_added_to(tmp_path, capfd):
    with (tmp_path / "log").open("wb", buffering=0) as log:
        for name, descriptor in (("/dev/stdout", 1), (f"/dev/fd/{log.fileno()}", log.fileno())):
            os.write(descriptor, b"before ")
            write_file(Path(name), b"table")
            os.write(descriptor, b" after")
    assert capfd.readouterr().out == (tmp_path / "log").read_text() == "before table after"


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
