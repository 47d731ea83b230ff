"""How long the dashboard takes to answer, in Chromium, with a finished fit: python -m benchmarks.pages"""

import statistics
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import psutil
from playwright.sync_api import sync_playwright

from benchmarks.measuring import loss_file, row
from tests.ui.browser import PAGES, Server, Tab, launch

# From the user's input until the script has run and the page has stopped changing, by the page's own clock.
_STOPWATCH = """() => { window.timing = new Promise(resolve => {
    let start, ran = false, last, quiet;
    const app = document.querySelector('[data-testid=stApp]');
    for (const name of ['pointerdown', 'keydown']) addEventListener(name, () => start = performance.now(), true);
    const observer = new MutationObserver(() => {
        const running = app.dataset.testScriptState === 'running';
        ran ||= running; last = performance.now(); clearTimeout(quiet);
        if (ran && !running) quiet = setTimeout(() => { observer.disconnect(); resolve(last - start); }, 500);
    });
    observer.observe(app, {childList: true, subtree: true, attributeFilter: ['data-test-script-state']});
})}"""


def timed(tab: Tab, action: Callable[[], object]) -> float:
    tab.page.evaluate(_STOPWATCH)
    action()
    return float(tab.page.evaluate("window.timing")) / 1000


def report(label: str, times: list[float]) -> None:
    row(label, f"{statistics.median(times):.2f} s", "under 1 s", statistics.median(times) < 1)


def seconds_to_stop(tab: Tab, server: Server) -> float:
    """From pressing Cancel in mid-fit until the workers fall idle."""
    workers = psutil.Process(server.process.pid).children()
    tab.fill("Threshold", 510_000)
    tab.press("Fit models")
    tab.see("Hawkes-AR-Gumbel fit: sampling")
    tab.sidebar.get_by_role("button", name="Cancel").click()
    started, used = time.perf_counter(), -1.0
    while (now := sum(worker.cpu_times().user for worker in workers)) != used:
        used = now
        time.sleep(0.1)
    return time.perf_counter() - started


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        server, browser = Server(Path(folder)), launch(playwright)
        try:
            first, tab = Tab(browser, server.url), Tab(browser, server.url)
            for each in (first, tab):
                each.upload(loss_file("simulated_study.csv"))
                each.fill("Threshold", 500_000)
            first.press("Fit models")
            first.finish()
            first.close()
            report("A cached result on screen", [timed(tab, lambda: tab.press("Fit models"))])
            for name in PAGES:
                tab.open(name)
                tab.finish()
            rounds = [[timed(tab, lambda name=name: tab.open(name)) for name in PAGES] for _ in range(3)]
            for name, times in zip(PAGES, zip(*rounds, strict=True), strict=True):
                report(f"Switch to {name}", list(times))
            tab.open("results")
            report(
                "Change the view", [timed(tab, lambda v=v: tab.press(v)) for v in ("Long-run year", "Next year") * 2]
            )
            tab.open("scenarios")
            report("Move a what-if on a fit", [timed(tab, lambda: tab.slide("Stress, in SDs", 1)) for _ in range(3)])
            stopping = seconds_to_stop(tab, server)
            row("Cancel", f"{stopping:.2f} s", "under 2 s", stopping < 2)
            teacher = Tab(browser, server.url)
            report(
                "Move a process slider",
                [timed(teacher, lambda: teacher.slide("Tail heaviness ξ", 1)) for _ in range(3)],
            )
        finally:
            server.stop()


if __name__ == "__main__":
    main()
