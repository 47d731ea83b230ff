"""The result cache: checksummed bytes in a bounded diskcache that never unpickles."""

import contextlib
import hashlib
import os
import shutil
import sqlite3
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import diskcache
import platformdirs
from diskcache.core import DBNAME, MODE_BINARY, MODE_RAW, UNKNOWN

from hagcore.errors import InputError
from hagcore.folders import is_writable
from hagcore.jobs.environment import whole_number_setting

DEFAULT_MEGABYTES = 1024
_DIGEST_SIZE = hashlib.sha256().digest_size
_STORE_ERRORS = (OSError, sqlite3.Error, diskcache.Timeout)


class RefusedEntryError(ValueError):
    """An entry that is not plain bytes under a text key."""


class BytesOnlyDisk(diskcache.Disk):
    """diskcache unpickles whatever it finds in its folder (CVE-2025-69872); this Disk refuses to."""

    def put(self, key: Any) -> tuple[str, bool]:
        return self.get(key, raw=True), True

    def get(self, key: Any, raw: bool) -> str:
        if not raw or type(key) is not str:
            raise RefusedEntryError("keys are text")
        return key

    def store(self, value: Any, read: bool, key: Any = UNKNOWN) -> Any:
        if type(value) is not bytes:
            raise RefusedEntryError("values are bytes")
        return super().store(value, read, key)

    def fetch(self, mode: int, filename: str | None, value: Any, read: bool) -> bytes:
        found = super().fetch(mode, filename, value, False) if mode in (MODE_RAW, MODE_BINARY) else None
        if type(found) is not bytes:
            raise RefusedEntryError("values are bytes")
        return found

    def _write(self, full_path: str, *arguments: Any) -> int:
        try:
            return super()._write(full_path, *arguments)
        except OSError:
            Path(full_path).unlink(missing_ok=True)  # or half-written files would fill a tight disk
            raise


class _ClosingCache(diskcache.Cache):
    """diskcache keeps its connection if it fails on opening."""

    def __init__(self, *arguments: Any, **settings: Any) -> None:
        with contextlib.closing(self):
            super().__init__(*arguments, **settings)


def default_folder() -> Path:
    """`HAGCORE_CACHE`, else `cache/` in a checkout if it can be written to, else the user's cache folder."""
    if chosen := os.environ.get("HAGCORE_CACHE"):
        return Path(chosen).expanduser()
    root = Path(__file__).resolve().parents[2]
    if (root / "pyproject.toml").is_file() and (root / "cache").is_dir() and is_writable(root / "cache"):
        return root / "cache"
    return platformdirs.user_cache_path("hagcore")


class Store:
    """A broken cache costs time, never a result: reads miss, writes are dropped, and `problem` says why."""

    def __init__(self, folder: Path | None = None, size_limit: int | None = None) -> None:
        self.folder = (folder or default_folder()) / "results"
        self.size_limit = size_limit or whole_number_setting("HAGCORE_CACHE_MB", DEFAULT_MEGABYTES) * 2**20
        self.problem: str | None = None
        self._cache: diskcache.Cache | None = None
        self._lock = threading.Lock()

    def get(self, key: str) -> bytes | None:
        with self._lock:
            try:
                with self._opened() as cache:
                    return self._read(cache, key)
            except _STORE_ERRORS as error:
                self._note_failure(error)
                return None

    def put(self, key: str, value: bytes) -> None:
        with self._lock:
            try:
                with self._opened() as cache:
                    cache.set(key, _checksum(key, value) + value)
                    cache.cull()
            except _STORE_ERRORS as error:
                self._note_failure(error)

    def usage(self) -> tuple[int, int]:
        """The number of entries and the bytes that they take."""
        with self._lock:
            try:
                with self._opened() as cache:
                    return len(cache), cache.volume()
            except _STORE_ERRORS as error:
                self._note_failure(error)
                return 0, 0

    def clear(self) -> int:
        """Remove every entry and return how many there were."""
        with self._lock:
            try:
                with self._opened() as cache:
                    removed = cache.clear()
                # Cleared results would linger in SQLite's write-ahead log.
                with contextlib.closing(sqlite3.connect(self.folder / DBNAME)) as database:
                    database.execute("VACUUM")
                    database.execute("PRAGMA wal_checkpoint(TRUNCATE)")
            except _STORE_ERRORS as error:
                self._note_failure(error)
                if not _is_corruption(error):
                    raise InputError(self.problem) from error
                removed = 0
            self.problem = None
            return removed

    def take_problem(self) -> str | None:
        """The latest trouble, once."""
        problem = self.problem
        self.problem = None
        return problem

    @contextlib.contextmanager
    def _opened(self) -> Iterator[diskcache.Cache]:
        """No file stays open between calls: Windows could not then remove a damaged index."""
        if self._cache is None or not self.folder.is_dir():
            self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            if self.folder.stat().st_mode & 0o077:
                self.folder.chmod(0o700)
            self._cache = _ClosingCache(
                self.folder,
                timeout=5,
                disk=BytesOnlyDisk,
                size_limit=self.size_limit,
                eviction_policy="least-recently-used",
                sqlite_mmap_size=0,  # a mapped file that is cut short kills the process
            )
        with contextlib.closing(self._cache):
            yield self._cache

    def _read(self, cache: diskcache.Cache, key: str) -> bytes | None:
        try:
            entry = cache.get(key)
        except RefusedEntryError:
            entry = b""
        if entry is None:
            return None
        if entry[:_DIGEST_SIZE] == _checksum(key, entry[_DIGEST_SIZE:]):
            return entry[_DIGEST_SIZE:]
        self.problem = "A cached result was damaged. It was discarded and is computed again."
        cache.delete(key)
        return None

    def _note_failure(self, error: Exception) -> None:
        self._cache = None
        if _is_corruption(error):
            shutil.rmtree(self.folder, ignore_errors=True)
            self.problem = (
                f"The cache's index is damaged and in use. Close every hagcore, then delete {self.folder}."
                if (self.folder / DBNAME).exists()
                else "The cache's index was damaged. It was emptied and results are computed again."
            )
        else:
            reason = getattr(error, "strerror", None) or str(error) or "it is locked"
            self.problem = (
                f"The cache folder {self.folder} cannot be used ({reason}). Results are still computed, but not "
                "kept. Free some space, or set HAGCORE_CACHE to a folder that you can write to."
            )


def _is_corruption(error: Exception) -> bool:
    return type(error) is sqlite3.DatabaseError


def _checksum(key: str, value: bytes) -> bytes:
    digest = hashlib.sha256(key.encode())
    digest.update(value)
    return digest.digest()
