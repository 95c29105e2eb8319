import threading

import numpy as np

from estimators.protocol import Estimate, Estimator
from monitor.batch.recording import analyze
from monitor.core.times import elapsed
from monitor.engine import Engine
from monitor.runtime import load_shedding, pipeline
from monitor.runtime.live import Monitor
from monitor.runtime.replay import Replay
from monitor.session.reader import Session
from streaming.errors import InputError
from streaming.events import Chunk, Link, Marker
from streaming.pacing import PacedSource
from streaming.recording import ArraySignal
from tests.signals import eventually, noise, only, segment_of


class Script:
    """A source that says these things, and then stays open."""

    def __init__(self, *events):
        self.events = events

    def stream(self, stop):
        for event in self.events:
            if isinstance(event, Exception):
                raise event
            yield event
        stop.wait()


def recording(seconds):
    return ArraySignal(noise(3, 128 * seconds), segment_of(), markers=[Marker(2.5, "tone")])


def reasons(feed):
    return " ".join(alarm.alert.reason for alarm in feed.snapshot().alarms)


def test_the_past_is_there_as_signal_marks_and_trends_also_beyond_memory(started, tmp_path):
    signal = recording(700)
    source = PacedSource(signal, head_start_s=700)
    monitor = started(Monitor(source, Engine(only("entropy")), session=tmp_path / "s", blocking=True))
    assert monitor.wait(90)
    assert monitor.snapshot().phase == "ended"
    for start_s in (1, 690):
        expected = signal.excerpt(start_s, start_s + 5).samples
        np.testing.assert_array_equal(monitor.excerpt(start_s, start_s + 5).samples, expected)
    marks = monitor.marks(1, 6)
    assert (marks.markers, marks.flags.shape) == ((Marker(2.5, "tone"),), (3, 5))
    assert monitor.trend("entropy", "fourier", 0, 20, 100).times_s.tolist() == list(range(8, 21, 2))


def test_the_duration_cuts_at_the_sample(started):
    monitor = started(Monitor(Script(segment_of(), Chunk(noise(3, 999), 0)), Engine(only()), duration_s=2.5))
    assert monitor.wait(90)
    assert monitor.summary().samples == 320


def test_a_lost_stream_is_stale_and_sounds_until_acknowledged_and_all_is_on_record(started, tmp_path):
    source = Script(segment_of(), Chunk(noise(3, 256), 0), Link("lost"))
    monitor = started(Monitor(source, Engine(only()), session=tmp_path / "s"))
    (alarm,) = eventually(lambda: monitor.snapshot().alarms)
    assert monitor.snapshot().stale
    assert monitor.snapshot().sounding
    monitor.act("acknowledge", alarm.alert.id)
    assert not monitor.snapshot().sounding
    monitor.close()
    session = Session(tmp_path / "s")
    assert [action.kind for action in session.actions] == ["acknowledge"]
    assert session.alerts == analyze(session).alerts == (alarm.alert,)


def test_a_run_that_never_got_a_sample_fails_and_leaves_no_session(started, tmp_path):
    monitor = started(Monitor(Script(InputError("No stream.")), Engine(only()), session=tmp_path / "s"))
    assert monitor.wait(90)
    monitor.close()
    assert (monitor.snapshot().phase, monitor.snapshot().error) == ("failed", "No stream.")
    assert not list(tmp_path.iterdir())


def test_a_stuck_slow_estimator_holds_up_neither_the_urgent_lane_nor_the_recording(
    started, tmp_path, monkeypatch
):
    release = threading.Event()

    class Stuck(Estimator):
        name, outputs = "stuck", ()

        def update(self, window):
            release.wait()
            return Estimate({})

    monkeypatch.setattr(pipeline, "QUEUE_BYTES", 200_000)
    source = PacedSource(recording(3000), speed=50)
    monitor = started(Monitor(source, Engine(only(), estimators=[Stuck]), session=tmp_path / "s"))
    eventually(lambda: "is skipping signal" in reasons(monitor))
    release.set()
    assert monitor.snapshot().latest["quality"].time_s > 30
    monitor.close()
    session = Session(tmp_path / "s")
    assert (session.duration_s, session.gaps) == (monitor.summary().duration_s, ())


def test_overload_thins_the_slow_estimator_says_so_and_recovers(started, tmp_path, monkeypatch):
    relief = threading.Event()

    class Slow(Estimator):
        name, outputs = "slow", ()

        def update(self, window):
            relief.wait(0.12)
            return Estimate({})

    monkeypatch.setattr(load_shedding, "WATCH_S", 0.6)
    monkeypatch.setattr(load_shedding, "_CALM_S", (0.5, 0.5))
    source = PacedSource(recording(3000), speed=40)
    monitor = started(Monitor(source, Engine(only(), estimators=[Slow]), session=tmp_path / "s"))
    eventually(lambda: "Overloaded: slow runs on one hop in 8" in reasons(monitor))
    relief.set()
    eventually(lambda: not monitor.snapshot().thinned and not reasons(monitor))
    monitor.close()
    assert "thinning" in {action.kind for action in Session(tmp_path / "s").actions}


def test_a_replay_pauses_and_seeks_both_ways_with_its_windows_full(started):
    replay = started(Replay(recording(300), only("entropy")))
    replay.act("exclude", "c1")
    replay.pause(True)
    for time_s in (200, 30):
        replay.seek(time_s)
        eventually(lambda: getattr(replay.snapshot().latest.get("entropy"), "time_s", 0) == time_s)  # noqa: B023
        assert replay.snapshot().time_s == time_s
        assert replay.snapshot().excluded == {"c1"}
        (said,) = [problem.detail for problem in replay.snapshot().check.problems if problem.key == "seek"]
        assert f"discarded, and learning began again at {elapsed(max(time_s - 60, 0))}" in said
    replay.set_speed(1e6)
    replay.pause(False)
    assert replay.wait(90)
    assert replay.snapshot().time_s == 300


def test_two_changes_of_the_settings_both_apply_while_the_engine_is_busy(started):
    busy, release = threading.Event(), threading.Event()

    class Busy(Estimator):
        name, outputs, urgent = "busy", (), True

        def update(self, window):
            busy.set()
            release.wait()
            return Estimate({})

    engine = Engine(only(), estimators=[Busy])
    monitor = started(Monitor(Script(segment_of(), Chunk(noise(3, 128 * 30), 0)), engine))
    assert busy.wait(60)
    for change in ({"ar": {"order": 7}}, {"dimension": {"delay": 3}}):
        monitor.act("configure", monitor.settings.changed(change).to_toml())
    release.set()
    eventually(lambda: engine.settings.sections["dimension"].delay == 3)
    assert engine.settings.sections["ar"].order == 7

    monitor.act("configure", monitor.settings.changed({"analysis": {"montage": "bipolar"}}).to_toml())
    eventually(lambda: "were not applied" in " ".join(monitor.summary().warnings))
    eventually(lambda: monitor.settings == engine.settings)
