"""A cache for numba that trusts no damaged file and no open folder. It is built on numba's private classes.

numba's own raises on a damaged file or a full disk, and unpickles any folder that it can write to.
"""

import contextlib
import hashlib
import pickle
from collections.abc import Callable
from pathlib import Path
from typing import Any

from numba.core import caching, sigutils
from numba.core.ccallback import CFunc
from numba.core.runtime import rtsys

from hagcore.folders import is_private

_DIGEST_SIZE = hashlib.sha256().digest_size
_NUMBAS_FOLDERS = (caching.UserProvidedCacheLocator, caching.InTreeCacheLocator, caching.UserWideCacheLocator)
# A full disk, or a private method that numba has renamed or changed.
_SAVING_ERRORS = (OSError, AttributeError, TypeError)


class _PrivateLocator:
    @staticmethod
    def from_function(function: Callable[..., Any], source: str) -> Any:
        """The first of numba's folders that nobody else can write to."""
        locators = (kind.from_function(function, source) for kind in _NUMBAS_FOLDERS)
        return next((each for each in locators if each and is_private(Path(each.get_cache_path()))), None)


class _InPrivateFolder(caching.CompileResultCacheImpl):
    _locator_classes = (_PrivateLocator,)


class _CheckedFiles(caching.IndexDataCacheFile):
    """Each file of code has a checksum, since damaged machine code may run.

    It also holds its key, since two processes that save at once may give one file name to two signatures.
    """

    def save(self, key: Any, data: Any) -> None:
        super().save(key, (key, data))

    def load(self, key: Any) -> Any:
        saved_key, data = super().load(key) or (None, None)
        return data if saved_key == key else None

    def _load_index(self) -> dict[Any, str]:
        try:
            return dict(super()._load_index())
        except Exception:  # damaged bytes can raise anything, and the next save replaces them
            return {}

    def _load_data(self, name: str) -> Any:
        content = Path(self._data_path(name)).read_bytes()
        body = content[_DIGEST_SIZE:]
        return pickle.loads(body) if hashlib.sha256(body).digest() == content[:_DIGEST_SIZE] else None

    def _save_data(self, name: str, data: Any) -> None:
        body = self._dump(data)
        with self._open_for_write(self._data_path(name)) as file:
            file.write(hashlib.sha256(body).digest() + body)


class Cache(caching.FunctionCache):
    _impl_class = _InPrivateFolder

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _CheckedFiles(self.cache_path, self._impl.filename_base, stamp)

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        """Without the function's closure, whose compiled functions pickle differently in each process."""
        return signature, codegen.magic_tuple()

    def load_overload(self, signature: Any, context: Any) -> Any:
        """numba's own first imports all that a compilation could need. Finished code needs only its runtime."""
        with contextlib.suppress(Exception):  # it is compiled again, which raises any real fault
            rtsys.initialize(context)
            return self._load_overload(signature, context)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with contextlib.suppress(*_SAVING_ERRORS):
            super().save_overload(signature, compiled)

    def load_result(self, key: Any) -> Any:
        """None unless it was saved, and is whole."""
        with contextlib.suppress(Exception):
            return self._cache_file.load(key)

    def save_result(self, key: Any, result: Any) -> None:
        with contextlib.suppress(*_SAVING_ERRORS):
            self._cache_file.save(key, result)


def cached_callback(function: Callable[..., Any], signature: Any, cache: Cache, options: dict[str, Any]) -> Any:
    callback = CFunc(function, sigutils.normalize_signature(signature), locals={}, options=options)
    callback._cache = cache
    callback.compile()
    return callback
