"""Writing a file so that a failure leaves the one that was there."""

import contextlib
import os
import secrets
import shutil
from pathlib import Path

from hagcore.errors import InputError


def not_written(path: Path, error: OSError) -> InputError:
    return InputError(f"{path} cannot be written ({error.strerror}). Choose another name or place.")


def replace_file(path: Path, content: bytes) -> None:
    """Write beside the file, and rename. A link keeps pointing at it, and it keeps its permissions."""
    if path.exists() and not path.is_file():  # a pipe or a device cannot be replaced
        path.write_bytes(content)
        return
    target = path.resolve()
    draft = target.with_name(f".hagcore-{secrets.token_hex(6)}")
    try:
        with draft.open("xb") as file:
            if target.exists():
                target.open("ab").close()  # a read-only file stays protected
                shutil.copymode(target, draft)
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    finally:
        with contextlib.suppress(OSError):
            draft.unlink(missing_ok=True)


def write_file(path: Path, content: bytes) -> None:
    """As `replace_file`, with a message for the user if it fails."""
    try:
        replace_file(path, content)
    except OSError as error:
        raise not_written(path, error) from error
