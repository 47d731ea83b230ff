"""Parsing in a process of its own, bounded in memory and time, so that no file can stop the one that asked."""

import contextlib
import math
import os
import re
import signal
import subprocess
import sys
import threading
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from hagcore.codec import decode, encode
from hagcore.errors import InputError, PassingError
from hagcore.losses.options import ChoiceNeededError
from hagcore.losses.reading.formats import parse
from hagcore.losses.reading.sheet import Column, Sheet

MEMORY_BYTES = 3 * 2**30
CPU_SECONDS = 15.0
CPU_SECONDS_PER_MB = 4.0
# The limit by the clock, as a multiple of that on CPU time. On a busy machine a low priority gets little of it.
PATIENCE = 20.0
LONGEST_WAIT = 3600.0
_AT_ONCE = threading.BoundedSemaphore(2)
_LAUNCH = "import sys; sys.path.append(sys.argv[1]); from hagcore.losses.reading.sandbox import serve; serve()"
# Threads and arenas reserve address space, which is what the bound counts.
_FRUGAL = {
    "OPENBLAS_NUM_THREADS": "1",
    "OMP_NUM_THREADS": "1",
    "MALLOC_ARENA_MAX": "2",
    "ARROW_DEFAULT_MEMORY_POOL": "system",
}
_FACTS = ("name", "hidden", "counts_from_1904", "blind", "notes", "by_commas", "headed")
_REMEDY = "Delete stray cells and the sheets that you do not need, or save the losses as CSV."
_TOO_LARGE = f"The file needs over {MEMORY_BYTES >> 30} GB of memory to open. {_REMEDY}"
# What Rust and C++ print as they abort for want of memory.
_NO_MEMORY = re.compile(rb"memory allocation of|bad_alloc|MemoryError|Cannot allocate memory")
_KILLED = -9
# The status after SIGXCPU, and the exit code that stands for it where there is no such signal.
_CPU_SIGNAL = -getattr(signal, "SIGXCPU", 24)
_CPU_EXIT = 152


@dataclass(frozen=True)
class _Request:
    content: bytes
    encoding: str | None
    cpu_seconds: float


@dataclass(frozen=True)
class _PackedSheet:
    """`arrays` is an Arrow stream of everything that has one entry a row."""

    name: str | None
    arrays: bytes
    columns: tuple[tuple[int, bool], ...]
    hidden: bool
    counts_from_1904: bool
    blind: bool
    notes: tuple[str, ...]
    by_commas: bool
    headed: bool


@dataclass(frozen=True)
class _Reply:
    sheets: tuple[_PackedSheet, ...] = ()
    refusal: str | None = None
    option: str | None = None


def _packed(sheet: Sheet) -> _PackedSheet:
    arrays = {"lines": sheet.lines, "widths": sheet.widths, "hidden_rows": sheet.hidden_rows}
    for index, column in enumerate(sheet.columns):
        arrays |= {f"cells {index}": column.cells, f"kinds {index}": column.kinds, f"marks {index}": column.marks}
    batch = pa.record_batch({name: each for name, each in arrays.items() if each is not None})
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, batch.schema) as stream:
        stream.write(batch)
    columns = tuple((column.position, column.hidden) for column in sheet.columns)
    facts = {name: getattr(sheet, name) for name in _FACTS}
    return _PackedSheet(arrays=sink.getvalue().to_pybytes(), columns=columns, **facts)


def _unpacked(sheet: _PackedSheet) -> Sheet:
    batch = pa.ipc.open_stream(sheet.arrays).read_next_batch()
    arrays = dict(zip(batch.schema.names, batch.columns, strict=True))

    def numbers(name: str) -> Any:
        return np.asarray(arrays[name].to_numpy(zero_copy_only=False)) if name in arrays else None

    columns = tuple(
        Column(arrays[f"cells {index}"], position, numbers(f"kinds {index}"), arrays.get(f"marks {index}"), hidden)
        for index, (position, hidden) in enumerate(sheet.columns)
    )
    by_row = {name: numbers(name) for name in ("lines", "widths", "hidden_rows")}
    return Sheet(columns=columns, **by_row, **{name: getattr(sheet, name) for name in _FACTS})


def _set_limit(name: str, soft: int, hard: int) -> bool:
    """Whether the system took the limit. Windows has none, and macOS refuses or ignores the one on memory."""
    try:
        import resource

        kind = getattr(resource, name)
        given = resource.getrlimit(kind)[0]
        resource.setrlimit(
            kind, (soft, hard) if given == resource.RLIM_INFINITY else (min(soft, given), min(hard, given))
        )
    except (ImportError, AttributeError, ValueError, OSError):
        return False
    return True


def _exit_at(cpu_seconds: float) -> None:
    """A thread cannot interrupt compiled code that holds the interpreter. The parent's clock ends that."""
    while time.process_time() < cpu_seconds:
        time.sleep(0.1)
    os._exit(_CPU_EXIT)


def _limit_self(cpu_seconds: float) -> None:
    with contextlib.suppress(AttributeError, OSError):
        os.nice(5)
    deadline = math.ceil(time.process_time() + cpu_seconds)  # starting Python is not the file's doing
    # The soft limit sends SIGXCPU. The hard one sends SIGKILL, which would not tell the cause.
    if not _set_limit("RLIMIT_CPU", deadline, deadline + 5):
        threading.Thread(target=_exit_at, args=(deadline,), daemon=True).start()
    _set_limit("RLIMIT_CORE", 0, 0)
    _set_limit("RLIMIT_AS", MEMORY_BYTES, MEMORY_BYTES)


def _reader_failed(how: str) -> str:
    return (
        f"hagcore's reader failed on this file ({how}). The file may be sound. Save it again as CSV or .xlsx, and "
        "report the fault if it stays."
    )


def _why_it_stopped(status: int, printed: bytes, cpu_seconds: float) -> InputError:
    if status in (_CPU_SIGNAL, _CPU_EXIT):
        return InputError(
            f"The file needs over {cpu_seconds:.0f} seconds of CPU time to open, the limit for its size. {_REMEDY}"
        )
    if _NO_MEMORY.search(printed):
        return InputError(_TOO_LARGE)
    if status == _KILLED:
        return PassingError("The system stopped the process that opens the file, perhaps to free memory. Try again.")
    if b"Traceback" in printed:  # `serve` catches whatever a file raises
        reason = printed.decode(errors="replace").strip().splitlines()[-1][:200]
        return PassingError(
            f"The process that opens files could not start ({reason}). The file is not at fault. Install hagcore again."
        )
    return InputError(_reader_failed(f"signal {-status}" if status < 0 else f"exit code {status}"))


def serve() -> None:
    request = decode(sys.stdin.buffer.read(), _Request)
    _limit_self(request.cpu_seconds)
    try:
        reply = _Reply(tuple(map(_packed, parse(request.content, request.encoding))))
    except InputError as error:
        reply = _Reply(refusal=str(error), option=getattr(error, "option", None))
    except MemoryError:
        reply = _Reply(refusal=_TOO_LARGE)
    except Exception as error:  # its message may quote the losses
        reply = _Reply(refusal=_reader_failed(type(error).__name__))
    sys.stdout.buffer.write(encode(reply))
    sys.stdout.buffer.flush()


def read_apart(content: bytes, encoding: str | None) -> list[Sheet]:
    command = [sys.executable, "-P", "-c", _LAUNCH, str(Path(__file__).resolve().parents[3])]
    cpu_seconds = CPU_SECONDS + CPU_SECONDS_PER_MB * len(content) / 2**20
    try:
        with _AT_ONCE:
            done = subprocess.run(
                command,
                input=encode(_Request(content, encoding, cpu_seconds)),
                capture_output=True,
                env=dict(os.environ) | _FRUGAL,
                timeout=min(PATIENCE * cpu_seconds, LONGEST_WAIT),
                check=True,
            )
    except subprocess.TimeoutExpired as error:
        raise PassingError(
            f"The file was not open after {error.timeout:.0f} seconds, perhaps because the machine is busy. The file "
            "may be sound. Try again."
        ) from None
    except subprocess.CalledProcessError as error:
        raise _why_it_stopped(error.returncode, error.stderr, cpu_seconds) from None
    except OSError as error:
        raise PassingError(f"No process could be started to open the file ({error.strerror}). Try again.") from error
    reply = decode(done.stdout, _Reply)
    if reply.refusal:
        raise ChoiceNeededError(reply.refusal, reply.option) if reply.option else InputError(reply.refusal)
    return list(map(_unpacked, reply.sheets))
