"""Writing a file so that a failure leaves the one that was there."""

import contextlib
import os
import secrets
import shutil
from pathlib import Path

from hagcore.errors import InputError

_STANDARD_STREAMS = {Path("/dev/stdout"): 1, Path("/dev/stderr"): 2}
_DESCRIPTOR_FOLDERS = (Path("/dev/fd"), Path("/proc/self/fd"))


def not_written(path: Path, error: OSError) -> InputError:
    return InputError(f"{path} cannot be written ({error.strerror}). Choose another name or place.")


def replace_file(path: Path, content: bytes) -> None:
    """Write beside the file, and rename. A link keeps pointing at it, and it keeps its permissions and owner."""
    try:
        if (descriptor := _descriptor_of(path)) is not None:
            with open(descriptor, "wb", closefd=False) as stream:
                stream.write(content)
        elif path.exists() and not path.is_file():  # a pipe or a device cannot be replaced
            path.write_bytes(content)
        else:
            _write_and_rename(Path(os.path.realpath(path)), content)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from error  # the user's name for it, not the draft's


def _descriptor_of(path: Path) -> int | None:
    """The open stream that a name such as /dev/stdout stands for. A file that the shell put behind it must stay."""
    if path.parent in _DESCRIPTOR_FOLDERS and path.name.isdecimal():
        return int(path.name)
    return _STANDARD_STREAMS.get(path)


def _write_and_rename(target: Path, content: bytes) -> None:
    draft = target.with_name(f".hagcore-{secrets.token_hex(6)}")
    try:
        with draft.open("xb") as file:
            if os.path.lexists(target):
                target.open("ab").close()  # refuses a read-only file, and a link that leads back to itself
                _copy_access(target, draft)
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    finally:
        with contextlib.suppress(OSError):
            draft.unlink(missing_ok=True)


def _copy_access(old: Path, new: Path) -> None:
    """Give the new file the old one's mode, and its group and owner as far as this user may."""
    if hasattr(os, "chown"):
        status = old.stat()
        with contextlib.suppress(OSError):
            os.chown(new, -1, status.st_gid)
            os.chown(new, status.st_uid, -1)
    shutil.copymode(old, new)


def write_file(path: Path, content: bytes) -> None:
    """As `replace_file`, with a message for the user if it fails."""
    try:
        replace_file(path, content)
    except OSError as error:
        raise not_written(path, error) from error
