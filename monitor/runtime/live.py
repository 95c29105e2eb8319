"""A running monitor: a source, the recorder and the engine, watched by a supervisor."""

import logging
import math
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Literal

from monitor.alerts.alarms import AlarmSettings
from monitor.core.compilation import compiling
from monitor.core.records import Action, ActionKind
from monitor.core.restore import Restore
from monitor.core.snapshot import Marks, Playback, Snapshot, Trend
from monitor.core.summary import Summary
from monitor.engine import Engine
from monitor.engine.core import Input
from monitor.runtime.annunciator import Annunciator, Route, Service
from monitor.runtime.health import Facts, blind_rules, runtime_faults, self_check
from monitor.runtime.intake import Intake, Position
from monitor.runtime.load_shedding import LoadShedder
from monitor.runtime.lookback.history import History
from monitor.runtime.notification import Notifier
from monitor.runtime.outputs import Item, Outputs
from monitor.runtime.pipeline import Pipeline
from monitor.runtime.recording import Anchors, finish, local_time, reminders, taken_up
from monitor.runtime.state import State
from monitor.runtime.unattended.journal import Journal
from monitor.session.parts import Rollover
from monitor.session.recorder import Recorder
from monitor.session.sources import with_chosen_channels
from monitor.settings import Settings, parse_settings
from monitor.settings.sections import NotifySettings
from streaming.errors import InputError
from streaming.events import Event, Notice, Segment, Source
from streaming.recording import Excerpt, Recording

ROUND_S = 0.1
# How long closing waits for the analysis to catch up with the last samples.
_FINISH_S = 3.0
_log = logging.getLogger(__name__)


class Monitor:
    """A `Feed` that runs until its source ends, `duration_s` of signal have passed, or it is closed.

    One thread drains the source into the recorder and the pipeline, and never waits for either.

    Parameters
    ----------
    session, rollover, resume
        Where to record, when to move on to a new file, and whether to take up a recording that exists.
    blocking
        For files: wait for the analysis instead of thinning it.
    archive
        Holds the same signal, for looking back.
    sinks
        They get every event and record.
    routes, services
        They follow the monitor's state until it is closed. Routes carry alarms to people, as the
        notifications of the engine's settings do.
    cleanup
        Runs at the end.
    wall
        Gives the time of day, if the signal is being taken now.
    """

    def __init__(
        self,
        source: Source,
        engine: Engine,
        *,
        session: Path | None = None,
        rollover: Rollover | None = None,
        resume: bool = False,
        duration_s: float | None = None,
        blocking: bool = False,
        archive: Recording | None = None,
        sinks: Sequence[Callable[[Item], None]] = (),
        routes: Sequence[Route] = (),
        services: Sequence[Service] = (),
        bed: str = "",
        playback: Callable[[], Playback] | None = None,
        cleanup: ExitStack | None = None,
        clock: Callable[[], float] = time.monotonic,
        wall: Callable[[], datetime] | None = None,
    ) -> None:
        self.error: Exception | None = None
        """Why it failed."""
        self.rounds = 0
        """How often the supervisor has checked everything."""
        self._source, self._engine, self._bed, self._clock = source, engine, bed, clock
        self._blocking, self._playback, self._cleanup = blocking, playback, cleanup or ExitStack()
        self._notify = engine.settings.section("notify", NotifySettings)
        self._settings = engine.settings, engine.settings
        journal, notifier = Journal(bed), Notifier(self._notify, bed)
        self._recorder = recorder = session and Recorder(
            session, engine.settings, bed=bed, rollover=rollover, resume=resume
        )
        self._earlier = earlier = recorder.earlier if recorder else None
        engine.time_s = earlier.end_s if earlier else engine.time_s
        self._state = State(engine.settings.section("alarms", AlarmSettings), clock, earlier)
        self._history = History(session, archive, earlier.end_s if earlier else 0.0)
        ours = [*([recorder.write] if recorder else []), self._history.add, self._state.add, journal.write]
        self._outputs = Outputs([*ours, *sinks], clock)
        self._anchors = wall and Anchors(clock, wall)
        self._load_shedder = LoadShedder()
        self._in_order, self._once = threading.Lock(), threading.Lock()
        self._closing = threading.Event()
        self._annunciator = Annunciator(notifier, routes, [journal, *services], self.snapshot)
        if earlier and earlier.segment:
            self._report("monitor", "Monitoring was interrupted. Nothing is watched until samples come.")
        self._start(taken_up(earlier, clock(), (wall or local_time)()), duration_s or math.inf)
        self._annunciator.start()

    def _start(self, position: Position | None, duration_s: float, earlier: Pipeline | None = None) -> None:
        self.error, self._supervised_at = None, self._clock()
        self._asked: tuple[Action, Settings] | None = None
        self._pipeline = Pipeline(
            self._engine,
            self._outputs.publish,
            blocking=self._blocking,
            clock=self._clock,
            earlier=earlier,
        )
        self._intake = Intake(
            lambda stop: with_chosen_channels(self._source.stream(stop), self.settings),
            self._receive,
            self._clock,
            duration_s=duration_s,
            reopen=not self._blocking,
            position=position,
        )
        self._ended = threading.Event()
        threading.Thread(target=self._supervise, name="eegwatch-supervisor", daemon=True).start()

    def restart(self) -> None:
        """After a failure, monitor the source again. The session, the baselines and the alerts go on."""
        with self._once:
            if self.snapshot().restartable:
                _log.info("Starting again.")
                end = self._intake.position
                if end and self._pipeline.refusal:
                    end = replace(end, announced=False)
                left_s = self._intake.stop_s - (end.time_s if end and self._intake.heard else 0.0)
                self._start(end, left_s, self._pipeline)

    @property
    def settings(self) -> Settings:
        """The engine's, with the URLs that never pass through it or the session.

        A change counts while it waits for the engine, so that the next one does not undo it.
        """
        asked = self._asked
        own = asked[1] if asked and asked[0] is not self._engine.last_configure else self._engine.settings
        if own is not self._settings[0]:
            self._settings = own, own.changed({"notify": self._notify.model_dump()})
        return self._settings[1]

    def set_notifications(self, section: NotifySettings) -> None:
        self._annunciator.notifier.configure(section)
        self._notify, own = section, self._engine.settings
        self._settings = own, own.changed({"notify": section.model_dump()})

    def snapshot(self) -> Snapshot:
        return self_check(*self._observe())

    def _observe(self) -> tuple[Snapshot, Facts]:
        recorder, intake, ended, now = self._recorder, self._intake, self._ended.is_set(), self._clock()
        phase: Literal["starting", "compiling", "running", "ended", "failed"]
        if ended:
            phase = "failed" if self.error else "ended"
        else:
            phase = "compiling" if compiling() else "running" if intake.heard else "starting"
        expecting = intake.position is not None and not intake.finished
        facts = Facts(
            *self._pipeline.facts(),
            live=not self._blocking,
            supervised_ago_s=now - self._supervised_at,
            source_ago_s=now - intake.said_at if expecting and intake.heard else 0.0,
            samples_ago_s=now - intake.heard_at if expecting else 0.0,
            source_failure=intake.failure,
            recording_problem=recorder.problem if recorder else "",
            output_failure=self._outputs.failure,
            routes=self._annunciator.route_facts(),
            advice=self._annunciator.advice(),
        )
        can_restart = self._pipeline.done and not (self._blocking or self._closing.is_set())
        return self._state.snapshot(
            phase=phase,
            error=str(self.error or ""),
            thinned=self._engine.deferred.dispatcher.strides,
            session=recorder and recorder.path,
            recording=bool(recorder and intake.heard and not (ended or facts.recording_problem)),
            bed=self._bed,
            playback=self._playback and self._playback(),
            restartable=phase == "failed" and can_restart,
        ), facts

    def excerpt(self, start_s: float, stop_s: float) -> Excerpt | None:
        return self._history.excerpt(start_s, stop_s)

    def marks(self, start_s: float, stop_s: float) -> Marks:
        return self._history.marks(start_s, stop_s)

    def trend(self, origin: str, output: str, start_s: float, stop_s: float, points: int) -> Trend:
        return self._history.trend(origin, output, start_s, stop_s, points)

    def act(self, kind: ActionKind, text: str = "", *, time_s: float | None = None) -> None:
        action = Action(kind, self._state.time_s if time_s is None else time_s, text)
        if kind == "configure":
            with suppress(InputError):  # The engine refuses it, and says why.
                self._asked = action, parse_settings(text, path=self._engine.settings.path)
        self._take(action)

    def summary(self) -> Summary:
        return self._state.summary()

    def wait(self, timeout_s: float | None = None) -> bool:
        """Wait for the run to end. False if it has not."""
        return self._ended.wait(timeout_s)

    def close(self) -> None:
        """Stop, and finish the session. Neither a hung thread nor a hung disk holds this up for long."""
        with self._once:
            if self._closing.is_set():
                return
            self._closing.set()
            self._intake.stop()
            self._ended.wait(3 * _FINISH_S + 1)
            self._annunciator.close()
            if self._ended.is_set():  # Otherwise a thread hangs, and may hold the lock that this needs.
                self._record_notifications()
            if recorder := self._recorder:
                problem = finish(recorder, self._history.close, keep=bool(self._state.snapshot().actions))
                if problem and self._intake.heard:
                    self._state.add(Notice(f"The session lacks its last samples. {problem}"))
            self._cleanup.close()

    def _take(self, item: Input) -> None:
        """The recorder and the engine get their input in one order, so a session replays exactly."""
        with self._in_order:
            if not isinstance(item, Restore):
                self._outputs.publish(item)
            self._pipeline.put(item)

    def _receive(self, event: Event) -> None:
        for anchor in self._anchors.before(event) if self._anchors else ():
            self._take(anchor)
        self._take(event)
        if isinstance(event, Segment) and (earlier := self._earlier):
            self._earlier = None
            for reminder in reminders(earlier, event):
                self._take(reminder)
        self._pipeline.wait_for_room()

    def _record_notifications(self) -> None:
        for text in self._annunciator.notifier.drain():
            self.act("notification", text)
            if text.startswith("Never delivered"):
                self._outputs.publish(Notice(text))

    def _supervise(self) -> None:
        intake, pipeline = self._intake, self._pipeline
        while not self._closing.wait(ROUND_S) and not (intake.finished and (pipeline.done or intake.error)):
            try:
                self._round()
            except Exception:  # noqa: BLE001 - the next round may work; if none does, the self-check says so
                _log.exception("The supervisor failed")
        intake.stop()
        intake.join(_FINISH_S)
        pipeline.abandon(_FINISH_S)
        self.error = intake.error or pipeline.refusal
        try:
            if self.error and intake.position:
                self._report("monitor", f"Monitoring has stopped. {self.error}")
                self._report("intake", "")
                stopped = replace(self._state.snapshot(), phase="failed")
                self._outputs.mark_blind(blind_rules(stopped, {}), self._state.time_s)
        finally:
            self._ended.set()

    def _round(self) -> None:
        intake, (snapshot, facts) = self._intake, self._observe()
        lost = snapshot.link is not None and snapshot.link.state == "lost"
        if self._pipeline.refusal or (lost and snapshot.time_s + facts.samples_ago_s >= intake.stop_s):
            intake.stop()
        if intake.finished:
            self._pipeline.inbox.close()
        intake.replace_if_hung()
        faults = runtime_faults(snapshot, facts)
        for key, reason in faults.items():
            self._report(key, reason)
        if intake.heard:
            self._report("monitor", "")
            self._outputs.mark_blind(blind_rules(snapshot, faults), self._state.time_s)
        if self._recorder:
            self._report("disk-space", self._recorder.warning)
        self._record_notifications()
        self._report("notification", self._annunciator.notifier.problem)
        if not (self._blocking or compiling()):
            self._shed_load()
        for alert in self._state.remind(self.settings.section("alarms", AlarmSettings)):
            self.act("reminder", alert.id)
        self._supervised_at, self.rounds = self._clock(), self.rounds + 1

    def _shed_load(self) -> None:
        dispatcher = self._engine.deferred.dispatcher
        # A burst that only moves from the first queue to the second is not a growing backlog.
        behind_s = self._pipeline.inbox.waiting_s + self._pipeline.backlog.waiting_s
        if not self._load_shedder.observe(self._clock(), behind_s, dispatcher.costs_s):
            return
        dispatcher.strides = self._load_shedder.strides
        thinned = ", ".join(f"{name} runs on one hop in {n}" for name, n in dispatcher.strides.items())
        self.act("thinning", thinned or "every estimator runs on every hop")
        self._report("overload", thinned and f"Overloaded: {thinned}. Recording and seizure detection go on.")

    def _report(self, key: str, reason: str) -> None:
        self._outputs.report(key, reason, self._state.time_s)
