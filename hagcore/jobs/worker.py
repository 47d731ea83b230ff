"""A worker process: runs the tasks that arrive on standard input, one at a time.

It is started as a program of its own, because Streamlit runs the app as `__main__`, which multiprocessing
would import again, and because forking a threaded server is unsafe.
"""

import contextlib
import gc
import importlib
import os
import queue
import threading
from typing import IO

from hagcore.jobs.imports import quick_imports
from hagcore.jobs.wire import Message, receive, send

_NICENESS = 10
# Importing and compiling make millions of small objects, and Python's usual pace of collection slows both.
_RARE_COLLECTIONS = 20_000


def main(eager: str = "") -> None:
    inbound, outbound = _claim_pipes()
    if hasattr(os, "nice"):
        os.nice(_NICENESS)  # pages come first
    gc.set_threshold(_RARE_COLLECTIONS)
    inbox: queue.SimpleQueue[tuple[bytes, threading.Event]] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(inbound, inbox), daemon=True).start()
    if eager:
        # The job that needs it fails again, where someone sees the reason.
        with quick_imports(), contextlib.suppress(Exception):
            from hagcore.inference.fitting import import_sampler

            import_sampler()
            importlib.import_module("hagcore.jobs.tasks")
    with contextlib.suppress(BrokenPipeError):
        while True:
            send(outbound, *_run(*inbox.get(), outbound))
    os._exit(0)


def _claim_pipes() -> tuple[IO[bytes], IO[bytes]]:
    """Move the pipes off the standard streams, where a library's print would corrupt them."""
    inbound = os.fdopen(os.dup(0), "rb")
    outbound = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    return inbound, outbound


def _listen(inbound: IO[bytes], inbox: queue.SimpleQueue[tuple[bytes, threading.Event]]) -> None:
    cancelled = threading.Event()
    with contextlib.suppress(EOFError, OSError):
        while True:
            message, body = receive(inbound)
            if message is Message.CANCEL:
                cancelled.set()
            else:
                cancelled = threading.Event()
                inbox.put((body, cancelled))
    # The pipe closes however the parent ends, so no worker outlives it.
    os._exit(0)


def _run(packed: bytes, cancelled: threading.Event, outbound: IO[bytes]) -> tuple[Message, bytes]:
    # Imported here so that the parent is watched from the first moment.
    from hagcore.codec import encode
    from hagcore.errors import InputError
    from hagcore.jobs.tasks import execute
    from hagcore.progress import CancelledError, Progress

    def listener(progress: Progress) -> None:
        if cancelled.is_set():
            raise CancelledError
        send(outbound, Message.PROGRESS, encode(progress))

    try:
        return Message.RESULT, execute(packed, listener)
    except CancelledError:
        return Message.CANCELLED, b""
    except InputError as error:
        return Message.REFUSED, str(error).encode()
    except Exception as error:
        return Message.FAILED, f"{type(error).__name__}: {error}".encode()
