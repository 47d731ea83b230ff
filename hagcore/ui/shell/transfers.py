"""Keeps a download or an upload alive while its page is drawn again, as pages are whenever a job ends.

As a page reruns, Streamlit drops what its buttons would build, and any reply that it has not yet sent. It drops a
built file once any two scripts have ended. A click or a fetch that is on its way then fails, or waits in vain.
"""

import threading
import time
from collections.abc import Callable

from streamlit import runtime
from streamlit.runtime import forward_msg_queue
from streamlit.runtime.media_file_manager import MediaFileManager

GRACE_SECONDS = 30.0
_HOLDER = "hagcore downloads"
_PRIVATE_PARTS = ("_lock", "_file_metadata", "_deferred_callables", "_files_by_session_and_coord")
_REPLIES = frozenset({"backend_operation_response", "file_urls_response"})
_installing = threading.Lock()


class PatientSweep:
    """Streamlit's sweep, after a stand-in session has claimed all that was in use or made a moment ago."""

    def __init__(self, files: MediaFileManager, clock: Callable[[], float] = time.monotonic) -> None:
        self._files = files
        self._sweep = files.remove_orphaned_files
        self._clock = clock
        self._unused_since: dict[str, tuple[object, float]] = {}

    def __call__(self) -> None:
        with self._files._lock:
            claims = self._files._files_by_session_and_coord
            claims.pop(_HOLDER, None)
            entries = {**self._files._file_metadata, **self._files._deferred_callables}
            in_use = {name for session in claims.values() for name in session.values()}
            expired = self._expired({name: entry for name, entry in entries.items() if name not in in_use})
            # Also what is in use, since a rerun may let go of it before the sweep takes the lock.
            claims[_HOLDER] = {name: name for name in entries.keys() - expired}
        self._sweep()

    def _expired(self, unused: dict[str, object]) -> set[str]:
        now = self._clock()
        known = self._unused_since
        # A file is named by its content, so only its entry tells that it was built anew.
        self._unused_since = {
            name: known[name] if name in known and known[name][0] is entry else (entry, now)
            for name, entry in unused.items()
        }
        return {name for name, (_, since) in self._unused_since.items() if now - since > GRACE_SECONDS}


def keep_through_reruns() -> None:
    """Once for the server. A Streamlit that keeps its replies or its files another way is left as it is."""
    if hasattr(forward_msg_queue, "_LIFECYCLE_MSG_TYPES"):
        forward_msg_queue._LIFECYCLE_MSG_TYPES |= _REPLIES
    if not runtime.exists():
        return
    files = runtime.get_instance().media_file_mgr
    with _installing:
        known = all(hasattr(files, part) for part in _PRIVATE_PARTS)
        if known and not isinstance(files.remove_orphaned_files, PatientSweep):
            files.remove_orphaned_files = PatientSweep(files)  # type: ignore[method-assign]
