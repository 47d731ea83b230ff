"""numba's cache sees an edit to a function's own file only. These names make it see one to any kernel."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from hagcore.machine_code import kept_function

Function = TypeVar("Function", bound=Callable[..., Any])

_SOURCES = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
_VERSION = hashlib.sha256(_SOURCES).hexdigest()[:12]


def compiled(function: Function) -> Function:
    function.__qualname__ += f"_{_VERSION}"
    return kept_function(function, nogil=True, error_model="numpy")
