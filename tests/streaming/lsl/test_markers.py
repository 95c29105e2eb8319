from streaming.lsl.alignment import Alignment
from streaming.lsl.discovery import StreamDescription
from streaming.lsl.markers import MarkerInlet

EEG = StreamDescription("amp", "EEG", "bed", "amp1", 8, 250.0, "float32", "1")
OTHER_EEG = StreamDescription("amp2", "EEG", "next door", "amp2", 8, 250.0, "float32", "2")
STIMULI = StreamDescription("PsychoPy", "Markers", "stimulus-pc", "", 1, 0.0, "string", "3")
ALERTS = StreamDescription("eegwatch-alerts", "Markers", "bed", "eegwatch-alerts", 1, 0.0, "string", "4")


def warnings(*streams):
    inlet = MarkerInlet(None, Alignment())
    return [notice.text for now_s in range(30) for notice in inlet.look(streams, EEG, now_s)]


def test_markers_that_are_being_missed_are_named_once():
    (text,) = warnings(EEG, STIMULI, ALERTS)
    assert "'PsychoPy'" in text and "--markers" in text and "alerts" not in text


def test_the_monitors_own_alerts_and_markers_that_may_be_for_another_eeg_are_not_named():
    assert not warnings(EEG, ALERTS)
    assert not warnings(EEG, OTHER_EEG, STIMULI)
