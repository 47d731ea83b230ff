"""What a browser asks of the server, without the drawing, which in real use is done on other machines."""

import asyncio
import time

from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ClientState_pb2 import ClientState
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from websockets.asyncio.client import ClientConnection


class Visitor:
    def __init__(self, socket: ClientConnection, query: str) -> None:
        self._socket = socket
        self._place = ClientState(query_string=query)
        self._buttons: dict[str, str] = {}
        self._poll: tuple[str, float] | None = None
        self.texts: list[str] = []
        self.poll_seconds: list[float] = []

    async def draw(self, press: str | None = None, fragment: str = "") -> None:
        request = BackMsg(rerun_script=self._place)
        request.rerun_script.fragment_id = fragment
        request.rerun_script.is_auto_rerun = bool(fragment)
        if press:
            request.rerun_script.widget_states.widgets.add(id=self._buttons[press], trigger_value=True)
        await self._socket.send(request.SerializeToString())
        while True:
            message = ForwardMsg.FromString(await self._socket.recv(decode=False))
            self._take(message)
            if message.HasField("script_finished") and message.script_finished != ForwardMsg.FINISHED_EARLY_FOR_RERUN:
                return

    async def follow_jobs(self) -> None:
        """Poll as often as the page asks, until it no longer does."""
        while self._poll:
            fragment, interval = self._poll
            await asyncio.gather(self._timed_poll(fragment), asyncio.sleep(interval))

    async def _timed_poll(self, fragment: str) -> None:
        started = time.perf_counter()
        await self.draw(fragment=fragment)
        self.poll_seconds.append(time.perf_counter() - started)

    def _take(self, message: ForwardMsg) -> None:
        element = message.delta.new_element
        assert not element.HasField("exception"), element.exception.message
        if message.HasField("page_config_changed"):  # the whole page is drawn anew
            self._poll = None
            self.texts = []
        elif message.HasField("navigation"):
            self._place.page_script_hash = message.navigation.page_script_hash
        elif message.HasField("page_info_changed"):
            self._place.query_string = message.page_info_changed.query_string
        elif message.HasField("auto_rerun"):
            self._poll = message.auto_rerun.fragment_id, message.auto_rerun.interval
        elif element.HasField("button"):
            self._buttons[element.button.label] = element.button.id
        elif element.HasField("markdown") or element.HasField("metric"):
            self.texts.append(element.markdown.body or element.metric.body)
