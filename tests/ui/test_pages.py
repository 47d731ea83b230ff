from hagcore.ui.server import app_script
from hagcore.ui.state import navigation
from tests.ui.browser import PAGES


def test_every_script_is_a_step_and_passes_through_the_frame():
    """The frame is what lets a page be the first that a new server serves."""
    scripts = {path.stem: path.read_text("utf-8") for path in app_script().with_name("pages").glob("*.py")}
    assert list(navigation.PAGES) == PAGES
    assert sorted(scripts) == sorted(PAGES)
    assert all(f'frame.page("{name}")' in source for name, source in scripts.items())
