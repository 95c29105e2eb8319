"""Markers against samples, on a simulated clock."""

import pytest

from streaming.events import Marker
from streaming.lsl.alignment import Alignment, Anchor


def test_a_marker_waits_for_the_samples_that_tell_its_place():
    alignment = Alignment()
    alignment.samples(Anchor(100, 100, 0, 1), 101, 1, now_s=101)
    alignment.marker("cue", 101.5, now_s=101.5)
    assert alignment.due(101.6, patience_s=2) == []
    alignment.samples(Anchor(101.2, 101.2, 1, 0.5), 102.2, 1.5, now_s=102.2)
    assert alignment.due(102.2, patience_s=2) == [Marker(pytest.approx(1.15), "cue")]


def test_markers_keep_their_time_through_a_long_outage_and_those_before_the_signal_are_dropped():
    alignment = Alignment()
    alignment.marker("early", 99, now_s=99)
    alignment.samples(Anchor(100, 100, 0, 1), 101, 1, now_s=101)
    alignment.marker("outage", 700, now_s=700)
    assert alignment.due(700, patience_s=0) == [Marker(600, "outage")] and not alignment.in_doubt
