import threading
import uuid
from contextlib import contextmanager

import edfio
import numpy as np
import PySide6
import pytest
from PySide6.QtCore import QMimeData, QPoint, QPointF, Qt, QUrl
from PySide6.QtGui import QDragEnterEvent, QDropEvent, QImage
from PySide6.QtWidgets import QApplication, QDialog, QFileDialog, QInputDialog, QLineEdit, QMessageBox

from monitor.display.preferences import Preferences
from monitor.display.theme import DARK, PRIORITY_COLOURS
from monitor.session.reader import Session
from monitor.settings import PRESETS
from streaming.errors import InputError
from streaming.lsl.network import library
from tests.monitor.display.support import CTRL, HOSTILE, LEFT, Key, chips, coloured, eeg


@contextmanager
def amplifier(name):
    lsl, stop = library(), threading.Event()

    def send():
        outlet = lsl.StreamOutlet(lsl.StreamInfo(name, "EEG", 3, 128.0, "float32", name))
        began, sent = lsl.local_clock(), 0
        while not stop.wait(0.03):
            while (sent + 8) / 128 < lsl.local_clock() - began:
                sent += 8
                outlet.push_chunk(np.ascontiguousarray(eeg(3, 8 / 128, sent).T), began + sent / 128)

    thread = threading.Thread(target=send)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


def test_a_stream_is_found_connected_lost_regained_and_its_session_reviewed(show):
    user, name = show(None), f"{HOSTILE} {uuid.uuid4().hex[:6]}"
    start = user.window.start
    assert (
        "firewall" in start.advice.text()
        and start.advice.isVisible()
        and not start.connect_button.isEnabled()
    )
    with amplifier(name):
        user.sees(lambda: start.streams.findItems(name, Qt.MatchFlag.MatchExactly))
        user.click_row(
            start.streams,
            start.streams.indexOfTopLevelItem(start.streams.findItems(name, Qt.MatchFlag.MatchExactly)[0]),
        )
        user.click(start.connect_button)
        user.sees(lambda: user.page and {"LIVE", name} <= set(chips(user.page.source)))
        page, canvas = user.page, user.page.traces.canvas
        user.drawn_to(1)
        user.sees(lambda: any("REC" in text for text in chips(page.source)))
        user.sees(lambda: coloured(canvas, DARK.text, 60)[:, canvas.area().left() : 300].sum() > 300)
    user.sees(lambda: "NO SIGNAL" in page.banner.headline.text() and "NO SIGNAL" in canvas.overlay.text)
    user.sees(lambda: coloured(page.banner, PRIORITY_COLOURS["medium"][0]).mean() > 0.6)
    assert "LIVE" not in chips(page.source)
    with amplifier(name):
        user.sees(
            lambda: "LIVE" in chips(page.source) and not page.banner.alarm and not canvas.overlay.isVisible()
        )
        path = page.feed.snapshot().session
        user.press(Key.Key_W, CTRL)
        user.answer("Stop")
        user.sees(lambda: start.isVisible() and start.isEnabled() and start.recent.topLevelItemCount())
    with Session(path) as session:
        assert session.gaps
    user.click(start.open_recent)
    user.sees(lambda: user.page and "REVIEW" in chips(user.page.source))


def drop(window, path):
    data, plain = QMimeData(), Qt.KeyboardModifier.NoModifier
    data.setUrls([QUrl.fromLocalFile(str(path))])
    copy = Qt.DropAction.CopyAction
    entry = QPointF(9, 9) if PySide6.__version_info__ >= (6, 12) else QPoint(9, 9)
    QApplication.sendEvent(window, QDragEnterEvent(entry, copy, data, LEFT, plain))
    QApplication.sendEvent(window, QDropEvent(QPointF(9, 9), copy, data, LEFT, plain))


def test_a_dropped_table_asks_for_its_rate_and_a_damaged_file_says_so(show, tmp_path, qtbot):
    user = show(None)
    (tmp_path / "bad.edf").write_bytes(b"0" * 40)
    drop(user.window, tmp_path / "bad.edf")
    user.sees(lambda: "bad.edf" in user.window.start.status.text())
    assert not user.window.preferences.recent
    np.savetxt(tmp_path / "night.csv", eeg(2, 20).T, delimiter=",", header="C3,C4", comments="")
    drop(user.window, tmp_path / "night.csv")
    dialog = user.dialog(QInputDialog)
    assert "--rate" not in dialog.labelText() + user.window.start.status.text()
    qtbot.keyClicks(dialog.findChild(QLineEdit), "128")
    qtbot.keyClick(dialog, Key.Key_Return)
    user.sees(lambda: user.page and {"night.csv", "2 ch · 128 Hz"} <= set(chips(user.page.source)))
    assert user.window.preferences.recent == [str(tmp_path / "night.csv")]


def test_the_start_page_runs_a_demo_with_a_preset(show):
    user = show(None)
    start = user.window.start
    user.choose(start.preset, "bedside")
    assert user.window.settings.preset == "bedside" and start.about_preset.text() == PRESETS["bedside"]
    user.click_row(
        start.demos,
        start.demos.indexOfTopLevelItem(
            start.demos.findItems("mackey-glass-a", Qt.MatchFlag.MatchExactly)[0]
        ),
    )
    user.click(start.record, 6, start.record.height() / 2)
    user.click(start.run_demo)
    user.sees(lambda: user.page and "SIMULATED" in chips(user.page.source))
    user.sees(lambda: user.page.feed.snapshot().recording)


def test_closing_during_a_recording_asks_first(bedside, tmp_path):
    user, _ = bedside(["a"], signal=1, session=tmp_path / "a.eegwatch")
    user.window.close()
    user.answer("Keep monitoring")
    assert user.window.isVisible() and user.page.feed.snapshot().recording
    user.press(Key.Key_Q, CTRL)
    user.answer("Stop")
    assert not user.window.isVisible()


@pytest.mark.parametrize(
    ("last", "timed", "closes"),
    [(None, True, True), (None, False, False), (InputError("Gone."), True, True)],
)
def test_a_given_feed_closes_the_window_when_its_run_has_a_set_length(bedside, tmp_path, last, timed, closes):
    user, source = bedside(["a"], signal=1, session=tmp_path / "a.eegwatch", close_when_ended=timed)
    source.events.put(last)
    if closes:
        user.sees(lambda: not user.window.isVisible())
    else:
        user.sees(lambda: user.page.banner.headline.text() == "The signal has ended")
        assert user.window.isVisible() and "STOPPED" in chips(user.page.source)


def test_export_report_and_screenshot_are_written_from_the_menu(bedside, tmp_path, qtbot):
    path = tmp_path / "a.eegwatch"
    user, _ = bedside(["C3", "C4"], signal=4, session=path)

    def recorded_s():
        with Session(path) as session:
            return session.duration_s

    def save(name, *key):
        user.press(*key)
        dialog = user.dialog(QFileDialog)
        field = dialog.findChild(QLineEdit, "fileNameEdit")
        field.setText(str(tmp_path / name))
        qtbot.keyClick(field, Key.Key_Return)

    user.sees(lambda: recorded_s() == 4)
    for name, key in (("out.edf", Key.Key_E), ("out.html", Key.Key_R)):
        save("out", key, CTRL)
        box = user.dialog(QMessageBox)
        assert f"Wrote {tmp_path / name}" in box.text()
        box.accept()
    np.testing.assert_allclose(edfio.read_edf(tmp_path / "out.edf").signals[1].data, eeg(2, 4)[1], atol=0.01)
    assert "<html" in (tmp_path / "out.html").read_text(encoding="utf-8")
    save("out", Key.Key_F12)
    assert QImage(str(tmp_path / "out.png")).size() == user.window.size()


def test_layout_theme_and_docks_are_remembered(bedside):
    user, _ = bedside(["a"], signal=1)
    small = user.page.banner.height()
    for key in ((Key.Key_B,), (Key.Key_T,), (Key.Key_3, CTRL), (Key.Key_F1,)):
        user.press(*key)
    assert user.dialog(QDialog).windowTitle() == "Keys and colours"
    user.window.close()
    again, _ = bedside(["a"], signal=1)
    assert again.page.banner.height() > small and again.page.traces.canvas.theme.name == "light"
    assert again.page.trends.isVisible() and not (again.page.log.isVisible() or again.page.views.isVisible())


@pytest.mark.parametrize("content", [b"", b"\xff{", b'{"page_s": 0}', b'{"version": 2, "theme": "light"}'])
def test_damaged_preferences_give_the_defaults(private_home, content):
    (private_home / "window.json").write_bytes(content)
    assert Preferences.load() == Preferences()
