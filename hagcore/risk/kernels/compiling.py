"""The decorator that compiles a kernel and caches its machine code.

numba's cache notices an edit to a function's own file only. A digest of all the kernels' sources is therefore added to
each function's name.
"""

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
