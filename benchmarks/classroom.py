"""Thirty visitors press Fit models together: python -m benchmarks.classroom"""

import asyncio
import tempfile
import time
from contextlib import AsyncExitStack
from pathlib import Path

import numpy as np
import psutil
from websockets.asyncio.client import connect

from benchmarks.measuring import row
from benchmarks.visitor import Visitor
from tests.ui.browser import Server

SESSIONS = 30
SET_UPS = 5
PATIENCE_SECONDS = 500


async def fit(visitor: Visitor) -> None:
    await visitor.draw(press="Fit models")
    await visitor.follow_jobs()
    assert any("Fitted and converged" in text for text in visitor.texts), visitor.texts


async def hold_class(server: Server) -> None:
    async with AsyncExitStack() as stack:
        visitors = []
        for index in range(SESSIONS):
            address = f"ws://localhost:{server.port}/_stcore/stream"
            socket = await stack.enter_async_context(connect(address, max_size=None, proxy=None))
            visitors.append(Visitor(socket, f"seed={index % SET_UPS}"))
            await visitors[-1].draw()
        started = time.perf_counter()
        most_workers = 0
        most_bytes = 0
        fits = asyncio.gather(*map(fit, visitors))
        while not fits.done():
            workers = server.workers()
            used = sum(process.memory_info().rss for process in (psutil.Process(server.process.pid), *workers))
            most_workers = max(most_workers, len(workers))
            most_bytes = max(most_bytes, used)
            await asyncio.sleep(0.5)
        await fits
    row(f"{SESSIONS} sessions, {SET_UPS} set-ups: all fitted after", f"{time.perf_counter() - started:.0f} s")
    row("Most workers; most memory with the server", f"{most_workers}; {most_bytes / 2**20:,.0f} MB")
    median, slow = np.quantile([each for visitor in visitors for each in visitor.poll_seconds], [0.5, 0.95])
    row("The server's answer to a poll: median, 95th percentile", f"{median:.2f} s, {slow:.2f} s")
    pages = [visitor.texts for visitor in visitors]
    assert pages == pages[:SET_UPS] * (SESSIONS // SET_UPS), "equal set-ups gave different figures"
    assert pages[0] != pages[1], "different set-ups gave the same figures"


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        server = Server(Path(folder))
        try:
            asyncio.run(asyncio.wait_for(hold_class(server), PATIENCE_SECONDS))
            assert server.complaints() == [], server.complaints()
        finally:
            server.stop()


if __name__ == "__main__":
    main()
