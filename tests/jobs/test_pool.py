"""Real worker processes, running real tasks."""

import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

import grimp
import psutil
import pytest

from hagcore.errors import InputError
from hagcore.inference.fitting import fit
from hagcore.inference.request import FitRequest, SamplerSettings
from hagcore.jobs import pool as pool_module
from hagcore.jobs import tasks
from hagcore.jobs.environment import computing_sources
from hagcore.jobs.pool import Pool
from hagcore.jobs.process import JobError
from hagcore.jobs.store import Store
from hagcore.jobs.tasks import Task
from hagcore.model.parameters import Mechanisms
from hagcore.model.priors import edited_priors, paper_priors
from hagcore.model.process import simulate
from hagcore.risk.assess import assess
from hagcore.risk.inputs import NO_CHANGE, RiskSettings
from tests.support import BRIEF_SAMPLER, paper_state, wait_until

HISTORY = simulate().history
REQUEST = FitRequest(HISTORY, "hag", paper_priors(HISTORY.threshold), settings=BRIEF_SAMPLER)


def long_fit(seed, draws=10_000):
    return Task(fit, replace(REQUEST, settings=SamplerSettings(draws=draws, extend=False), seed=seed))


def figures(seed=0, **options):
    return Task(assess, paper_state(), RiskSettings(levels=(0.99,), seed=seed, quick=True, **options), NO_CHANGE)


def until_sampling(pool, ticket):
    wait_until(lambda: pool.progress(ticket).stage in ("warming up", "sampling"))


def is_gone(pid):
    return not psutil.pid_exists(pid) or psutil.Process(pid).status() == psutil.STATUS_ZOMBIE


def test_the_key_covers_every_input_and_the_version_of_the_computation(monkeypatch):
    variants = [
        REQUEST,
        replace(REQUEST, history=replace(HISTORY, amounts=HISTORY.amounts + 1)),
        replace(REQUEST, history=replace(HISTORY, threshold=4e5)),
        replace(REQUEST, model="shared"),
        replace(REQUEST, priors=edited_priors(HISTORY.threshold, {"alpha": (2,)})),
        replace(REQUEST, mechanisms=Mechanisms(copula=False)),
        replace(REQUEST, settings=replace(BRIEF_SAMPLER, draws=201)),
        replace(REQUEST, seed=1),
    ]
    keys = [Task(fit, each).key for each in variants]
    assert Task(fit, replace(REQUEST, history=simulate().history)).key == keys[0]
    monkeypatch.setattr(tasks, "computation_version", lambda: "next")
    assert len({*keys, Task(fit, REQUEST).key}) == len(variants) + 1


def test_the_key_covers_every_file_that_a_worker_can_import():
    graph = grimp.build_graph("hagcore", exclude_type_checking_imports=True, cache_dir=None)
    imported = {Path(find_spec(name).origin) for name in graph.find_upstream_modules("hagcore.jobs.tasks")}
    assert {"formatting.py", "data.py"} <= {path.name for path in imported}
    assert imported <= set(computing_sources())


def test_after_a_restart_a_result_comes_from_the_cache_with_no_worker(pool):
    expected = pool.submit(figures()).result().pooled.var.value
    with closing(Pool(Store())) as restarted:
        assert restarted.submit(figures()).result(0).pooled.var.value == expected
        assert restarted.worker_ids() == []


def test_two_users_share_one_job_and_one_cancel_does_not_end_it(pool):
    mine, yours = pool.submit(long_fit(1, 2000)), pool.submit(long_fit(1, 2000))
    until_sampling(pool, mine)
    assert len(pool._jobs) == 1
    assert mine.cancel()
    assert yours.result().posterior.parameters["xi"].shape == (4, 2000)


def test_a_cancel_stops_the_sampler_and_stores_nothing(pool, monkeypatch):
    monkeypatch.setattr(pool_module, "_CANCEL_GRACE_SECONDS", 600)
    task = long_fit(2)
    ticket = pool.submit(task)
    until_sampling(pool, ticket)
    job, workers = pool._jobs[ticket.key], pool.worker_ids()
    assert ticket.cancel()
    wait_until(lambda: job.worker is None)
    assert job.progress.done < job.progress.total / 2
    assert (pool.store.get(task.key), pool.worker_ids()) == (None, workers)


def test_a_worker_that_ignores_a_cancel_is_ended(tmp_path):
    with closing(Pool(Store(tmp_path), workers=1)) as own:
        ticket = own.submit(Task(assess, paper_state(), RiskSettings(rate_cap=None, method="plain"), NO_CHANGE))
        wait_until(lambda: own.progress(ticket).total)
        (pid,) = own.worker_ids()
        psutil.Process(pid).suspend()
        ticket.cancel()
        wait_until(lambda: is_gone(pid))
        assert own.submit(figures()).result().pooled.var.value > 0


def test_a_worker_killed_in_a_fit_gives_a_message_and_a_working_retry(pool):
    task = long_fit(3, 1500)
    ticket = pool.submit(task)
    until_sampling(pool, ticket)
    psutil.Process(pool._jobs[ticket.key].worker.pid).kill()
    with pytest.raises(JobError, match="stopped before it finished"):
        ticket.result()
    assert pool.store.get(task.key) is None
    assert pool.submit(task).result().posterior.parameters["xi"].shape == (4, 1500)


def test_thirty_sessions_queue_within_the_workers(pool):
    with ThreadPoolExecutor(30) as sessions:
        tickets = list(sessions.map(lambda seed: pool.submit(figures(100 + seed)), range(30)))
    assert any(pool.progress(ticket).stage == "queued" for ticket in tickets)
    most = 0
    while not all(ticket.done() for ticket in tickets):
        most = max(most, len(pool.worker_ids()))
        time.sleep(0.05)
    assert (most, [ticket.result().settings.seed for ticket in tickets]) == (2, list(range(100, 130)))


def test_a_full_queue_refuses_more_with_a_message(pool, monkeypatch):
    monkeypatch.setattr(pool_module, "MAX_QUEUED_BYTES", 0)
    first, second = pool.submit(long_fit(4)), pool.submit(long_fit(5))
    first.cancel()
    with pytest.raises(JobError, match="no room"):
        second.result(0)


def test_bad_input_found_by_a_worker_stays_an_input_error(pool):
    with pytest.raises(InputError, match="not above the threshold"):
        pool.submit(figures(largest_loss=1.0)).result()


def test_without_a_usable_cache_results_still_arrive(tmp_path):
    (tmp_path / "a file").touch()
    with closing(Pool(Store(tmp_path / "a file"), workers=1)) as own:
        assert own.submit(figures()).result().pooled.var.value > 0
        assert "cannot be used" in own.store.problem


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize("ending", ["SIGINT", "SIGKILL"])
def test_no_worker_outlives_its_parent(ending):
    command = [sys.executable, "-m", "hagcore", "study", "--replications", "50", "--seed", "77"]
    parent = subprocess.Popen(
        command, stderr=subprocess.PIPE, text=True, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    )
    workers = wait_until(lambda: len(found := psutil.Process(parent.pid).children()) == 2 and found)
    parent.send_signal(getattr(signal, ending))
    assert "Traceback" not in parent.communicate()[1]
    assert wait_until(lambda: all(is_gone(worker.pid) for worker in workers))
