"""Jobs on this machine's cores.

The standard pools do not serve here: when one worker dies, they fail every job or wait for ever, and
cannot say which file it was.
"""

import multiprocessing
import os
import signal
import threading
from collections import Counter, deque
from collections.abc import Callable, Generator, Iterator, Mapping
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection, wait
from pathlib import Path
from typing import Any, TypeVar

from monitor.batch.job import Outcome, attempt, crashed
from monitor.engine.workers import one_blas_thread

T = TypeVar("T")

# A first death may be another job's doing, such as memory running out.
_ATTEMPTS = 2


def run_locally(
    job: Callable[[Path], T], paths: Mapping[int, Path], workers: int, on_notice: Callable[[str], None]
) -> Generator[tuple[int, Outcome[T]], None, None]:
    """Yield each key of `paths` with its outcome, as they finish. Closing this ends the workers."""
    waiting, deaths = deque(paths), Counter[int]()
    pool: list[_Worker] = []
    try:
        while waiting or pool:
            while waiting and len(pool) < workers:
                pool.append(_Worker(job, announces=not pool and not deaths))
                pool[-1].take(waiting.popleft(), paths)
            # With a timeout, because Windows does not deliver Ctrl-C during an endless wait.
            ready = wait([worker.pipe for worker in pool], timeout=0.25)
            for worker in [worker for worker in pool if worker.pipe in ready]:
                index, outcome = worker.index, worker.answer()
                if isinstance(outcome, str):
                    on_notice(outcome)
                    continue
                if outcome is not None and waiting:
                    worker.take(waiting.popleft(), paths)
                else:
                    pool.remove(worker)
                    worker.end()
                deaths[index] += outcome is None
                if outcome is None and deaths[index] < _ATTEMPTS:
                    waiting.appendleft(index)
                else:
                    yield index, outcome or crashed(paths[index])
    finally:
        for worker in pool:
            worker.end()


class _Worker:
    def __init__(self, job: Callable[[Path], Any], *, announces: bool) -> None:
        # Forking a process that has threads is unsafe, and Windows cannot fork.
        context = multiprocessing.get_context("spawn")
        self.pipe, theirs = context.Pipe()
        self.index = -1
        self._process = context.Process(target=_serve, args=(job, theirs, announces), daemon=True)
        with theirs, _deaf_to_ctrl_c():
            self._process.start()

    def take(self, index: int, paths: Mapping[int, Path]) -> None:
        self.index = index
        with suppress(OSError):  # If it has died, `answer` finds that out.
            self.pipe.send(paths[index])

    def answer(self) -> Outcome[Any] | str | None:
        """An outcome, a notice, or None if the worker has died."""
        try:
            answer: Outcome[Any] | str = self.pipe.recv()
        except (EOFError, OSError):
            return None
        return answer

    def end(self) -> None:
        self._process.kill()
        self._process.join()
        self.pipe.close()


@contextmanager
def _deaf_to_ctrl_c() -> Iterator[None]:
    """A child inherits this, so it prints no traceback even while it is still importing."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)


def _serve(job: Callable[[Path], Any], pipe: Connection, announces: bool) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.dup2(2, 1)  # Standard output belongs to the results.
    threading.Thread(target=_end_with_parent, daemon=True).start()
    if announces:
        from monitor.core.compilation import announce_compilation

        announce_compilation(pipe.send)
    with one_blas_thread(), suppress(EOFError, ConnectionError):
        while True:
            pipe.send(attempt(job, pipe.recv()))


def _end_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os._exit(1)
