"""Judging a recording's alerts, by keyboard and by mouse."""

import shutil
import threading
import tomllib
from contextlib import closing

import numpy as np
import pytest
from PySide6.QtCore import QTimer
from PySide6.QtWidgets import (
    QApplication,
    QFileDialog,
    QInputDialog,
    QMenu,
    QMessageBox,
    QProgressDialog,
)

from monitor.alerts.rule import Finding, Rule, Verdict
from monitor.display.app import wait_with_progress
from monitor.display.review.thresholds import ThresholdDialog
from monitor.display.theme import PRIORITY_COLOURS, REJECTED_COLOURS
from monitor.review import analysis
from monitor.review.feed import Review
from monitor.session.reader import Session
from monitor.session.verdicts.log import read_verdicts
from streaming.errors import InputError
from streaming.recording import ArraySignal
from tests.monitor.display.support import (
    CTRL,
    HOSTILE,
    SHIFT,
    Key,
    ManualSource,
    Scripted,
    chips,
    coloured,
    eeg,
    light_settings,
    logged,
    monitor_of,
    segment_of,
)

RED = PRIORITY_COLOURS["high"][0]


class Twice(Scripted):
    def step(self, moment):
        onset_s = next((each for each in (20.0, 150.0) if each + 2 <= moment.time_s <= each + 6), None)
        return Verdict("armed", onset_s and Finding(onset_s, ("C3",), "A rhythm.", ()))


class Alongside(Rule):
    """An alert of another kind that begins at the same moment as the first seizure alert."""

    kind, name = "cluster", "alongside_rule"

    def step(self, moment):
        return Verdict(
            "armed", Finding(20.0, ("C3",), "A cluster.", ()) if 22 <= moment.time_s <= 60 else None
        )


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    path, source = tmp_path_factory.mktemp("review") / "night.eegwatch", ManualSource(["C3", "C4"])
    source.send(200)
    source.events.put(None)
    with closing(monitor_of(source, rules=[Twice, Alongside], session=path, routes=[])) as feed:
        assert feed.wait(300)
    return path


@pytest.fixture
def session(recorded, tmp_path):
    return shutil.copy(recorded, tmp_path / "night.eegwatch")


def stored(path):
    with Session(path) as session:
        return read_verdicts(session)


def headline(user, start):
    user.sees(lambda: user.page.banner.headline.text().startswith(start))


def type_into(user, kind, text):
    dialog = user.dialog(kind)
    user.sees(dialog.focusWidget)
    field = dialog.focusWidget()
    field.setText(text)  # Typed key by key, a path would open the list of completions.
    user.qtbot.keyClick(field, Key.Key_Return)


def test_a_session_is_reviewed_by_keyboard_alone_and_each_verdict_is_on_disk_at_once(show, session, qtbot):
    user = show(Review(session))
    page, chart = user.page, user.page.trends.chart
    user.press(Key.Key_C)
    user.sees(lambda: "No alert is selected. J and K go to one." in chips(page.analysis))

    user.press(Key.Key_K)
    user.press(Key.Key_C)
    user.press(Key.Key_Left, SHIFT)
    user.press(Key.Key_I)
    user.press(Key.Key_Right)
    user.press(Key.Key_Right)
    user.press(Key.Key_O)
    assert stored(session).seizures == ((19, 20),)
    headline(user, "!!! Confirmed: Seizure-like rhythm · C3 · at 0:00:19, ended after 20 s")
    assert page.banner.detail.text().startswith("The alert ran from 0:00:20 to ")

    user.press(Key.Key_K, SHIFT)
    user.press(Key.Key_R)
    qtbot.keyClick(user.dialog(QMenu), Key.Key_2)
    headline(user, "!!! Rejected (Chewing): Seizure-like rhythm")
    user.sees(lambda: coloured(chart, REJECTED_COLOURS[0], 5)[:12, int(chart.x_of(151))].any())
    user.sees(lambda: "Seizure alerts reviewed: 2 of 2" in page.review_bar.progress.text())

    user.press(Key.Key_Left, CTRL)
    user.press(Key.Key_S)
    user.press(Key.Key_Right)
    user.press(Key.Key_Right, SHIFT)
    user.press(Key.Key_O)
    headline(user, "!!! Missed seizure · at 0:01:30, ended after 11 s")
    user.sees(lambda: coloured(chart, RED, 5)[:12, int(chart.x_of(91))].any())
    user.press(Key.Key_N)
    type_into(user, QInputDialog, f"{HOSTILE} subtle")
    user.sees(lambda: f"Note: {HOSTILE} subtle" in logged(page))
    verdicts = stored(session)
    assert verdicts.seizures == ((19, 20), (90, 11)) and verdicts.notes[0].time_s == 101
    assert [each.artefact for each in verdicts.judged if each.status == "rejected"] == ["chewing"]

    for _ in range(3):
        user.press(Key.Key_Z, CTRL)
    user.sees(lambda: not coloured(chart, RED, 5)[:12, int(chart.x_of(91))].any())
    assert stored(session).seizures == ((19, 20),) and not stored(session).notes
    again = show(Review(session))
    again.sees(lambda: any(text.startswith("Confirmed: Seizure") for text in logged(again.page)))


def test_every_alert_is_reached_both_ways_even_where_two_begin_together(show, session):
    user = show(Review(session))

    def visit(key):
        user.press(key)
        return user.page.reviewer.selected.kind, user.page.traces.cursor_s

    there = [("seizure", 20), ("cluster", 20), ("seizure", 150)]
    assert [visit(Key.Key_K) for _ in range(4)] == [*there, there[-1]]
    assert [visit(Key.Key_J) for _ in range(3)] == [there[1], there[0], there[0]]
    user.press(Key.Key_End)
    headline(user, "No alert is selected")
    assert user.page.traces.cursor_s == 200 and visit(Key.Key_J) == there[-1]


def test_a_verdict_goes_to_the_alert_that_was_paged_to_or_clicked(show, session):
    user = show(Review(session))
    bar = user.page.review_bar
    user.click(bar.next)
    for _ in range(13):
        user.press(Key.Key_Right)
    user.click(bar.confirm)
    assert [each.onset_s for each in stored(session).judged] == [150]
    user.sees(lambda: any("cluster" in text for text in logged(user.page)))
    user.click_row(
        user.page.log, next(row for row, text in enumerate(logged(user.page)) if "cluster" in text)
    )
    user.click(bar.confirm)
    assert [each.kind for each in stored(session).judged] == ["cluster", "seizure"]


def test_a_step_that_cannot_be_stored_says_so_and_changes_nothing(show, session):
    user = show(Review(session))
    user.press(Key.Key_K)
    user.press(Key.Key_Left)
    user.press(Key.Key_O)
    assert "before the start" in user.dialog(QMessageBox).text() and not stored(session).alerts


def test_a_recording_is_analysed_behind_a_progress_bar_that_can_cancel_it(show, tmp_path, monkeypatch, qtbot):
    path, go_on, analyze = tmp_path / "night.csv", threading.Event(), analysis.analyze
    np.savetxt(
        path,
        np.vstack([np.arange(60 * 128) / 128, eeg(2, 60)]).T,
        delimiter=",",
        header="time,C3,C4",
        comments="",
    )

    def pausing_half_way(*arguments, on_progress, **options):
        def report(time_s):
            if time_s > 30:
                assert go_on.wait(300)
            on_progress(time_s)

        return analyze(*arguments, on_progress=report, **options)

    monkeypatch.setattr(analysis, "analyze", pausing_half_way)
    user = show(None)
    user.press(Key.Key_O, CTRL)
    type_into(user, QFileDialog, str(path))
    bar = user.dialog(QProgressDialog)
    user.sees(lambda: bar.value() == bar.maximum() / 2)
    qtbot.keyClick(bar, Key.Key_Escape)
    go_on.set()
    user.sees(lambda: user.window.start.status.text() == "Analysing night.csv was cancelled.")
    user.press(Key.Key_O, CTRL)
    type_into(user, QFileDialog, str(path))
    user.sees(lambda: user.page and {"REVIEW", "night.csv"} <= set(chips(user.page.source)))
    user.press(Key.Key_W, CTRL)
    user.click(user.window.start.replay_recent)
    user.sees(lambda: user.page and {"REPLAY", "night.csv"} <= set(chips(user.page.source)))


def test_work_before_the_window_gives_its_result_or_its_refusal(qtbot):
    def until_cancelled(progress):
        while True:
            progress(0.5)
            threading.Event().wait(0.01)

    def cancel():
        for bar in QApplication.topLevelWidgets():
            if isinstance(bar, QProgressDialog) and bar.isVisible():
                qtbot.keyClick(bar, Key.Key_Escape)

    assert wait_with_progress("Adding", lambda _: 1 + 1) == 2
    timer = QTimer(interval=50, timeout=cancel)
    timer.start()
    with pytest.raises(InputError, match="Waiting was cancelled"):
        wait_with_progress("Waiting", until_cancelled)
    timer.stop()


def test_other_thresholds_are_tried_against_the_verdicts_and_one_is_saved(show, tmp_path, qtbot):
    settings = light_settings("rhythm", "seizure_rule")
    names, samples = (
        ["F7", "T3", "T5", "F8", "T4", "T6"],
        np.random.default_rng(0).normal(0, 8, (6, 130 * 128)),
    )
    times_s = np.arange(40 * 128) / 128
    samples[:3, 90 * 128 :] += np.outer([60, -120, 60], np.sin(2 * np.pi * (6 - times_s / 30) * times_s))
    analysis.analyze(
        ArraySignal(samples.astype(np.float32), segment_of(names)), settings, session=tmp_path / "a.eegwatch"
    )
    user = show(Review(tmp_path / "a.eegwatch"))
    user.press(Key.Key_K, SHIFT)
    user.press(Key.Key_C)
    user.press(Key.Key_H)
    dialog = user.dialog(ThresholdDialog)
    assert dialog.table.currentItem().text(0).endswith("(in use)")
    assert dialog.table.currentItem().text(1) == "1 of 1"
    qtbot.keyClick(dialog.table, Key.Key_Down)
    chosen = float(dialog.table.currentItem().text(0))
    qtbot.keyClick(dialog.table, Key.Key_Return)
    type_into(user, QFileDialog, str(tmp_path / "patient"))
    assert f"--config {tmp_path / 'patient.toml'}" in dialog.outcome.text()
    saved = tomllib.loads((tmp_path / "patient.toml").read_text(encoding="utf-8"))
    assert saved["seizure_rule"]["threshold"] == chosen > settings.values()["seizure_rule"]["threshold"]


@pytest.mark.parametrize("seed", range(3))
def test_any_keys_leave_the_screen_equal_to_the_file_and_can_all_be_undone(show, session, seed):
    user = show(Review(session))
    reviewer, recorded = user.page.reviewer, user.page.feed.session.alerts
    keys = [Key.Key_J, Key.Key_K, Key.Key_Left, Key.Key_Right, Key.Key_Home, Key.Key_End]
    keys += [Key.Key_C, Key.Key_I, Key.Key_O, Key.Key_S]
    for index in np.random.default_rng(seed).integers(len(keys), size=60):
        user.press(keys[index])
        for refusal in user.window.findChildren(QMessageBox):
            refusal.reject()
    shown = {(alert.id, alert.onset_s, alert.ended_s) for alert in reviewer.alerts}
    on_disk = {(each.id, each.onset_s, each.end_s) for each in stored(session).judged}
    assert on_disk and on_disk <= shown and not user.page.faults
    for _ in range(60):
        user.press(Key.Key_Z, CTRL)
    assert set(reviewer.alerts) == set(recorded)
