import os
import subprocess
import sys
from contextlib import closing

import psutil
import pytest

import monitor
from estimators.protocol import Estimate, Estimator, Output
from monitor.batch import recording as batch
from monitor.core.records import Action, Result
from monitor.engine import Engine
from monitor.engine.overlap import leader, process
from monitor.engine.overlap.follower import REMOTE
from monitor.engine.overlap.leader import run_overlapped
from monitor.engine.overlap.process import started_early
from monitor.settings import Settings
from replay_data.catalog import simulate
from streaming.errors import InputError
from streaming.events import Boundary, Chunk, Marker
from tests.signals import chunks, comparable, noise, results, run, segment_of

SETTINGS = Settings({"scaling": {"window_s": 20, "hop_s": 4}})


def plain(seconds, first_s=0, channels=3):
    return chunks(noise(channels, 128 * seconds, seed=first_s), [700] * 1000, round(128 * first_s))


def eventful():
    longer = SETTINGS.changed({"entropy": {"window_s": 17}, "ar": {"enabled": False}})
    return [
        segment_of(),
        *plain(50),
        Marker(49.0, "cue"),
        Action("reset_baseline", 50.0),
        *plain(30, 50),
        *plain(30, 81),  # A loss that the windows run across.
        Action("configure", 111.0, longer.to_toml()),
        Action("exclude", 111.0, "c1"),
        *plain(30, 111),
        Action("configure", 141.0, SETTINGS.to_toml()),
        Boundary(141.0),
        *plain(30, 141),
        *plain(30, 200),  # A gap that restarts them.
        segment_of(2, start_s=240.0),
        *plain(30, channels=2),
        Action("configure", 270.0, SETTINGS.changed({k.name: {"enabled": False} for k in REMOTE}).to_toml()),
        *plain(20, 30, channels=2),
        Action("configure", 290.0, SETTINGS.to_toml()),
        *plain(20, 50, channels=2),
    ]


def overlapped(items, *, details=False):
    return run_overlapped(Engine(SETTINGS), items, workers=2, details=details)


def second_processes():
    return [each for each in psutil.Process().children() if "follower" in " ".join(each.cmdline())]


@pytest.fixture(scope="module")
def alone():
    return run(Engine(SETTINGS), eventful())


def test_two_processes_give_the_records_of_one_bit_for_bit_and_in_the_same_order(alone):
    items = eventful()
    steps = list(overlapped(items))
    records = [record for _, own in steps for record in own]
    assert [item for item, _ in steps] == items
    assert comparable(records) == comparable(alone)
    for kind in REMOTE:
        assert results(records, kind.name)[-1].detail is None
        assert not any(value.flags.writeable for value in results(records, kind.name)[-1].values.values())
    assert results(alone, "dimension")[-1].detail and not second_processes()


@pytest.mark.parametrize("executable", ["no-such-python", "false", "echo"])
def test_the_work_is_done_here_if_the_second_process_does_not_start(monkeypatch, alone, executable):
    monkeypatch.setattr(sys, "executable", executable)
    assert comparable([record for _, own in overlapped(eventful()) for record in own]) == comparable(alone)


def test_a_second_process_that_dies_is_an_error_and_no_short_result(monkeypatch):
    monkeypatch.setattr(leader, "_LEAD_BYTES", 0)
    steps = overlapped([segment_of(), *plain(400)])
    next(steps)
    (child,) = second_processes()
    child.kill()
    with pytest.raises(ChildProcessError, match="--workers 1"):
        list(steps)


def test_what_the_second_process_says_as_it_fails_is_logged(monkeypatch, caplog):
    monkeypatch.setattr(process, "_START", "raise MemoryError('no room')")
    list(overlapped([segment_of(), *plain(5)]))
    assert "MemoryError: no room" in caplog.text


def test_a_path_object_on_the_import_path_does_no_harm(monkeypatch, tmp_path):
    monkeypatch.setattr(sys, "path", [*sys.path, tmp_path])
    assert results([r for _, own in overlapped([segment_of(), *plain(20)]) for r in own], "dimension")


def test_the_samples_as_read_count_towards_the_lead(monkeypatch):
    monkeypatch.setattr(leader, "_LEAD_BYTES", 2**20)
    rate_hz, read = 2**15, []

    def fast():
        yield segment_of(4, float(rate_hz))
        for second in range(30):
            read.append(second)
            yield Chunk(noise(4, rate_hz, second), second * rate_hz)

    with closing(overlapped(fast())) as steps:
        next(steps)
    assert len(read) <= 3


def test_stopping_early_ends_the_second_process():
    with closing(overlapped([segment_of(), *plain(400)])) as steps:
        next(steps)
        assert second_processes()
    assert not second_processes()


def test_a_process_that_was_started_early_is_used_or_else_ended():
    with started_early():
        early = second_processes()
        with closing(overlapped([segment_of(), *plain(400)])) as steps:
            next(steps)
            assert second_processes() == early != []
    with started_early():
        assert second_processes()
    assert not second_processes()


def test_what_came_before_a_damaged_part_of_a_file_is_delivered():
    def damaged():
        yield from [segment_of(), *plain(40)]
        raise InputError("damaged")

    records = []
    with pytest.raises(InputError, match="damaged"):
        for _, own in overlapped(damaged()):
            records += own
    assert results(records, "dimension")[-1].time_s == 40


def test_analyze_keeps_details_and_the_users_own_estimator_with_two_processes(monkeypatch):
    class Size(Estimator):
        name, outputs = "size", (Output("rms", "uV", "The size."),)

        def update(self, window):
            return Estimate({"rms": window.samples.std(axis=1)})

    def analysed(workers):
        records, done_s, children = [], [], []

        def note(time_s):
            done_s.append(time_s)
            children.extend(second_processes())

        recording = simulate("stationary", channels=2, duration_s=70)
        options = {"estimators": [Size], "on_record": records.append, "on_progress": note}
        monitor.analyze(recording, SETTINGS, workers=workers, **options)
        assert done_s == sorted(done_s) and done_s[-1] == 70
        assert bool(children) == (workers > 1)
        return [each for each in records if isinstance(each, Result)]

    monkeypatch.setattr(batch, "OVERLAP_FROM_CHANNEL_S", 0)
    one, two = analysed(1), analysed(2)
    assert comparable(two) == comparable(one) and results(two, "size")
    sums = [results(each, "dimension")[-1].detail.sums for each in (one, two)]
    assert sums[0].tobytes() == sums[1].tobytes()


def test_every_blas_library_has_one_thread_in_a_fresh_process():
    script = """
import monitor, replay_data, threadpoolctl
def look(time_s):
    import scipy.linalg
    print(max(each["num_threads"] for each in threadpoolctl.threadpool_info()))
monitor.analyze(replay_data.simulate("stationary", channels=2, duration_s=3), on_progress=look)
"""
    several = os.environ | {"OPENBLAS_NUM_THREADS": "2"}
    assert subprocess.check_output([sys.executable, "-c", script], env=several, text=True).split() == ["1"]
