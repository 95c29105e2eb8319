"""The engine on two threads: the urgent lane, and the slow estimators behind it."""

import logging
import math
import sys
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeVar

from monitor.core.compilation import compiling
from monitor.core.records import RuleStatus
from monitor.engine import Engine, Record
from monitor.engine.core import Input
from monitor.engine.lane import Second, Task
from monitor.engine.workers import one_blas_thread
from monitor.runtime.health import LaneFacts
from monitor.runtime.queue import BoundedQueue
from streaming.errors import InputError
from streaming.events import Chunk, Segment

T = TypeVar("T")

# Each holds a minute or two of 256 channels at 2,048 Hz, and hours of a clinical montage.
QUEUE_BYTES = 2**27
# How far a replay may run ahead of its analysis before it waits.
_REPLAY_LEAD_S = 4.0
# An urgent lane that fails for this much signal has a broken state, and is begun afresh. That can cost
# baselines, so it is not done for a passing error.
_RESET_AFTER_S = 10.0
# Python's default of 5 ms would let the slow lane and the window hold up the urgent lane at every call.
_SWITCH_INTERVAL_S = 0.001
_log = logging.getLogger(__name__)


@dataclass
class _Mishaps:
    """When one lane last skipped signal, and when and how it last failed."""

    skipped_at: float = -math.inf
    failed_at: float = -math.inf
    failure: str = ""


class Pipeline:
    """`blocking` is for replays: the sender waits when the analysis is behind, so nothing is ever skipped.

    A worker that fails on an item goes on with the next one, so no exception ends the analysis. `earlier`
    is the pipeline that ran the same engine before a failure.
    """

    def __init__(
        self,
        engine: Engine,
        publish: Callable[[Record], None],
        *,
        blocking: bool,
        clock: Callable[[], float] = time.monotonic,
        earlier: "Pipeline | None" = None,
    ) -> None:
        sys.setswitchinterval(min(sys.getswitchinterval(), _SWITCH_INTERVAL_S))
        one_blas_thread()
        self.engine = engine
        self.refusal: InputError | None = None
        """Set if the signal cannot be analysed at all."""
        self.inbox = BoundedQueue[Input](QUEUE_BYTES, clock)
        self.backlog = BoundedQueue[Task](QUEUE_BYTES, clock)
        self._publish, self._blocking, self._clock = publish, blocking, clock
        self._segment: Segment | None = earlier._segment if earlier else None
        self._rate_hz = self._segment.rate_hz if self._segment else 1.0
        self._unanalysed_s, self._compiled_at = 0.0, -math.inf
        self._seizure_state: str = earlier._seizure_state if earlier else "off"
        self._relearning: bool = earlier._relearning if earlier else False
        self._urgent: _Mishaps = earlier._urgent if earlier else _Mishaps()
        self._deferred = _Mishaps()
        self._threads = [
            threading.Thread(target=run, name=f"eegwatch-{name}", daemon=True)
            for name, run in (("urgent", self._lead), ("deferred", self._follow))
        ]
        for thread in self._threads:
            thread.start()

    def wait_for_room(self) -> None:
        if self._blocking:
            self.inbox.wait_for_room(_REPLAY_LEAD_S)

    def put(self, item: Input) -> None:
        if isinstance(item, Segment):
            self._rate_hz = item.rate_hz
        if not isinstance(item, Chunk):
            self.inbox.put(item)
        elif self.inbox.full and not self._blocking:
            self._urgent.skipped_at = self._clock()
        else:
            self.inbox.put(item, size_bytes=item.samples.nbytes, signal_s=item.count / self._rate_hz)

    def facts(self) -> tuple[LaneFacts, LaneFacts]:
        """How the urgent and the deferred lane are doing."""
        now = self._clock()
        if compiling():  # What waited for the compiler is not late.
            self._compiled_at = now
        urgent, deferred = (
            LaneFacts(
                behind_s=min(queue.late_s, now - self._compiled_at),
                busy_s=min(queue.busy_s, now - self._compiled_at),
                skipped_ago_s=now - lane.skipped_at,
                failed_ago_s=now - lane.failed_at,
                failure=lane.failure,
            )
            for lane, queue in ((self._urgent, self.inbox), (self._deferred, self.backlog))
        )
        return replace(urgent, unanalysed_s=self._unanalysed_s, relearning=self._relearning), deferred

    @property
    def done(self) -> bool:
        return not any(thread.is_alive() for thread in self._threads)

    def abandon(self, after_s: float) -> None:
        """Let the lanes finish for so long, and then drop what they still have to do."""
        self.inbox.close()
        self._join(after_s)
        self.inbox.close(discard=True)
        self.backlog.close(discard=True)
        self._join(after_s)

    def _join(self, timeout_s: float) -> None:
        deadline = time.monotonic() + timeout_s
        for thread in self._threads:
            thread.join(max(deadline - time.monotonic(), 0))

    def _attempt(self, lane: _Mishaps, work: Callable[[T], None], item: T) -> bool:
        try:
            work(item)
        except BaseException as error:  # noqa: BLE001 - even a plug-in's sys.exit() must not end the worker
            if isinstance(error, InputError) and isinstance(item, Segment) and self._segment is None:
                self.refusal = error
            else:
                _log.exception("The analysis failed on a %s", type(item).__name__)
                lane.failure, lane.failed_at = f"{type(error).__name__}: {error}", self._clock()
            return False
        return True

    def _lead(self) -> None:
        failing_s: float | None = None
        for item in self.inbox:
            worked = self._attempt(self._urgent, self._run_urgent, item)
            if self.refusal:
                break
            if isinstance(item, Segment):
                self._segment, failing_s = item, None if worked else _RESET_AFTER_S
            elif not worked and failing_s is None:
                failing_s = 0.0
            if failing_s is None or not isinstance(item, Chunk):
                continue
            failing_s += item.count / self._rate_hz
            if failing_s >= _RESET_AFTER_S:
                failing_s = None if self._reset() else failing_s
            elif worked and not self._unanalysed_s:
                failing_s = None
        self.inbox.close(discard=True)
        self.backlog.close()

    def _reset(self) -> bool:
        _log.warning("The analysis keeps failing, so it starts afresh.")
        self._relearning = self._relearning or self._seizure_state in ("armed", "pinned", "blind")
        return self._segment is not None and self._attempt(self._urgent, self._run_urgent, self._segment)

    def _run_urgent(self, item: Input) -> None:
        for step in self.engine.lead(item):
            if isinstance(step, Second):
                self._unanalysed_s = -math.inf
                self._defer(step)
            elif isinstance(step, Task):
                self.backlog.put(step)
            else:
                if isinstance(step, RuleStatus) and step.kind == "seizure":
                    self._seizure_state = step.state
                    self._relearning &= step.state in ("learning", "blind")
                self._publish(step)
        if isinstance(item, Chunk):
            self._unanalysed_s = max(self._unanalysed_s + item.count / self._rate_hz, 0.0)

    def _defer(self, second: Second) -> None:
        if self._blocking:
            self.backlog.wait_for_room(_REPLAY_LEAD_S)
        elif self.backlog.full:
            self._deferred.skipped_at = self._clock()
            return
        self.backlog.put(second, size_bytes=2 * second.tick.filtered.nbytes, signal_s=1.0)

    def _follow(self) -> None:
        for task in self.backlog:
            self._attempt(self._deferred, self._run_deferred, task)

    def _run_deferred(self, task: Task) -> None:
        for record in self.engine.deferred.run(task):
            self._publish(record)
