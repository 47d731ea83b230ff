"""Fits are the costly part of the tests, so each is made once and shared."""

import gc
import os
from contextlib import closing

import pytest

from hagcore.analysis.build import build
from hagcore.analysis.input_files import InputFiles
from hagcore.jobs.pool import Pool
from hagcore.jobs.run import Run
from hagcore.jobs.store import Store
from hagcore.spec.spec import Spec
from tests.support import QUICK_SAMPLER, commands_using, finish

_LONGEST = ("tests", "api", "cli")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """One process of a parallel run has all the browser tests. The longest files go first, so that all end at once."""
    items.sort(key=lambda item: ("browser" not in item.fixturenames, item.path.parent.name not in _LONGEST))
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
    spec = Spec(simulation=(("years", 12),), draws=QUICK_SAMPLER.draws, view="paper", quick=True)
    return finish(Run(pool, build(spec, InputFiles()).analysis, review=True))
