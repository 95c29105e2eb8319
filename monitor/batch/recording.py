"""The engine at full speed on one recording."""

import math
import os
from collections.abc import Callable, Generator, Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

from estimators.protocol import AnyEstimator
from monitor.alerts.rule import AnyRule
from monitor.core.summary import Summary, SummaryBuilder
from monitor.engine import Engine, Record
from monitor.engine.core import Input
from monitor.engine.overlap.follower import REMOTE
from monitor.engine.overlap.leader import run_overlapped
from monitor.engine.workers import available_cores, one_blas_thread
from monitor.session.recorder import Recorder
from monitor.session.sources import engine_inputs, recorded_settings, with_chosen_channels
from monitor.settings import Settings
from streaming.events import Chunk
from streaming.recording import Recording

OVERLAP_FROM_CHANNEL_S = 4000.0
"""On less signal than this, in channels times seconds, a second process would start too late to help."""
_LARGE_SESSION_VALUES = 2**21


def analyze(
    recording: Recording,
    settings: Settings | None = None,
    *,
    session: str | os.PathLike[str] | None = None,
    duration_s: float | None = None,
    estimators: Sequence[type[AnyEstimator]] = (),
    on_record: Callable[[Record], None] | None = None,
    on_progress: Callable[[float], None] | None = None,
    workers: int | None = None,
) -> Summary:
    """Analyse a recording at full speed, skipping nothing.

    Parameters
    ----------
    recording : Recording
        A file, an array, a simulation or a session.
    settings : Settings, optional
        By default a session uses the settings that it was made with, and any other recording the defaults.
    session : path-like, optional
        A new session file to write.
    duration_s : float, optional
        Stop after this many seconds of signal, gaps included.
    estimators : sequence of type, optional
        Subclasses of `Estimator` to run beside the built-in and the installed ones.
    on_record : callable, optional
        It is called with each `Result` and `Alert` as it arises, and with other things that it should ignore.
    on_progress : callable, optional
        It is called now and then with the seconds of signal that are done. It may raise to stop the analysis.
    workers : int, optional
        The most cores to use. The default is all. With more than one, a long recording is shared with a
        second process.

    Returns
    -------
    Summary
        What was received, and the alerts.

    Raises
    ------
    InputError
        If the recording cannot be analysed with these settings, or the session file cannot be made.

    Examples
    --------
    >>> import replay_data
    >>> summary = analyze(replay_data.simulate("stationary", channels=2, duration_s=10))
    >>> summary.samples, summary.alerts
    (2560, ())
    """
    own = recorded_settings(recording)
    settings = settings or own or Settings()
    tally = SummaryBuilder()
    steps = run_engine(
        recording,
        settings,
        stop_s=duration_s or math.inf,
        reconfigure=settings == own,
        estimators=estimators,
        workers=workers,
        details=on_record is not None,
    )
    with ExitStack() as stack:
        sinks: list[Callable[[Any], None]] = [tally.add]
        if session is not None:
            segment, length_s = recording.segment, min(recording.duration_s, duration_s or math.inf)
            large = length_s * segment.rate_hz * len(segment.channels) >= _LARGE_SESSION_VALUES
            recorder = Recorder(Path(session), settings, blocking=True, large=large)
            sinks.append(stack.enter_context(recorder).write)
        for item, records in stack.enter_context(closing(steps)):
            for sink in sinks:
                for each in (item, *records):
                    sink(each)
            if on_record:
                for record in records:
                    on_record(record)
            if on_progress and isinstance(item, Chunk):
                on_progress(tally.time_s)
    return tally.summary()


def run_engine(
    recording: Recording,
    settings: Settings,
    *,
    stop_s: float = math.inf,
    reconfigure: bool = False,
    estimators: Sequence[type[AnyEstimator]] = (),
    rules: Sequence[type[AnyRule]] = (),
    workers: int | None = None,
    details: bool = False,
) -> Generator[tuple[Input, list[Record]], None, None]:
    """Yield each input of a recording with its records. Without `details`, results may lack theirs."""
    workers = workers or available_cores()
    inputs = with_chosen_channels(engine_inputs(recording, stop_s, reconfigure=reconfigure), settings)
    channel_s = min(recording.duration_s, stop_s) * sum(c.kind == "eeg" for c in recording.segment.channels)
    heavy = any(settings.section(kind.name, kind.settings_type).enabled for kind in REMOTE)
    overlapped = workers > 1 and heavy and channel_s >= OVERLAP_FROM_CHANNEL_S
    engine = Engine(
        settings, estimators=estimators, rules=rules, workers=workers // 2 if overlapped else workers
    )
    with one_blas_thread():
        if overlapped:
            yield from run_overlapped(engine, inputs, workers=workers, details=details)
        else:
            yield from ((item, engine.push(item)) for item in inputs)
