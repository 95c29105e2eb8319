"""Runs the engine over recordings, and keeps each step's features."""

from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path

from estimators.protocol import Floats
from estimators.registry import ESTIMATORS
from monitor.alerts.forecast.features import Feature, FeatureMaker, origins_of
from monitor.alerts.registry import RULES
from monitor.alerts.rule import Moment, Rule, RuleSettings
from monitor.batch.recording import run_engine
from monitor.core.records import Layout
from monitor.session.sources import open_source
from monitor.settings import Settings, parse_settings, plugins
from streaming.recording import Recording


@dataclass(frozen=True, eq=False)
class Piece:
    """The steps of one layout. Only a session can have several."""

    channels: tuple[str, ...]
    rate_hz: float
    features: tuple[Feature, ...]
    times_s: list[float] = field(default_factory=list)
    rows: list[Floats] = field(default_factory=list)


def extract(
    recording: Recording,
    settings: Settings,
    measures: Iterable[str],
    *,
    threads: int | None = None,
    on_step: Callable[[float], None] = lambda time_s: None,
) -> list[Piece]:
    """The features come by way of a rule, so they are made from just what the live rule is given."""
    wanted = tuple(measures)
    pieces: list[Piece] = []

    class Collector(Rule[RuleSettings]):
        kind, name = "forecast", "collector_rule"

        def __init__(self, settings: RuleSettings, layout: Layout) -> None:
            super().__init__(settings, layout)
            self._maker = FeatureMaker(layout, wanted)
            self._piece = Piece(layout.channels, layout.rate_hz, self._maker.features)
            pieces.append(self._piece)

        def step(self, moment: Moment) -> None:
            if (row := self._maker.add(moment)) is not None:
                self._piece.times_s.append(moment.time_s)
                self._piece.rows.append(row)
                on_step(moment.time_s)

    estimators = (*ESTIMATORS, *plugins().estimators)
    unread = {*(kind.name for kind in estimators), *(kind.name for kind in RULES)} - origins_of(wanted)
    lean = settings.changed({name: {"enabled": False} for name in unread})
    deque(run_engine(recording, lean, rules=[Collector], workers=threads), maxlen=0)
    return [piece for piece in pieces if piece.rows]


@dataclass(frozen=True)
class Extraction:
    """`extract` as a job for `monitor.batch.run_jobs`. Its repr is its key in the cache."""

    settings_toml: str
    measures: tuple[str, ...]
    rate_hz: float | None
    stream: str | None

    def __call__(
        self, path: Path, threads: int | None = 1, on_step: Callable[[float], None] = lambda time_s: None
    ) -> list[Piece]:
        with open_source(path, rate_hz=self.rate_hz, stream=self.stream) as recording:
            settings = parse_settings(self.settings_toml)
            return extract(recording, settings, self.measures, threads=threads, on_step=on_step)
