"""Starts the second process of an analysis, and talks to it. This module is quick to import."""

import ctypes
import logging
import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

_START = "import gc; gc.disable(); from monitor.engine.overlap.follower import main; main()"
_PIPE_BYTES, _LOGGED_BYTES = 2**20, 2**14
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3
_waiting: list["SecondProcess"] = []
_log = logging.getLogger(__name__)


class SecondProcess:
    """A thread writes the requests and another reads the answers, so that a full pipe holds nothing up."""

    def __init__(self) -> None:
        path = os.pathsep.join(entry for entry in sys.path if isinstance(entry, str))  # As `import` does.
        with ExitStack() as stack:
            self._complaints = stack.enter_context(tempfile.TemporaryFile())
            # Not multiprocessing: its child would import the user's script, and run it again.
            self._child = subprocess.Popen(
                [sys.executable, "-P", "-c", _START],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=self._complaints,
                env=os.environ | {"PYTHONPATH": path, "OPENBLAS_NUM_THREADS": "1"},
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
            stack.pop_all()
        if sys.platform == "linux":
            import fcntl

            assert self._child.stdin is not None
            with suppress(OSError):  # The usual 64 kB make the two take turns many times for each request.
                fcntl.fcntl(self._child.stdin, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)
        self._writer, self._reader = (ThreadPoolExecutor(1, f"eegwatch-{job}") for job in ("send", "receive"))

    @classmethod
    def take(cls) -> "SecondProcess":
        """The one that was `started_early`, or else a new one."""
        return _waiting.pop() if _waiting else cls()

    def ask(self, request: object) -> Future[Any]:
        assert self._child.stdout is not None
        self._writer.submit(self._send, pickle.dumps(request, protocol=5))
        return self._reader.submit(pickle.load, self._child.stdout)

    def _send(self, request: bytes) -> None:
        assert self._child.stdin is not None
        self._child.stdin.write(request)
        self._child.stdin.flush()

    def close(self) -> None:
        with suppress(OSError), self._child:
            self._child.kill()
            self._writer.shutdown(cancel_futures=True)
            self._reader.shutdown(cancel_futures=True)
        with self._complaints as file:
            file.seek(0)
            if said := file.read(_LOGGED_BYTES):
                _log.warning("The second process said:\n%s", said.decode(errors="replace"))


@contextmanager
def started_early() -> Iterator[None]:
    """Let a second process do its imports while this one does its own. If nobody takes it, it is ended."""
    with suppress(OSError):
        _waiting.append(SecondProcess())
    try:
        yield
    finally:
        while _waiting:
            _waiting.pop().close()


def keep_freed_memory() -> None:
    """glibc returns a long transform's memory to the system each time, which doubles the transform's cost."""
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(_M_MMAP_THRESHOLD, 2**24)
        mallopt(_M_TRIM_THRESHOLD, 2**26)
