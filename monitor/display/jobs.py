"""Slow work, kept off the GUI thread."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

from PySide6.QtCore import QObject, QTimer

from streaming.errors import InputError

T = TypeVar("T")


class Jobs(QObject):
    """Runs work in threads, and hands each outcome back on the GUI thread."""

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._pool = ThreadPoolExecutor(4, thread_name_prefix="window-job")
        self._running: list[tuple[Future[Any], Callable[[Any], object], Callable[[str], object]]] = []
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._collect)

    @property
    def busy(self) -> bool:
        return bool(self._running)

    def run(
        self, work: Callable[[], T], done: Callable[[T], object], failed: Callable[[str], object]
    ) -> None:
        self._running.append((self._pool.submit(work), done, failed))
        self._timer.start(25)

    def _collect(self) -> None:
        for job in [job for job in self._running if job[0].done()]:
            self._running.remove(job)
            future, done, failed = job
            if (error := future.exception()) is None:
                done(future.result())
            else:
                failed(explain(error))
        if not self._running:
            self._timer.stop()

    def finish(self) -> None:
        """Wait for the work under way, and hand its outcomes back."""
        self._pool.shutdown()
        self._collect()


def explain(error: BaseException) -> str:
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}."
    return str(error) if isinstance(error, InputError | OSError) else f"{type(error).__name__}: {error}"
