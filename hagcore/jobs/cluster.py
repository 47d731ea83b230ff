"""The executor for a Dask cluster. Tasks and results travel encoded, and results are stored on this side."""

import contextlib
from concurrent.futures import Future, InvalidStateError
from typing import Any, TypeVar

from hagcore.codec import decode
from hagcore.errors import InputError
from hagcore.jobs.environment import computation_version
from hagcore.jobs.process import JobError
from hagcore.jobs.store import Store
from hagcore.jobs.tasks import Task, execute
from hagcore.progress import ignore_progress

R = TypeVar("R")

_CONNECT_SECONDS = 10


class Cluster:
    def __init__(self, address: str, store: Store) -> None:
        try:
            from distributed import Client
        except ImportError as error:
            raise InputError("A scheduler needs Dask, which is not installed. Run: pip install distributed") from error
        try:
            self._client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"No Dask scheduler answers at {address} ({error}). Start one with 'dask scheduler' and give "
                "the address that it prints."
            ) from error
        self._store = store
        self._running: set[Any] = set()

    def submit(self, task: Task[R]) -> Future[R]:
        key = task.key
        local: Future[R] = Future()
        if (stored := self._store.get(key)) is not None:
            local.set_result(decode(stored, task.result_type))
            return local
        remote = self._client.submit(_execute_remotely, task.packed, computation_version(), key=f"hagcore-{key}")
        self._running.add(remote)  # Dask drops work that nobody holds

        def deliver(_: object) -> None:
            with contextlib.suppress(InvalidStateError):
                try:
                    encoded = remote.result()
                    self._store.put(key, encoded)
                    local.set_result(decode(encoded, task.result_type))
                except InputError as error:
                    local.set_exception(error)
                except Exception as error:
                    local.set_exception(JobError(f"The cluster could not finish a job ({error!r}). Try again."))
            self._running.discard(remote)

        remote.add_done_callback(deliver)
        return local

    def close(self) -> None:
        self._client.close()


def _execute_remotely(packed: bytes, version: str) -> bytes:
    if version != computation_version():
        raise InputError(
            "A Dask worker has another version of hagcore or of its libraries, so its results could differ. "
            "Install the same versions on every worker."
        )
    return execute(packed, ignore_progress)
