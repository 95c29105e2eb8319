"""The engine at full speed on several cores, with the very records that `Engine.push` gives.

Threads cannot share the Python between the kernels, which is most of the work on a few channels. So the
estimators that take one channel at a time run in a second process. This one runs the urgent lane ahead and
sends its ticks there, and runs the rest of the deferred lane when the answers have come.
"""

import logging
from collections import deque
from collections.abc import Generator, Iterable, Iterator, Sequence
from concurrent.futures import Future
from contextlib import closing
from dataclasses import dataclass, field, replace
from itertools import groupby

from estimators.protocol import AnyEstimator, Signal
from monitor.core.records import Action
from monitor.engine.core import Engine, Input, Record
from monitor.engine.dispatcher import Measured, Needs
from monitor.engine.lane import Second, Task
from monitor.engine.overlap.follower import REMOTE, Adopt, Order, Reset, Ticks
from monitor.engine.overlap.process import SecondProcess
from monitor.engine.plan import Plan
from monitor.engine.tick import Tick
from streaming.events import Chunk

_BATCH_TICKS, _BATCH_BYTES = 60, 2**20
_LEAD_BYTES = 2**24
"""How far the urgent lane may run ahead, which it does while the second process starts."""
_TICK_OVERHEAD_BYTES = 2**12
_DIED = "The second process of the analysis has died. If memory ran out, use --workers 1."
_log = logging.getLogger(__name__)

Answers = list[dict[str, Measured]]


@dataclass
class _Batch:
    steps: list[tuple[Input, list[Record | Task]]] = field(default_factory=list)
    orders: list[Tick | Adopt | Reset] = field(default_factory=list)
    size_bytes: int = 0
    answers: Future[Answers] | None = None


class _Overlap:
    def __init__(self, engine: Engine, workers: int, details: bool) -> None:
        self._engine, self._workers, self._details = engine, workers, details
        self._sent, self._open = deque[_Batch](), _Batch()
        self._remote: dict[str, AnyEstimator] = {}
        self._answered = False
        self._process: SecondProcess | None = None
        try:
            self._process = SecondProcess.take()
        except OSError:
            _log.warning("A second process could not be started", exc_info=True)

    def push(self, item: Input) -> Iterator[tuple[Input, list[Record]]]:
        batch, steps = self._open, list(self._engine.lead(item))
        batch.steps.append((item, steps))
        batch.size_bytes += _TICK_OVERHEAD_BYTES + (item.samples.nbytes if isinstance(item, Chunk) else 0)
        for step in steps:
            if isinstance(step, Second):
                batch.orders.append(step.tick)
                batch.size_bytes += 2 * step.tick.filtered.nbytes + _TICK_OVERHEAD_BYTES
            elif isinstance(step, Plan):
                batch.orders.append(self._adoption(step))
            elif isinstance(step, Action) and step.kind == "reset_baseline":
                batch.orders.append(Reset())
        if len(batch.orders) >= _BATCH_TICKS or batch.size_bytes >= _BATCH_BYTES:
            self._send()
            while self._sent and not self._may_run_ahead():
                yield from self._finish(self._sent.popleft())

    def drain(self) -> Iterator[tuple[Input, list[Record]]]:
        self._send()
        while self._sent:
            yield from self._finish(self._sent.popleft())

    def close(self) -> None:
        if self._process:
            self._process.close()
            self._process = None

    def _adoption(self, plan: Plan) -> Adopt:
        deferred = [each for each in plan.estimators.values() if not each.urgent]
        old, self._remote = self._remote, {each.name: each for each in deferred if type(each) in REMOTE}
        recipes = {
            name: None
            if old.get(name) is each
            else (type(each), each.settings, replace(each.signal, spread=Signal.spread))
            for name, each in self._remote.items()
        }
        return Adopt(recipes, Needs.of(deferred), self._workers, self._details)

    def _send(self) -> None:
        batch, self._open = self._open, _Batch()
        batch.answers = self._process.ask(_stacked(batch.orders)) if self._process else None
        self._sent.append(batch)

    def _may_run_ahead(self) -> bool:
        """Three batches stay under way, so that the second process never waits for the next."""
        answers = self._sent[0].answers
        if answers is None or sum(batch.size_bytes for batch in self._sent) > _LEAD_BYTES:
            return False
        return not answers.done() or len(self._sent) <= 3

    def _finish(self, batch: _Batch) -> Iterator[tuple[Input, list[Record]]]:
        answers, deferred = iter(self._answers(batch)), self._engine.deferred
        for item, steps in batch.steps:
            records: list[Record] = []
            for step in steps:
                if isinstance(step, Second):
                    records += deferred.run(step, next(answers, None))
                elif isinstance(step, Task):
                    records += deferred.run(step)
                else:
                    records.append(step)
            yield item, records

    def _answers(self, batch: _Batch) -> Answers:
        """If the process never answers at all, nothing is lost by doing its work here."""
        if self._process is None or batch.answers is None:
            return []
        try:
            answers, self._answered = batch.answers.result(), True
        except Exception as error:
            if self._answered:
                raise ChildProcessError(_DIED) from error
            _log.warning("The second process does not answer", exc_info=True)
            self.close()
            return []
        return answers


def _stacked(orders: Sequence[Tick | Adopt | Reset]) -> list[Order]:
    stacked: list[Order] = []
    for _, run in groupby(orders, type):
        alike = list(run)
        ticks = [each for each in alike if isinstance(each, Tick)]
        stacked += [Ticks.of(ticks)] if ticks else [each for each in alike if not isinstance(each, Tick)]
    return stacked


def run_overlapped(
    engine: Engine, inputs: Iterable[Input], *, workers: int, details: bool
) -> Generator[tuple[Input, list[Record]], None, None]:
    """Yield each input with what `engine.push` would return. Closing this ends the second process.

    Without `details`, the results of the `REMOTE` estimators come without their `detail`.
    """
    with closing(_Overlap(engine, workers, details)) as overlap:
        try:
            for item in inputs:
                yield from overlap.push(item)
        except ChildProcessError:
            raise
        except Exception:
            yield from overlap.drain()  # What came before a damaged part of a file still counts.
            raise
        yield from overlap.drain()
