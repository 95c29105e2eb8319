"""A recording through a real outlet and inlet."""

from contextlib import closing, contextmanager
from dataclasses import replace
from threading import Event, Thread

import numpy as np
import pytest

from streaming.errors import InputError
from streaming.events import Channel, Chunk, Gap, Marker, Segment
from streaming.lsl.discovery import StreamFinder
from streaming.lsl.network import library
from streaming.lsl.player import Player
from streaming.recording import ArraySignal, Run
from tests.streaming.lsl.rig import Listener, unique, wait_until

CHANNELS = (
    Channel("Fp1 <&> é", gain=0.1, offset=0.05, rails=(-3276.75, 3276.75)),
    Channel("ECG"),  # The recording's word on a kind stands, whatever the label suggests.
    Channel("counts", unit=""),
    Channel("Pleth", "other", "%"),
)
SEGMENT = Segment("Jane Doe.edf", CHANNELS, 173.61, simulated=True, patient="Jane Doe")
RAW = np.random.default_rng(0).integers(-300, 300, (4, 3000), dtype=np.int16)


@contextmanager
def playing(recording, **options):
    player, stop = Player(recording, name=unique(), wait_for_consumer=True, **options), Event()
    thread = Thread(target=player.run, args=(stop,))
    thread.start()
    try:
        yield player
    finally:
        stop.set()
        thread.join()


def test_values_channels_gaps_and_markers_survive_to_the_last_sample():
    markers = [Marker(0.0, "first"), Marker(6.0, "läbel"), Marker(500.0, "in the gap")]
    runs = [Run(0, 5), Run(6, 995), Run(1010, 1000), Run(150_000, 1000)]
    recording = ArraySignal(RAW, SEGMENT, runs=runs, markers=markers)
    with playing(recording, speed=1000) as player, closing(Listener(player.name)) as listener:
        listener.until_link("lost")
    (segment,) = listener.of(Segment)
    assert segment.channels == tuple(replace(channel, gain=1.0, offset=0.0) for channel in CHANNELS)
    assert (segment.rate_hz, segment.simulated, listener.notices) == (173.61, True, "")
    assert np.array_equal(listener.samples, SEGMENT.physical(RAW))
    assert listener.of(Gap) == [event for event in recording.events() if isinstance(event, Gap)]
    assert listener.of(Marker) == markers


def test_a_loop_has_no_gap_and_a_head_start_needs_no_time():
    recording = ArraySignal(RAW, replace(SEGMENT, rate_hz=100.0), markers=[Marker(1.0, "lap")])
    options = {"loop": True, "head_start_s": 75, "speed": 1e-6}
    with playing(recording, **options) as player, closing(Listener(player.source_id)) as listener:
        listener.until_samples(7400).until(lambda: len(listener.of(Marker)) == 3)
    assert np.array_equal(listener.samples[:, :7400], np.tile(SEGMENT.physical(RAW), 3)[:, :7400])
    assert [marker.time_s for marker in listener.of(Marker)] == [1, 31, 61] and not listener.of(Gap)
    assert listener.of(Chunk)[0].timestamps[0] < library().local_clock() - 75


def test_any_client_sees_labels_and_units_but_no_patient(own):
    with playing(ArraySignal(RAW, SEGMENT)) as player:
        finder = own(StreamFinder())
        wait_until(lambda: any(stream.name == player.name for stream in finder.streams()))
        (stream,) = (stream for stream in finder.streams() if stream.name == player.name)
        info = library().StreamInlet(stream.handle, recover=False).info(60)
    assert info.get_channel_labels() == list(SEGMENT.names)
    assert info.get_channel_units() == ["microvolts", "microvolts", None, "%"]
    assert "Jane" not in info.as_xml()


def test_an_empty_name_or_recording_is_refused():
    with pytest.raises(InputError, match="--name"):
        Player(ArraySignal(RAW, SEGMENT), name=" ")
    with pytest.raises(InputError, match="no samples"):
        Player(ArraySignal(RAW[:, :0], SEGMENT), name="a", loop=True)
