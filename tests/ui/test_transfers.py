"""A download or an upload outlives a rerun, and a download is then let go."""

import weakref

import pytest
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from streamlit.runtime.forward_msg_queue import ForwardMsgQueue
from streamlit.runtime.media_file_manager import MediaFileManager
from streamlit.runtime.memory_media_file_storage import MemoryMediaFileStorage

from hagcore import read_losses
from hagcore.ui.shell.transfers import GRACE_SECONDS, PatientSweep, keep_through_reruns

_HOLD_NEXT_MESSAGE = """() => {
    const send = WebSocket.prototype.send
    WebSocket.prototype.send = function (message) {
        const copy = message.slice()
        WebSocket.prototype.send = send
        window.sendHeld = () => send.call(this, copy)
    }
}"""


class Files:
    """Streamlit's own store, on a clock that the test moves."""

    def __init__(self):
        self.now = 0.0
        self.manager = MediaFileManager(MemoryMediaFileStorage("/media"))
        self.sweep = PatientSweep(self.manager, lambda: self.now)

    def wait(self, seconds):
        self.sweep()
        self.now += seconds
        self.sweep()

    def button(self, build=lambda: b"report"):
        return self.manager.add_deferred(build, "text/plain", "1.2")

    def click(self, button):
        return self.manager.execute_deferred(button).rpartition("/")[2]

    def fetch(self, name):
        return getattr(self.manager.read_file(name), "content", None)


@pytest.fixture
def files():
    return Files()


def test_a_button_of_a_page_that_lay_idle_works_just_after_a_rerun(files):
    button = files.button()
    files.wait(100 * GRACE_SECONDS)
    files.manager.clear_session_refs()
    files.wait(GRACE_SECONDS - 1)
    assert files.fetch(files.click(button)) == b"report"


def test_a_built_file_outlasts_the_polls_of_a_class_and_then_goes(files):
    name = files.click(files.button())
    for _ in range(30):
        files.wait(0.1)
    assert files.fetch(name) == b"report"
    files.wait(GRACE_SECONDS)
    files.sweep()
    assert files.fetch(name) is None


def test_the_same_file_built_again_has_its_time_again(files):
    button = files.button()
    name = files.click(button)
    files.wait(GRACE_SECONDS - 1)
    assert files.click(button) == name
    files.wait(GRACE_SECONDS - 1)
    files.sweep()
    assert files.fetch(name) == b"report"


def test_what_an_old_button_held_is_freed(files):
    def build():
        return b"losses"

    held = weakref.ref(build)
    files.button(build)
    del build
    files.manager.clear_session_refs()
    files.wait(GRACE_SECONDS + 1)
    files.sweep()
    assert held() is None


def test_a_rerun_drops_the_unsent_page_but_no_reply_that_the_browser_waits_for():
    download, upload, page = ForwardMsg(), ForwardMsg(), ForwardMsg()
    download.backend_operation_response.deferred_file.url = "/media/report.html"
    upload.file_urls_response.response_id = "losses.csv"
    page.delta.new_element.markdown.body = "Old figures"
    queue = ForwardMsgQueue()
    for message in (download, page, upload):
        queue.enqueue(message)
    keep_through_reruns()
    queue.clear(retain_lifecycle_msgs=True)
    assert queue.flush() == [download, upload]


def test_a_click_that_a_rerun_overtakes_still_downloads(server, visit, tmp_path):
    tab = visit(server.url)
    tab.page.evaluate(_HOLD_NEXT_MESSAGE)
    tab.press("Template")
    tab.fill("Threshold", 600000)
    with tab.page.expect_download() as caught:
        tab.page.evaluate("sendHeld()")
    caught.value.save_as(tmp_path / "template.csv")
    assert read_losses(tmp_path / "template.csv").rows > 0
