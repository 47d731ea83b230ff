"""The versions behind a result."""

import platform
from functools import cache
from importlib import metadata

# Stated here, since a checkout that was never installed has no metadata.
VERSION = "0.4.0"
_OTHERS = ("pymc", "pytensor", "nutpie", "arviz", "numba", "numpy", "scipy")
LIBRARIES = ("hagcore", *_OTHERS)


@cache
def versions() -> dict[str, str]:
    others = {name: metadata.version(name) for name in _OTHERS}
    return {"python": platform.python_version(), "hagcore": VERSION, **others}
