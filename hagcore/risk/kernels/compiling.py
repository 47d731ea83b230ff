"""numba's cache sees an edit to a function's own file only. These names make it see one to any kernel."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from hagcore.machine_code import kept_function
from hagcore.source_digest import digest_of, with_their_imports

Function = TypeVar("Function", bound=Callable[..., Any])

_VERSION = digest_of(with_their_imports(Path(__file__).parent.glob("*.py")))[:12]


def compiled(function: Function) -> Function:
    function.__qualname__ += f"_{_VERSION}"
    return kept_function(function, nogil=True, error_model="numpy")
