import itertools
import threading

import numpy as np
import pytest

from streaming.errors import InputError
from streaming.events import Chunk, Gap, Marker
from streaming.pacing import PacedSource
from streaming.recording import ArraySignal, Run
from tests.signals import segment_of


def gapped():
    markers = [Marker(0.5, "a"), Marker(2.5, "in the gap"), Marker(9, "after the end")]
    runs = [Run(0, 200), Run(300, 100)]
    return ArraySignal(np.arange(300)[None], segment_of(1, 100.0), runs=runs, markers=markers)


def test_events_hold_every_sample_marker_and_gap_once():
    events = list(gapped().events())
    assert [(e.position, e.count) for e in events if isinstance(e, Chunk)] == [(0, 200), (300, 100)]
    assert [e for e in events if isinstance(e, Gap)] == [Gap(2.0, 1.0)]
    assert len([e for e in events if isinstance(e, Marker)]) == 3


def test_an_excerpt_shows_a_gap_as_missing_and_stops_at_the_end():
    excerpt = gapped().excerpt(1.98, 60)
    assert (excerpt.start_s, excerpt.stop_s) == (1.98, 4.0)
    np.testing.assert_array_equal(excerpt.samples[0], [198, 199, *[np.nan] * 100, *range(200, 300)])


@pytest.mark.parametrize(("channels", "rate_hz"), [(5000, 256.0), (1, 1e6), (1, np.nan), (2048, 1e5)])
def test_a_signal_beyond_the_limits_is_refused(channels, rate_hz):
    with pytest.raises(InputError, match="eegwatch reads"):
        ArraySignal(np.zeros((channels, 1)), segment_of(channels, rate_hz))


class SteppedStop(threading.Event):
    """Waiting moves a clock on, and takes no time."""

    now = 0.0

    def wait(self, timeout):
        self.now += timeout + 1e-9


@pytest.mark.parametrize(("speed", "head_start_s", "takes_s"), [(1, 0, 4), (4, 0, 1), (1, 1.5, 2.5)])
def test_pacing_takes_the_signals_own_time_gaps_included(speed, head_start_s, takes_s):
    stop = SteppedStop()
    source = PacedSource(gapped(), speed=speed, head_start_s=head_start_s, clock=lambda: stop.now)
    sent = [e.samples[0] for e in source.stream(stop) if isinstance(e, Chunk)]
    assert list(itertools.chain(*sent)) == list(range(300))
    assert stop.now == pytest.approx(takes_s, abs=0.03)
