import os

import pytest

from hagcore.jobs.tasks import execute, warm_up_tasks
from hagcore.progress import ignore_progress
from tests.ui.browser import Server, Tab, find_chromium, launch


@pytest.fixture(scope="session")
def browser():
    if find_chromium() is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not on the PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield launch(playwright)


@pytest.fixture(scope="session")
def server(browser, tmp_path_factory, cache_folder):
    for task in warm_up_tasks(0):  # or the server and both its workers would each compile the same
        execute(task.packed, ignore_progress)
    running = Server(tmp_path_factory.mktemp("server"), cache=cache_folder)
    yield running
    running.stop()
    assert running.complaints() == []


@pytest.fixture
def visit(browser):
    tabs = []

    def new_visitor(url, without=(), scheme="light"):
        """`without` names models that the test does not need, which saves their fits and reviews."""
        tabs.append(Tab(browser, f"{url}/settings" if without else url, scheme=scheme))
        for model in without:
            tabs[-1].press(model)
        if without:
            tabs[-1].open("data")
        return tabs[-1]

    yield new_visitor
    for tab in tabs:
        tab.close()
