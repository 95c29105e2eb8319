"""Whatever a stream says about itself, its channels are usable."""

import math
import re

from hypothesis import given
from hypothesis import strategies as st

from streaming.lsl.choice import eeg_candidates, marker_candidates, successors
from streaming.lsl.discovery import StreamDescription
from streaming.lsl.metadata import read_metadata
from streaming.lsl.network import library

WORDS = [
    "1",
    "true",
    "nan",
    "-1e999",
    "-5",
    "microvolts",
    "V",
    "eeg",
    "trigger",
    "Cz",
    "",
    "\x1b[2J",
    "a" * 5000,
]
texts = st.one_of(st.sampled_from(WORDS), st.text('aV1 -#<&"\n\t\x00\x9bµμ\u202e😀', max_size=8))
FIELDS = ["label", "name", "unit", "type", "kind", "minimum", "maximum", "channel"]
channels = st.lists(st.dictionaries(st.sampled_from(FIELDS), texts), max_size=4)


@given(st.integers(0, 2), channels, st.sampled_from([("1", "1"), ("1", "nan"), ("2", "1")]), st.booleans())
def test_any_description_gives_the_declared_number_of_well_formed_channels(extra, described, own, nested):
    count = max(len(described) + extra - 1, 1) if extra else max(len(described), 1)
    info = library().StreamInfo("fuzz", "EEG", count, 100.0, "float32", "")
    parent = info.desc().append_child("channels") if nested else info.desc()
    for fields in described:
        node = parent.append_child("channel")
        for name, text in fields.items():
            node.append_child_value(name, text)
    info.desc().append_child("eegwatch").append_child_value("version", own[0]).append_child_value(
        "speed", own[1]
    )
    found = read_metadata(info).channels
    assert len({channel.name for channel in found}) == count
    for channel in found:
        assert channel.name and math.isfinite(channel.gain)
        assert not re.search(r"[\x00-\x1f\x7f-\x9f]", channel.name + channel.unit)
        assert channel.rails is None or channel.rails[0] < channel.rails[1]


def stream(name, kind="EEG", source_id="", host="here"):
    rate_hz, form = (0.0, "string") if kind == "Markers" else (250.0, "float32")
    return StreamDescription(name, kind, host, source_id, 1, rate_hz, form, f"{name}{source_id}{host}")


def test_a_stream_typed_as_eeg_is_preferred_to_an_untyped_one_and_other_types_must_be_named():
    eeg, untyped, audio = stream("a"), stream("b", ""), stream("c", "Audio")
    assert eeg_candidates([audio, untyped, eeg], None) == [eeg]
    assert eeg_candidates([audio, untyped], None) == [untyped]
    assert (eeg_candidates([audio], None), eeg_candidates([audio], "c")) == ([], [audio])


def test_only_the_markers_that_belong_to_the_eeg_are_taken_unasked():
    eeg = stream("amp", source_id="amp1")
    by_name, by_id = stream("amp-markers", "Markers"), stream("cues", "Markers", "amp1_cues")
    foreign = [stream("cues", "Markers", "amp12"), stream("amp-markers", "Markers", host="there")]
    assert marker_candidates([eeg, *foreign], None, eeg) == []
    assert marker_candidates([*foreign, by_name], None, eeg) == [by_name]
    assert marker_candidates([*foreign, by_name, by_id], None, eeg) == [by_id]


def test_a_namesake_on_another_host_is_no_successor_unless_it_is_the_same_device():
    lost, moved = stream("amp", source_id="1"), stream("amp", source_id="1", host="there")
    assert successors([stream("amp", source_id="2", host="there"), moved], lost, set()) == [moved]
