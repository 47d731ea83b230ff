"""Import ArviZ only when it is needed, and retry if the import fails.

Its import rewrites a stamp file once a day. If two processes start together, one may find that file gone, or on Windows
locked. PyMC imports ArviZ too, so call `import_arviz` before importing PyMC.
"""

import importlib
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType
from typing import Any

_PAUSES = (0.1, 0.3, 1.0)


class _StandIn(ModuleType):
    InferenceData = object  # nutpie names it in annotations alone

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        return getattr(import_arviz(), name)


def _withdraw_stand_in() -> None:
    if isinstance(sys.modules.get("arviz"), _StandIn):
        sys.modules.pop("arviz", None)


@contextmanager
def arviz_deferred() -> Iterator[None]:
    """Within this context, `import arviz` gives a stand-in that imports the real module on first use.

    nutpie imports ArviZ, which is slow, but never uses it in our fits.
    """
    sys.modules.setdefault("arviz", _StandIn("arviz"))
    try:
        yield
    finally:
        _withdraw_stand_in()


def import_arviz() -> Any:
    _withdraw_stand_in()
    for pause in _PAUSES:
        try:
            return importlib.import_module("arviz")
        except OSError:
            time.sleep(pause)
    import arviz

    return arviz
