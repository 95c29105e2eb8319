from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pytest

from monitor.core.records import Action
from monitor.core.times import ClockAnchor
from monitor.session import store
from monitor.session.parts import Rollover, one_per_recording
from monitor.session.reader import Session
from monitor.session.recorder import Recorder
from monitor.settings import Settings
from streaming.errors import InputError
from streaming.events import Chunk, Gap
from tests.monitor.session.made import ALERT, LAYOUT, SEGMENT, flattened, record, second, story
from tests.monitor.session.test_recorder import second_of, until


def seen(session):
    """Everything that a reader can ask for, in a form that compares."""
    trends = [session.trend("measure", "level", 0, 50, points) for points in (3, 100)]
    return (
        flattened(session.inputs()),
        flattened(session.events(7.5, 31.25)),
        [(r.origin, r.time_s) if hasattr(r, "origin") else r for r in session.records()],
        session.series("measure", "level")[1].tobytes(),
        [{name: result.time_s for name, result in session.latest(t).items()} for t in range(50)],
        [session.marks(t, t + 3).flags.tolist() for t in range(40)],
        [(trend.times_s.tolist(), trend.values.tolist()) for trend in trends],
        (session.alerts, session.rule_statuses, session.layouts, session.warnings, session.duration_s),
    )


@pytest.fixture
def rolled(tmp_path):
    anchor = ClockAnchor(0.0, datetime(2025, 3, 1, 23, tzinfo=UTC))
    items = list(story())
    items[5:5] = [anchor, Action("exclude", 0.0, "O2"), replace(ALERT, id="lasting", ended_s=None)]
    record(tmp_path / "night.eegwatch", items, rollover=Rollover(every_s=10), bed="Bett 発")
    return sorted(tmp_path.iterdir())


@pytest.mark.parametrize("rollover", [Rollover(every_s=1), Rollover(every_s=7), Rollover(size_bytes=30_000)])
def test_the_parts_open_as_the_one_file_would_from_any_of_them(tmp_path, told, rollover):
    record(tmp_path / "parts" / "a", story(), rollover=rollover, backlog_bytes=20_000)
    parts = sorted((tmp_path / "parts").iterdir())
    assert len(parts) > 2
    for part in (parts[0], parts[1], parts[-1]):
        assert seen(Session(part)) == seen(told)


def test_a_part_lasts_as_long_as_was_asked(rolled):
    assert [path.name for path in rolled][:2] == ["night.eegwatch", "night.part002.eegwatch"]
    assert [part.start_s for part in Session(rolled[0]).parts.files] == [0, 10, 23, 33, 45]


def test_results_that_lag_behind_their_samples_are_found_in_a_later_part(tmp_path):
    items = [SEGMENT, LAYOUT]
    for start in range(30):
        items += [second_of(start), *(second(start - 11.0) if start > 11 else ())]
    session = record(tmp_path / "a", items, rollover=Rollover(every_s=5))
    assert [result.time_s for result in session.results("measure", 2, 4)] == [3, 4]
    assert session.latest(3.5)["measure"].time_s == 3
    assert session.trend("measure", "level", 2, 4, 100).times_s.tolist() == [2, 3, 4]


def test_a_later_part_stands_alone_when_the_earlier_ones_are_moved_away(rolled, told):
    rolled[0].unlink()
    rolled[1].write_bytes(b"damaged")
    session = Session(rolled[2])
    assert session.gaps[:2] == (Gap(0, 23), Gap(40, 5))
    assert "2 of the first 5 parts" in session.warnings[-1]
    np.testing.assert_array_equal(session.excerpt(25, 35).samples, told.excerpt(25, 35).samples)
    assert session.series("measure", "level")[0][0] == 24
    assert session.rules_at(25)["seizure"].state == "armed"
    assert (session.bed, session.clock.at(30)) == ("Bett 発", datetime(2025, 3, 1, 23, 0, 30, tzinfo=UTC))
    assert [action.kind for action in session.actions] == ["exclude", "pin_baseline"]
    assert [alert.id for alert in session.alerts] == ["lasting"]


def test_a_missing_middle_or_last_part_is_never_passed_over_in_silence(rolled):
    rolled[1].unlink()
    rolled[-1].unlink()
    session = Session(rolled[0])
    assert Gap(10, 13) in session.gaps
    assert "1 of the first 4 parts" in session.warnings[-2]
    assert "goes on after night.part004.eegwatch" in session.warnings[-1]


def test_a_folder_counts_each_recording_once_and_a_stranger_with_a_parts_name_stays_apart(rolled):
    stranger = record(rolled[0].with_name("night.part009.eegwatch"), [SEGMENT, second_of(0)]).path
    other = rolled[0].with_name("other.part002.edf")
    assert one_per_recording([other, *reversed(rolled), stranger]) == [other, rolled[0], stranger]
    assert one_per_recording(rolled[2:]) == [rolled[2]]
    assert (Session(stranger).duration_s, Session(rolled[0]).duration_s) == (1, 50)


def test_a_new_recording_never_takes_the_name_of_one_whose_later_parts_are_there(rolled):
    rolled[0].unlink()
    with pytest.raises(InputError, match=r"part002\.eegwatch exists"):
        Recorder(rolled[0], Settings())


def test_a_reader_follows_a_live_recording_into_its_next_parts(tmp_path):
    with Recorder(tmp_path / "a.eegwatch", Settings(), rollover=Rollover(every_s=1)) as recorder:
        session = Session(recorder.path)
        recorder.write(SEGMENT)
        for start in range(3):
            recorder.write(second_of(start))
            until(lambda stop=start + 1: session.refresh() and session.duration_s == stop)
        assert recorder.part_path.name == "a.part003.eegwatch"
        assert (session.excerpt(0, 3).samples[0, ::100].tolist(), session.warnings) == ([1, 1.5, 2], ())


def test_if_the_next_part_cannot_be_made_the_present_one_goes_on(tmp_path, monkeypatch):
    with Recorder(tmp_path / "a.eegwatch", Settings(), rollover=Rollover(every_s=1)) as recorder:
        with monkeypatch.context() as patch:
            patch.setattr(store.os, "fsync", lambda _: (_ for _ in ()).throw(OSError(28, "No space left")))
            for item in (SEGMENT, second_of(0), second_of(1)):
                recorder.write(item)
            until(lambda: "goes on growing" in recorder.warning)
        for start in range(2, 62):
            recorder.write(second_of(start))
    assert (recorder.warning, recorder.part_path.name) == ("", "a.part002.eegwatch")
    assert sum(each.count for each in Session(recorder.path).events() if isinstance(each, Chunk)) == 6200
