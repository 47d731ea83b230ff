from hagcore.ui.state import session
from hagcore.ui.state.session import Workspaces
from hagcore.ui.state.uploads import open_example
from hagcore.ui.state.workspace import Upload


def test_a_workspace_needs_both_the_cookie_and_the_tab(pool):
    workspaces = Workspaces(pool)
    mine = workspaces.open("secret", "tab", expected=False)
    assert workspaces.open("secret", "tab", expected=True) is mine
    assert mine not in (workspaces.open("other", "tab", True), workspaces.open("secret", "other", True))


def test_the_longest_unused_upload_makes_room(pool, monkeypatch):
    monkeypatch.setattr(session, "MAX_UPLOAD_BYTES", 25)
    workspaces = Workspaces(pool)
    for tab in "abac":
        workspaces.open("secret", tab, False).upload = Upload("losses.csv", bytes(10))
    kept = [workspaces.open("secret", tab, True).upload is not None for tab in "cab"]
    assert kept == [True, True, False]


def test_the_example_takes_no_room_however_many_open_it(pool, monkeypatch):
    monkeypatch.setattr(session, "MAX_UPLOAD_BYTES", 25)
    workspaces = Workspaces(pool)
    for tab in "abc":
        open_example(workspaces.open("secret", tab, False))
    assert all(workspaces.open("secret", tab, True).example_run for tab in "abc")
