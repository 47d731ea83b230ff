"""What the machine and the installation contribute: settings, and the version of the computation."""

import hashlib
import os
from functools import cache
from pathlib import Path

from hagcore.errors import InputError
from hagcore.versions import LIBRARIES, versions

_COMPUTING_PARTS = ("model", "inference", "risk", "scenarios", "checks", "study")
_COMPUTING_SOURCES = (
    "codec.py",
    "formatting.py",
    "jobs/tasks.py",
    "losses/*.py",
    *(f"{part}/**/*.py" for part in _COMPUTING_PARTS),
)


def whole_number_setting(name: str, default: int) -> int:
    text = os.environ.get(name, "").strip()
    if text and not (text.isdecimal() and int(text) > 0):
        raise InputError(f"{name} is '{text}'. Set it to a whole number above zero, or unset it.")
    return int(text) if text else default


@cache
def computation_version() -> str:
    """A digest of the code and libraries behind a result, so that no change to them can serve a stale one."""
    package = Path(__file__).resolve().parents[1]
    digest = hashlib.sha256(repr([versions()[name] for name in LIBRARIES]).encode())
    for pattern in _COMPUTING_SOURCES:
        for source in sorted(package.glob(pattern)):
            digest.update(source.read_bytes())
    return digest.hexdigest()[:16]
