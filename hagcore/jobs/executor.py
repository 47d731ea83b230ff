"""What the local pool and a Dask cluster have in common."""

from concurrent.futures import Future
from typing import Protocol, TypeVar

from hagcore.jobs.cluster import Cluster
from hagcore.jobs.pool import Pool
from hagcore.jobs.store import Store
from hagcore.jobs.tasks import Task

R = TypeVar("R")


class Executor(Protocol):
    def submit(self, task: Task[R]) -> Future[R]:
        """The task's result: at once if it is in the store, else computed and then stored."""

    def close(self) -> None:
        """Cancel what is unfinished and let go of the workers."""


def open_executor(store: Store, scheduler: str | None) -> Executor:
    return Cluster(scheduler, store) if scheduler else Pool(store)
