"""Compiled code on disk: damaged, unwritable, written by several at once, or in a folder that others can write to."""

import errno
import importlib.util
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numba
import pytest

from hagcore.folders import is_private
from hagcore.inner_code import _deferring_options
from hagcore.machine_code import kept_result

SOURCE = """
import numba
from hagcore.machine_code import kept_callback, kept_function

@kept_function
def double(x):
    return 2 * x

def treble(x):
    return 3 * x

callback = kept_callback(treble, numba.float64(numba.float64))
"""
posix_only = pytest.mark.skipif(os.name != "posix", reason="Windows' access lists are not read")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "code"))
    (tmp_path / "kernel.py").write_text(SOURCE)
    return tmp_path / "code"


def loads_from_disk(folder, argument=21):
    """Import the module as a new process would, and say whether each function was found compiled."""
    spec = importlib.util.spec_from_file_location("kernel", folder.parent / "kernel.py")
    module = sys.modules["kernel"] = importlib.util.module_from_spec(spec)
    try:
        spec.loader.exec_module(module)
        assert (module.double(argument), module.callback.ctypes(2.0)) == (2 * argument, 6.0)
    finally:
        del sys.modules["kernel"]
    return bool(module.double.stats.cache_hits), bool(module.callback.cache_hits)


def one_byte_changed(content):
    middle = len(content) // 2
    return content[:middle] + bytes([content[middle] ^ 1]) + content[middle + 1 :]


DAMAGE = {"emptied": lambda _: b"", "cut short": lambda content: content[:-20], "noise": lambda _: b"\x80\x05noise"}


@pytest.mark.parametrize(
    ("pattern", "damage"),
    [*((pattern, each) for pattern in ("*.nbi", "*.nbc") for each in DAMAGE.values()), ("*.nbc", one_byte_changed)],
)
def test_a_damaged_file_is_compiled_again_and_mended(folder, pattern, damage):
    assert loads_from_disk(folder) == (False, False)
    for path in folder.rglob(pattern):
        path.write_bytes(damage(path.read_bytes()))
    assert [loads_from_disk(folder), loads_from_disk(folder)] == [(False, False), (True, True)]


def test_a_full_disk_costs_only_the_compiling(folder, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "replace", full)
    assert [loads_from_disk(folder), loads_from_disk(folder)] == [(False, False)] * 2
    assert [path for path in folder.rglob("*") if path.is_file()] == []


def test_code_saved_under_the_name_of_another_signature_is_not_run(folder):
    """As when two processes each find the first name free."""
    loads_from_disk(folder, 21)
    loads_from_disk(folder, 1.5)
    first, second = sorted(folder.rglob("*double*.nbc"))
    first.write_bytes(second.read_bytes())
    assert loads_from_disk(folder, 21) == (False, True)


def test_processes_that_compile_at_once_over_an_emptied_index(folder):
    loads_from_disk(folder)
    for path in folder.rglob("*.nbi"):
        path.write_bytes(b"")
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder), "PYTHONPATH": os.pathsep.join(sys.path)}
    commands = [[sys.executable, "-c", f"import kernel; print(kernel.double({each}))"] for each in (4, 1.5, 4)]
    started = [subprocess.Popen(each, cwd=folder.parent, env=environment, stdout=subprocess.PIPE) for each in commands]
    assert [each.communicate()[0].strip() for each in started] == [b"8", b"3.0", b"8"]
    loads_from_disk(folder)
    assert loads_from_disk(folder) == (True, True)


@posix_only
def test_a_folder_that_others_can_write_to_is_neither_read_nor_written(folder, monkeypatch):
    loads_from_disk(folder)
    before = {path: path.read_bytes() for path in folder.rglob("*.nb?")}
    # The tests' own folders lie within a closed one, where nothing is open to others.
    monkeypatch.setattr("hagcore.numba_cache.is_private", lambda path: not path.is_relative_to(folder))
    assert loads_from_disk(folder, 1.5) == (False, False)
    assert {path: path.read_bytes() for path in folder.rglob("*.nb?")} == before
    monkeypatch.setattr("hagcore.numba_cache.is_private", lambda _: False)
    assert [loads_from_disk(folder), loads_from_disk(folder)] == [(False, False)] * 2


@posix_only
@pytest.mark.parametrize(
    ("outer", "inner", "private"),
    [
        (0o755, 0o755, True),
        (0o755, 0o777, False),
        (0o777, 0o700, False),
        (0o1777, 0o700, True),
        (0o755, 0o1777, False),
        (0o700, 0o777, True),
    ],
)
def test_which_folders_are_private(outer, inner, private):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name, "code")
        folder.mkdir()
        folder.chmod(inner)
        folder.parent.chmod(outer)
        if folder.parent.parent.stat().st_mode & 0o011 == 0:
            pytest.skip("the temporary folder is itself closed to others")
        assert is_private(folder) == private
        if os.geteuid() == 0:
            os.chown(name, 12345, -1)
            assert not is_private(folder)


def test_a_kept_result_is_made_once_for_each_argument_and_version_and_again_if_damaged(folder):
    made = []

    def slow(argument):
        made.append(argument)
        return {argument: len(made)}

    asked = [("a", "1"), ("a", "1"), ("b", "1"), ("a", "2"), ("a", "1")]
    assert [kept_result(slow, *each) for each in asked] == [{"a": 1}, {"a": 1}, {"b": 2}, {"a": 3}, {"a": 1}]
    for path in folder.rglob("*.nbc"):
        path.write_bytes(one_byte_changed(path.read_bytes()))
    assert [kept_result(slow, "a", "1"), kept_result(slow, "a", "1")] == [{"a": 4}] * 2


WITH_AN_INNER_FUNCTION = """
from hagcore.inner_code import inner

@inner
def half(x):
    return x / 2

@kept_function
def quarter(x):
    return half(half(x))
"""


@pytest.mark.parametrize(
    "gone",
    [
        "caching.IndexDataCacheFile",
        "caching.UserWideCacheLocator",
        "codegen.JITCodeLibrary",
        "caching.IndexDataCacheFile._dump",
    ],
)
def test_a_private_class_or_method_that_numba_has_renamed_costs_only_the_compiling(folder, gone):
    (folder.parent / "kernel.py").write_text(SOURCE + WITH_AN_INNER_FUNCTION)
    code = (
        f"from numba.core import caching, codegen; del {gone}\n"
        "import kernel, hagcore.machine_code as code\n"
        "print(kernel.double(4), kernel.callback.ctypes(2.0), kernel.quarter(8))\n"
        "print(code.kept_result(kernel.treble, 1, ''))"
    )
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder), "PYTHONPATH": os.pathsep.join(sys.path)}
    printed = subprocess.check_output([sys.executable, "-c", code], cwd=folder.parent, env=environment, text=True)
    assert printed.split() == ["8", "6.0", "2.0", "3"]


def test_this_numba_still_has_the_private_classes_that_make_compiling_quick():
    assert "pipeline_class" in _deferring_options()
