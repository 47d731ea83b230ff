"""What the machine and the installation contribute: settings, and the version of the computation."""

import hashlib
import os
from functools import cache
from pathlib import Path

from hagcore.errors import InputError
from hagcore.source_digest import digest_of
from hagcore.versions import LIBRARIES, versions

_PACKAGE = Path(__file__).resolve().parents[1]
# No worker imports these. Any other part counts, so that a new one cannot be forgotten.
_SHOWING_PARTS = ("_app", "api", "charts", "cli", "report", "ui")


def whole_number_setting(name: str, default: int) -> int:
    text = os.environ.get(name, "").strip()
    if text and not (text.isdecimal() and int(text) > 0):
        raise InputError(f"{name} is '{text}'. Set it to a whole number above zero, or unset it.")
    return int(text) if text else default


def computing_sources() -> list[Path]:
    return sorted(path for path in _PACKAGE.rglob("*.py") if path.relative_to(_PACKAGE).parts[0] not in _SHOWING_PARTS)


@cache
def computation_version() -> str:
    """A digest of the code and libraries behind a result, so that no change to them can serve a stale one."""
    libraries = [versions()[name] for name in LIBRARIES]
    return hashlib.sha256(f"{libraries} {digest_of(computing_sources())}".encode()).hexdigest()[:16]
