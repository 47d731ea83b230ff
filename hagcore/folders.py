"""Which folders can be trusted, and somewhere to write for the libraries that cannot be imported without it."""

import atexit
import contextlib
import os
import shutil
import stat
import tempfile
from functools import cache
from pathlib import Path

import platformdirs


def is_writable(folder: Path) -> bool:
    """Only trying shows it: permissions miss read-only mounts and Windows' access lists."""
    probe = folder / f".probe-{os.getpid()}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        probe.touch()
        probe.unlink()
    except OSError:
        return False
    return True


@cache
def _group_of_one() -> int | None:
    """Many Linux systems give each user a group of their own, and let that group write to new folders."""
    import grp
    import pwd

    try:
        user = pwd.getpwuid(os.geteuid())
        group = grp.getgrgid(user.pw_gid)
    except KeyError:
        return None
    return group.gr_gid if group.gr_name == user.pw_name and set(group.gr_mem) <= {user.pw_name} else None


def is_private(folder: Path) -> bool:
    """Whether only this user, or root, can put a file there or swap a folder on the way to it.

    Windows' access lists are not read.
    """
    if os.name != "posix":
        return True
    folder = folder.resolve()
    for step in [*reversed(folder.parents), folder]:
        found = step.stat()
        others_write = stat.S_IWOTH | (0 if found.st_gid == _group_of_one() else stat.S_IWGRP)
        keeps_owners_apart = found.st_mode & stat.S_ISVTX and step != folder
        if found.st_uid not in (0, os.geteuid()) or (found.st_mode & others_write and not keeps_owners_apart):
            return False
        if not found.st_mode & (stat.S_IXGRP | stat.S_IXOTH):
            break  # nobody else can go further
    return True


def _is_fit_for_code(folder: Path) -> bool:
    """Compiled code is run as it is found."""
    with contextlib.suppress(OSError):
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    return is_writable(folder) and is_private(folder)


@cache
def _spare_folder() -> Path:
    if (chosen := os.environ.get("HAGCORE_CACHE")) and _is_fit_for_code(kept := Path(chosen).expanduser() / "compiled"):
        return kept
    folder = tempfile.mkdtemp(prefix="hagcore-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)


def replace_unfit_caches() -> None:
    """Through the environment, which workers inherit. With a private home that can be written to, nothing changes."""
    if not _is_fit_for_code(platformdirs.user_cache_path("hagcore")):
        os.environ["XDG_CACHE_HOME"] = str(_spare_folder())
        os.environ.setdefault("MPLCONFIGDIR", str(_spare_folder() / "matplotlib"))
        os.environ.setdefault("NUMBA_CACHE_DIR", str(_spare_folder() / "numba"))
    flags = os.environ.get("PYTENSOR_FLAGS", "")
    usual = Path(os.path.expanduser("~/.pytensor"))  # noqa: PTH111
    if os.name == "posix" and "compiledir" not in flags and not _is_fit_for_code(usual):
        os.environ["PYTENSOR_FLAGS"] = f"base_compiledir='{_spare_folder() / 'pytensor'}',{flags}"
