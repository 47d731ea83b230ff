"""ArviZ, imported with patience. PyMC and nutpie import it too, so this comes before them.

Its import rewrites a stamp file once a day. Of two processes that start together one may find the file gone, or on
Windows locked.
"""

import importlib
import time
from typing import Any

_PAUSES = (0.1, 0.3, 1.0)


def import_arviz() -> Any:
    for pause in _PAUSES:
        try:
            return importlib.import_module("arviz")
        except OSError:
            time.sleep(pause)
    import arviz

    return arviz
