"""Computes again what a session does not store: the curves and matrices behind one moment's results."""

import math
import threading
from collections.abc import Sequence
from dataclasses import dataclass, replace

from estimators.protocol import EstimatorSettings
from monitor.engine import Engine
from monitor.records import Action, Result
from monitor.session.reader import Session
from monitor.settings import Settings
from streaming.events import Segment

# Before the window: the high-pass settles, and an estimator gets the lead-in that it may ask for.
_LEAD_IN_S = 12.0
_STEP_S = 4.0


@dataclass(frozen=True)
class Wish:
    """One estimator's result at one time."""

    origin: str
    time_s: float
    hop_s: float
    rate_hz: float
    settings: Settings
    excluded: frozenset[str]


@dataclass
class _Run:
    """An engine with one estimator. It goes on from where it is if the next wish lies a little ahead."""

    wish: Wish
    engine: Engine
    at_s: float
    segment: Segment | None = None
    result: Result | None = None


class Details:
    """Works in a thread of its own, and drops whatever is no longer wished for."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self.wishes: dict[str, Wish] = {}
        self.made: dict[str, tuple[Wish, Result]] = {}
        self._runs: dict[str, _Run] = {}
        self._wake = threading.Event()
        self._closed = False
        self._thread = threading.Thread(target=self._serve, name="review-details", daemon=True)
        self._thread.start()

    def wish(self, wishes: Sequence[Wish]) -> None:
        self.wishes = {wish.origin: wish for wish in wishes}
        self._wake.set()

    def close(self) -> None:
        self._closed = True
        self.wish(())
        self._thread.join()

    def _serve(self) -> None:
        while self._wake.wait():
            self._wake.clear()
            if self._closed:
                return
            for origin, wish in self.wishes.items():
                if origin in self.made and self.made[origin][0] == wish:
                    continue
                try:
                    result = self._compute(wish)
                except Exception as error:  # noqa: BLE001 - the view says why it has nothing to draw
                    self._runs.pop(origin, None)
                    result = Result(origin, wish.time_s, not_ready=str(error))
                if result is not None:
                    self.made[origin] = (wish, result)

    def _compute(self, wish: Wish) -> Result | None:
        window, _ = wish.settings.section(wish.origin, EstimatorSettings).in_samples(wish.rate_hz)
        lead_s = math.ceil((window / wish.rate_hz + _LEAD_IN_S) / wish.hop_s) * wish.hop_s
        run = self._runs.get(wish.origin)
        if not (
            run and replace(run.wish, time_s=wish.time_s) == wish and 0 <= wish.time_s - run.at_s < lead_s
        ):
            run = self._runs[wish.origin] = _Run(wish, _engine(wish), max(wish.time_s - lead_s, 0.0))
        while run.at_s < wish.time_s:
            newest = self.wishes.get(wish.origin)
            if newest is None or not 0 <= newest.time_s - wish.time_s < 10 * lead_s:
                return None
            self._advance(run, min(run.at_s + _STEP_S, wish.time_s))
        return run.result or Result(
            wish.origin, wish.time_s, not_ready="there is too little signal before it"
        )

    def _advance(self, run: _Run, until_s: float) -> None:
        for event in self._session.events(run.at_s, until_s):
            if isinstance(event, Segment):
                if event is run.segment:
                    continue
                run.segment = event
            for record in run.engine.push(event):
                if isinstance(record, Result) and record.origin == run.wish.origin:
                    run.result = record
        run.at_s = until_s


def _engine(wish: Wish) -> Engine:
    """Every other estimator, and every rule, is off."""
    switches = {name for name, section in wish.settings.values().items() if "enabled" in section}
    engine = Engine(
        wish.settings.changed({name: {"enabled": name == wish.origin} for name in switches - {"quality"}})
    )
    for name in wish.excluded:
        engine.push(Action("exclude", 0.0, name))
    return engine
