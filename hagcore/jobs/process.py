"""The parent's side of one worker process."""

import contextlib
import os
import subprocess
import sys
import threading
from pathlib import Path

from hagcore.codec import decode
from hagcore.errors import InputError
from hagcore.jobs.wire import Message, receive, send
from hagcore.progress import CancelledError, Listener, Progress

# The work is parallel by chain and by worker; threads inside each matrix product would only compete.
_ONE_BLAS_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}
_LAUNCH = "import sys; sys.path.append(sys.argv[1]); from hagcore.jobs.worker import main; main(*sys.argv[2:])"


class JobError(RuntimeError):
    """A job failed through no fault in its input. The message is fit to show, and a retry may work."""


class WorkerProcess:
    def __init__(self, eager: bool = False) -> None:
        """An eager one imports the sampler at once, and not when its first fit comes."""
        package_home = str(Path(__file__).resolve().parents[2])
        try:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-c", _LAUNCH, package_home, *["eager"] * eager],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=_ONE_BLAS_THREAD | dict(os.environ),
                # Ctrl-C is for the parent, which then ends its workers.
                process_group=0 if os.name == "posix" else None,
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
            )
        except OSError as error:
            raise JobError(f"A worker process could not start ({error}). Free some memory and try again.") from error
        assert self._process.stdin and self._process.stdout
        self._to_worker = self._process.stdin
        self._from_worker = self._process.stdout
        self._sending = threading.Lock()

    @property
    def pid(self) -> int:
        return self._process.pid

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def run(self, packed: bytes, listener: Listener) -> bytes:
        """Run one task to its end and return the encoded result."""
        try:
            self._send(Message.TASK, packed)
            message, body = receive(self._from_worker)
            while message is Message.PROGRESS:
                listener(decode(body, Progress))
                message, body = receive(self._from_worker)
        except (EOFError, OSError) as error:
            self.kill()
            raise JobError(
                "The worker process stopped before it finished, perhaps for lack of memory. "
                "Nothing partial was kept. Try again."
            ) from error
        match message:
            case Message.RESULT:
                return body
            case Message.CANCELLED:
                raise CancelledError
            case Message.REFUSED:
                raise InputError(body.decode())
        raise JobError(f"The computation failed ({body.decode()}). Try again, or with another seed.")

    def interrupt(self) -> None:
        with contextlib.suppress(OSError, ValueError):
            self._send(Message.CANCEL)

    def kill(self) -> None:
        self._process.kill()
        self._process.wait()

    def close(self) -> None:
        self.kill()
        for pipe in (self._to_worker, self._from_worker):
            with contextlib.suppress(OSError):
                pipe.close()

    def _send(self, message: Message, body: bytes = b"") -> None:
        with self._sending:
            send(self._to_worker, message, body)


_started_ahead: list[WorkerProcess] = []


def start_ahead() -> None:
    """Two workers that do their imports while this process does its own. Unused, they end with it."""
    with contextlib.suppress(JobError):
        _started_ahead.extend(WorkerProcess(eager=True) for _ in range(2))


def new_worker() -> WorkerProcess:
    return _started_ahead.pop() if _started_ahead else WorkerProcess()
