"""What a user sees when the server, a worker or the cache fails."""

import psutil
from playwright.sync_api import expect

from tests.support import wait_until
from tests.ui.browser import PAGES, Server


def test_a_sub_page_can_be_a_new_servers_first_and_a_restart_is_explained(visit, tmp_path):
    first = Server(tmp_path)
    try:
        tab = visit(f"{first.url}/results")
        expect(tab.page.get_by_test_id("stTopNavLink").filter(visible=True)).to_have_count(len(PAGES))
        tab.press("Fit models")
        workers = first.workers()
        assert first.listens_locally_only()
    finally:
        first.stop()
    assert len(workers) == 2
    wait_until(lambda: not any(worker.is_running() and worker.status() != psutil.STATUS_ZOMBIE for worker in workers))
    second = Server(tmp_path, first.port)
    try:
        tab.page.reload()
        tab.see("the server was restarted")
        tab.see("Not fitted yet")
    finally:
        second.stop()


def fit_one_model(tab):
    tab.press("Independent")
    tab.press("Shared factor")
    tab.page.get_by_role("button", name="Fit models").click()


def test_a_killed_worker_and_a_damaged_cache_are_explained_and_mended(server, visit):
    first, second = (visit(f"{server.url}/settings?seed=41") for _ in range(2))
    fit_one_model(first)
    first.see("still running")
    for worker in server.workers():
        worker.kill()
    first.see("The worker process stopped before it finished")
    first.press("Try again")
    first.see("Fitted and converged")

    for entry in server.cache.rglob("*.val"):
        entry.write_bytes(entry.read_bytes()[:-1])
    fit_one_model(second)
    second.see("A cached result was damaged")
    second.finish()
    assert second.metric("VaR at 99.9%") == first.metric("VaR at 99.9%")

    second.open("settings")
    second.press("Clear the cache")
    second.see("It holds 0 results")
