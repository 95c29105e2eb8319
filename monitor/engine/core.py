"""The engine: a synchronous, deterministic and causal function of its input."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

from estimators.protocol import AnyEstimator, Signal
from estimators.registry import ESTIMATORS
from monitor.alerts.registry import RULES
from monitor.alerts.rule import AnyRule, Moment
from monitor.alerts.tracker import AlertTracker
from monitor.core.records import Action, Alert, Layout, Result, RuleStatus
from monitor.core.restore import Restore
from monitor.core.times import ClockAnchor
from monitor.engine.lane import Lane, Relearn, Second, Task
from monitor.engine.outputs import as_stored
from monitor.engine.plan import QUALITY_OUTPUTS, RECEPTION_OUTPUTS, Plan, build_plan, valid_rules, with_rules
from monitor.engine.preprocessor import Preprocessor
from monitor.engine.stored import bedside_time
from monitor.engine.tick import Tick
from monitor.engine.workers import available_cores, spread
from monitor.settings import Settings, parse_settings, plugins
from streaming.errors import InputError
from streaming.events import Boundary, Chunk, Event, Link, Marker, Notice, Segment
from streaming.preprocessing.electrodes import scalp_positions, side

Record = Layout | Result | Alert | RuleStatus | Notice
Input = Event | Action | ClockAnchor | Restore

# A connection that comes and goes within this time is one alert.
_LINK_MERGE_S = 10.0


class Engine:
    """Takes a source's events and the operator's actions, in order, and returns what follows from them.

    `push` does all the work in the calling thread. A live monitor calls `lead` instead, and runs its
    tasks through `deferred` in another thread. The records are the same either way, because the urgent
    lane never depends on the deferred one.
    """

    def __init__(
        self,
        settings: Settings | None = None,
        *,
        estimators: Sequence[type[AnyEstimator]] = (),
        rules: Sequence[type[AnyRule]] = (),
        workers: int | None = None,
    ) -> None:
        self.settings = settings or Settings()
        self.last_configure: Action | None = None
        """The last change of the settings that has been applied or refused."""
        self.time_s = 0.0
        """The end of the newest sample."""
        self.urgent, self.deferred = Lane(urgent=True), Lane(urgent=False)
        self._estimator_types = tuple(
            {kind.name: kind for kind in (*ESTIMATORS, *plugins().estimators, *estimators)}.values()
        )
        self._rule_types = (*RULES, *rules)
        self._spread = partial(spread, workers=workers or available_cores())
        self._faults = AlertTracker()
        self._excluded = frozenset[str]()
        self._clock: Segment | ClockAnchor | None = None
        self._segment: Segment | None = None
        self._preprocessor: Preprocessor | None = None
        self._plan: Plan | None = None

    def push(self, item: Input) -> list[Record]:
        records: list[Record] = []
        for step in self.lead(item):
            if isinstance(step, Task):
                records += self.deferred.run(step)
            else:
                records.append(step)
        return records

    def lead(self, item: Input) -> Iterator[Record | Task]:
        """Run the urgent lane. Yields its records, and the tasks of the deferred lane."""
        self._clock = item if isinstance(item, Segment | ClockAnchor) else self._clock
        match item:
            case Chunk():
                yield from self._samples(item)
            case Segment():
                self._segment, self.time_s = item, max(item.start_s, self.time_s)
                yield from self._start(self.settings, afresh=True)
            case Marker() | Action(kind="pin_baseline" | "unpin_baseline" | "accept_baseline"):
                yield from self._both_lanes(item)
            case Boundary() if self._preprocessor:
                self._preprocessor.interrupt()
            case Restore() if self._plan:
                yield from self._restore(item, self._plan)
            case Link("lost", detail):
                reason = f"The stream is lost, so nothing is being watched. {detail}".strip()
                yield from self._faults.fault("stream", self.time_s, reason, merge_s=_LINK_MERGE_S)
            case Action("exclude", _, channel):
                self._excluded |= {channel}
            case Action("include", _, channel):
                self._excluded -= {channel}
            case Action(kind="reset_baseline") if self._plan:
                yield from self._both_lanes(item)
                plan = replace(self._plan, layout=replace(self._plan.layout, start_s=self.time_s))
                self._plan = with_rules(plan, self.settings, self._rule_types, None)
                yield from self._both_lanes(self._plan)
            case Action("configure", _, text):
                yield from self._configure(text)
                self.last_configure = item

    def _samples(self, chunk: Chunk) -> Iterator[Record | Task]:
        if self._segment is None:
            raise ValueError("A Segment must come before the first Chunk.")
        start_s = self._segment.start_s + chunk.position / self._segment.rate_hz
        yield from self._faults.end("stream", start_s)
        self.time_s = self._segment.start_s + (chunk.position + chunk.count) / self._segment.rate_hz
        if self._preprocessor:
            self._preprocessor.excluded = self._excluded
            for tick in self._preprocessor.push(chunk):
                yield from self._second(tick)

    def _second(self, tick: Tick) -> Iterator[Record | Task]:
        flags = as_stored(QUALITY_OUTPUTS, {"flags": tick.flags, "input_flags": tick.input_flags})
        results = {"quality": Result("quality", tick.end_s, flags)}
        if tick.lost_s or tick.identical:
            faults = as_stored(RECEPTION_OUTPUTS, {"lost_s": tick.lost_s, "identical": int(tick.identical)})
            results["reception"] = Result("reception", tick.end_s, faults)
        yield from results.values()
        clock = bedside_time(self._clock, tick.end_s)
        for record in self.urgent.run(Second(tick, Moment(tick.end_s, results, clock=clock))):
            yield record
            if isinstance(record, Result) and record.values:
                results[record.origin] = record
        yield Second(tick, Moment(tick.end_s, results, self.urgent.rule_runner.seizure, clock))

    def _restore(self, restore: Restore, plan: Plan) -> Iterator[Record | Task]:
        task = Relearn(restore, frozenset(valid_rules(plan.rules, restore.layout, plan.layout)))
        if len(task.rules) < len(plan.rules):
            yield Notice(
                "The signal or the settings differ from the earlier run's, so baselines are learned anew."
            )
        try:
            yield from self.urgent.run(task)
        except InputError as error:
            yield Notice(f"The earlier run's baselines were restored only in part. {error}")
        yield task

    def _configure(self, text: str) -> Iterator[Record | Task]:
        try:
            settings = parse_settings(text, path=self.settings.path)
            moved = Preprocessor.shapes_signal(settings) != Preprocessor.shapes_signal(self.settings)
            if self._segment:
                yield from self._start(settings, afresh=moved, must_work=True)
            if settings.sections["channels"] != self.settings.sections["channels"]:
                yield Notice(
                    "The new choice of channels applies from the next start. Exclude a channel instead."
                )
            self.settings = settings
        except InputError as error:
            yield Notice(f"The new settings were not applied. {error}")

    def _start(self, settings: Settings, *, afresh: bool, must_work: bool = False) -> Iterator[Record | Task]:
        """Plan the analysis of the current segment. If that fails, nothing has changed yet."""
        assert self._segment is not None
        kept = None if afresh else self._preprocessor
        try:
            preprocessor = kept or Preprocessor(self._segment, settings)
            names, rate_hz = preprocessor.montage.names, preprocessor.rate_hz
            electrodes = scalp_positions(names)
            # A choice of channels can hide that the names are those of banks or depth contacts.
            on_scalp = any(scalp_positions(self._segment.names))
            sides = tuple(side(*each).replace("middle", "") if on_scalp else "" for each in electrodes)
            plan = build_plan(
                settings,
                Layout(self.time_s, names, preprocessor.inputs, rate_hz, {}, {}),
                Signal(names, rate_hz, self._spread, electrodes, sides, preprocessor.calibrated),
                self._estimator_types,
                self._rule_types,
                self._plan if kept else None,
            )
        except InputError as error:
            if must_work or self._plan is None:
                raise
            # A stream that returns in another shape must still be recorded.
            self._preprocessor = None
            yield from self._faults.fault("analysis", self.time_s, f"Nothing is being analysed. {error}")
            return
        self._preprocessor, self._plan = preprocessor, plan
        preprocessor.retune(settings)
        yield from self._faults.end("analysis", self.time_s)
        absent = [
            f"The estimator {name} is not installed, so its settings are unused." for name in settings.absent
        ]
        yield from map(Notice, (*plugins().problems, *absent, *plan.warnings))
        yield plan.layout
        yield from (Result(name, self.time_s, not_ready=reason) for name, reason in plan.unable.items())
        yield from self._both_lanes(plan)
        yield from plan.idle

    def _both_lanes(self, task: Task) -> Iterator[Record | Task]:
        yield from self.urgent.run(task)
        yield task
