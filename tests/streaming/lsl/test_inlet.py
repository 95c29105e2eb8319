"""Finding a stream, losing it and finding it again, with real senders in child processes."""

from threading import Event

import numpy as np
import pytest

from streaming.events import Chunk, Gap, Link, Segment
from streaming.lsl import connection, search
from streaming.lsl.discovery import StreamFinder
from streaming.lsl.inlet import Inlet
from tests.streaming.lsl.rig import Listener, Sender, unique, wait_until


def test_it_waits_for_a_stream_says_so_and_takes_the_only_eeg(own):
    listener = own(Listener())
    listener.until(lambda: listener.events)
    assert listener.events == [Link("waiting", "Waiting for an EEG stream.")]
    own(Sender({"name": "gaze", "kind": "Gaze"}, {"name": 'it\'s "bed" 3'}))
    assert listener.until_samples(1).of(Segment)[0].source == 'it\'s "bed" 3'


def test_what_cannot_be_monitored_is_refused_with_the_names_and_a_remedy(own, monkeypatch):
    monkeypatch.setattr(search, "_LONGEST_CHUNK_S", 1)
    own(
        Sender(
            {"name": "left", "source_id": "L1"},
            {"name": "right", "source_id": "R1", "idle": True},
            {"name": "twin", "source_id": "T1"},
            {"name": "twin", "source_id": "T2"},
            {"name": "text", "form": "string", "idle": True},
            {"name": "uneven", "rate_hz": 0, "idle": True},
            {"name": "huge", "channels": 5000, "idle": True},
        )
    )
    finder = own(StreamFinder())
    wait_until(lambda: len(finder.streams()) >= 7)
    expected = {
        None: ["'left'", "'R1'", "host", "--stream"],
        "twin": ["2 streams match", "'T1'", "'T2'"],
        "text": ["carries text", "--markers"],
        "uneven": ["no regular sampling rate", "--markers"],
        "huge": ["5,000 channels"],
        "lefty": ["'lefty'", "'left'", "'twin'"],
        "R1": ["No samples came", "'right'"],
    }
    listeners = {
        name: own(Listener(name, timeout_s=4 if name in ("lefty", "R1") else None)) for name in expected
    }
    for name, words in expected.items():
        assert [word for word in words if word not in listeners[name].refusal()] == []


def test_a_silent_stream_does_not_shadow_a_live_one_of_the_same_name(own):
    name = unique()
    own(
        Sender(
            {"name": name, "source_id": "a", "idle": True}, {"name": name, "source_id": "b", "channels": 4}
        )
    )
    assert len(own(Listener(name)).until_samples(1).of(Segment)[0].channels) == 4


def test_a_killed_sender_is_lost_and_its_return_continues_the_segment_after_a_gap(own):
    name = unique()
    sender, listener = own(Sender({"name": name, "source_id": "one"})), own(Listener(name))
    listener.until_samples(200)
    sender.close()
    before = listener.until_link("lost").count
    own(Sender({"name": name, "source_id": "a new id"}))
    listener.until_samples(before + 100).close()
    assert listener.links == ["connected", "lost", "connected"] and len(listener.of(Segment)) == 1
    assert np.array_equal(listener.samples[0], np.r_[:before, : listener.count - before])
    stamps = np.concatenate([chunk.timestamps for chunk in listener.of(Chunk)])
    (gap,) = listener.of(Gap)
    assert gap.start_s == before / 250
    assert gap.duration_s == pytest.approx(stamps[before] - stamps[before - 1], abs=0.01)
    assert listener.positions[before] == round((gap.start_s + gap.duration_s) * 250)


def test_a_sender_that_goes_quiet_is_lost_and_another_device_is_not_taken_in_its_place(own):
    name = unique()
    sender = own(Sender({"name": name, "source_id": name + "/bed3"}))
    listener = own(Listener(name)).until_samples(100)
    own(Sender({"name": name, "source_id": name + "/bed4", "channels": 4}))
    finder = own(StreamFinder())
    wait_until(lambda: sum(stream.name == name for stream in finder.streams()) == 2)
    listener.until_samples(listener.count + 600)
    sender.tell("pause")
    before = listener.until_link("lost").count
    pace = own(Listener(name + "/bed4"))
    pace.until_samples(250)
    sender.tell("resume")
    listener.until_samples(before + 50).close()
    assert listener.links == ["connected", "lost", "connected"] and len(listener.of(Gap)) == 1
    assert np.array_equal(listener.samples[0], listener.positions)


def test_a_return_at_another_rate_or_with_other_channels_starts_an_announced_segment(own):
    changes = {unique(): {"rate_hz": 500}, unique(): {"channels": 5}}
    sender = own(Sender(*({"name": name} for name in changes)))
    listeners = [own(Listener(name)) for name in changes]
    for listener in listeners:
        listener.until_samples(100)
    sender.close()
    own(Sender(*({"name": name, **change} for name, change in changes.items())))
    for listener, layout in zip(listeners, [(500, 3), (250, 5)], strict=True):
        listener.until(lambda one=listener: "new segment" in one.notices)
        second, (gap,) = listener.of(Segment)[1], listener.of(Gap)
        assert (second.rate_hz, len(second.channels)) == layout
        assert second.start_s == pytest.approx(gap.start_s + gap.duration_s)


def test_samples_that_a_full_buffer_drops_in_silence_show_as_a_gap(own, monkeypatch):
    monkeypatch.setattr(connection, "buffer_length", lambda channels, rate_hz: 2)
    name = unique()
    own(Sender({"name": name, "speed": 5}))
    events, chunks, stalled = own(Inlet(name).stream(Event())), [], False
    for event in events:
        if isinstance(event, Chunk):
            chunks.append(event)
            if not stalled:
                stalled = own(Listener(name)).until_samples(1500)
            if event.position > 1500:
                break
    assert sum(chunk.count for chunk in chunks) < chunks[-1].position - 250
    assert all(chunk.samples[0, 0] == chunk.position for chunk in chunks)
