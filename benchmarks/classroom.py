"""Thirty browsers press Fit models together: python -m benchmarks.classroom"""

import tempfile
import time
from pathlib import Path

import psutil
from playwright.sync_api import sync_playwright

from benchmarks.measuring import row
from tests.ui.browser import Server, Tab, launch

SESSIONS, SET_UPS = 30, 5
PATIENCE_SECONDS = 900


def watch(server: Server, tabs: list[Tab]) -> tuple[int, float]:
    """The most workers and the most megabytes, server included, until every tab has its result."""
    most_workers, most_bytes, waiting, started = 0, 0, list(tabs), time.perf_counter()
    while waiting:
        assert time.perf_counter() - started < PATIENCE_SECONDS, f"{len(waiting)} sessions have no result"
        workers = server.workers()
        used = sum(process.memory_info().rss for process in (psutil.Process(server.process.pid), *workers))
        most_workers, most_bytes = max(most_workers, len(workers)), max(most_bytes, used)
        while waiting and waiting[0].sidebar.get_by_text("Fitted and converged").count():
            waiting.pop(0)
        time.sleep(0.5)
    return most_workers, most_bytes / 2**20


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        server, browser = Server(Path(folder)), launch(playwright)
        try:
            tabs = [Tab(browser, f"{server.url}/settings?seed={index % SET_UPS}") for index in range(SESSIONS)]
            started = time.perf_counter()
            for tab in tabs:
                tab.page.get_by_role("button", name="Fit models").dispatch_event("click")
            workers, megabytes = watch(server, tabs)
            row(f"{SESSIONS} sessions, {SET_UPS} set-ups: all fitted after", f"{time.perf_counter() - started:.0f} s")
            row("Most workers; most memory with the server", f"{workers}; {megabytes:,.0f} MB")
            answers = [tab.metric("VaR at 99.9%") for tab in tabs]
            assert answers == answers[:SET_UPS] * (SESSIONS // SET_UPS), "equal set-ups gave different figures"
            assert server.complaints() == [], server.complaints()
        finally:
            server.stop()


if __name__ == "__main__":
    main()
