"""Fits are the costly part of the tests, so each is made once and shared."""

import os
from contextlib import closing
from types import SimpleNamespace

import pytest

from hagcore.analysis.analysis import Analysis
from hagcore.analysis.source import Source
from hagcore.inference.request import fit_requests
from hagcore.jobs.pool import Pool
from hagcore.jobs.run import Run
from hagcore.jobs.store import Store
from hagcore.model.parameters import MODELS, Mechanisms
from hagcore.model.process import simulate
from hagcore.risk.inputs import RiskSettings
from tests.support import QUICK_SAMPLER, finish


def pytest_collection_modifyitems(items):
    """The longest files go first, so that the processes of a parallel run end together."""
    items.sort(key=lambda item: (item.path.parent.name != "ui", item.path.parent.name != "tests"))


@pytest.fixture(scope="session", autouse=True)
def cache_folder(tmp_path_factory):
    """No test touches the checkout's cache. The processes of one parallel run share theirs."""
    base = tmp_path_factory.getbasetemp()
    folder = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "cache"
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("HAGCORE_CACHE", str(folder))
        yield folder


@pytest.fixture(scope="session")
def pool(cache_folder):
    with closing(Pool(Store(cache_folder), workers=2)) as shared:
        yield shared


@pytest.fixture(scope="session", autouse=True)
def commands_share_the_workers(pool):
    """Starting two for each command would take most of its time. The tests that run the program start their own."""
    with pytest.MonkeyPatch.context() as patch:
        borrowed = SimpleNamespace(store=pool.store, submit=pool.submit, progress=pool.progress, close=lambda: None)
        for module in ("cli.waiting", "jobs.executor"):
            patch.setattr(f"hagcore.{module}.Pool", lambda _: borrowed)
        yield


@pytest.fixture(scope="session")
def simulated_analysis(pool):
    """The paper's process, fitted, priced and reviewed."""
    run = simulate(years=12)
    requests = fit_requests(run.history, MODELS, {}, Mechanisms(), QUICK_SAMPLER, 0)
    started = Run(pool, Analysis(Source(run.history, simulation=run), requests, RiskSettings(quick=True)), review=True)
    return finish(started)
