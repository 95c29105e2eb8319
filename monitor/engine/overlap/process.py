"""Starts the second process of an analysis, and talks to it. This module is quick to import."""

import os
import pickle
import subprocess
import sys
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import Any

_START = "import gc; gc.disable(); from monitor.engine.overlap.follower import main; main()"
# Without these, glibc returns a long transform's memory to the system each time, which doubles its cost.
_KEEP_MEMORY = {"MALLOC_MMAP_THRESHOLD_": str(2**24), "MALLOC_TRIM_THRESHOLD_": str(2**26)}
_waiting: list["SecondProcess"] = []


class SecondProcess:
    """A thread writes the requests and another reads the answers, so that a full pipe holds nothing up."""

    def __init__(self) -> None:
        own = {"PYTHONPATH": os.pathsep.join(sys.path), "OPENBLAS_NUM_THREADS": "1"}
        # Not multiprocessing: its child would import the user's script, and run it again.
        self._child = subprocess.Popen(
            [sys.executable, "-P", "-c", _START],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=_KEEP_MEMORY | os.environ | own,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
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
