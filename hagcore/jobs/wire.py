"""The messages that pass between the pool and a worker process."""

import struct
from enum import IntEnum
from typing import IO

_HEADER = struct.Struct("<BQ")


class Message(IntEnum):
    # To the worker.
    TASK = 1
    CANCEL = 2
    # From the worker. Each task gets any number of PROGRESS and then one of the rest.
    PROGRESS = 3
    RESULT = 4
    REFUSED = 5
    FAILED = 6
    CANCELLED = 7


def send(pipe: IO[bytes], message: Message, body: bytes = b"") -> None:
    pipe.write(_HEADER.pack(message, len(body)))
    pipe.write(body)
    pipe.flush()


def receive(pipe: IO[bytes]) -> tuple[Message, bytes]:
    """The next whole message. One that is cut short raises EOFError, so part of a result is never seen."""
    message, size = _HEADER.unpack(_read(pipe, _HEADER.size))
    return Message(message), _read(pipe, size)


def _read(pipe: IO[bytes], size: int) -> bytes:
    data = pipe.read(size)
    if len(data) < size:
        raise EOFError
    return data
