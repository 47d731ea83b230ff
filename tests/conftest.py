"""Fits are the costly part of the tests, so each is made once and shared."""

import gc
import os
from contextlib import closing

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
from tests.support import QUICK_SAMPLER, commands_using, finish


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """One process of a parallel run has all the browser tests. The longest files go first, so that all end at once."""
    items.sort(key=lambda item: ("browser" not in item.fixturenames, item.path.parent.name != "tests"))
    for item in items:
        group = "browser" if "browser" in item.fixturenames else f"{item.path.parent.name}-{item.path.stem}"
        item.add_marker(pytest.mark.xdist_group(group))


@pytest.fixture(scope="session", autouse=True)
def this_process():
    """A page that waits keeps redrawing, so the browser's process goes first. Garbage is collected as in a worker."""
    if os.environ.get("PYTEST_XDIST_WORKER", "gw0") != "gw0" and hasattr(os, "nice"):
        os.nice(5)
    gc.freeze()
    gc.set_threshold(20_000)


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
    """The tests that run the program start their own."""
    with commands_using(pool):
        yield


@pytest.fixture(scope="session")
def simulated_analysis(pool):
    """The paper's process, fitted, priced and reviewed."""
    run = simulate(years=12)
    requests = fit_requests(run.history, MODELS, {}, Mechanisms(), QUICK_SAMPLER, 0)
    started = Run(pool, Analysis(Source(run.history, simulation=run), requests, RiskSettings(quick=True)), review=True)
    return finish(started)
