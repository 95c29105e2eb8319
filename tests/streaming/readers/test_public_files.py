"""Every signal file among the public recordings, against an independent reader."""

import mne
import numpy as np
import pytest
import pyxdf
from scipy.io import loadmat

from streaming.errors import InputError
from streaming.readers import open_recording
from tests.streaming.readers.builders import gaps_of, markers_of, samples_of


def assert_equal_to_mne(recording, raw):
    assert recording.segment.rate_hz == raw.info["sfreq"]
    volts = [row for row, channel in enumerate(recording.segment.channels) if channel.unit == "uV"]
    expected = raw.get_data()
    expected[volts] *= 1e6
    signals = [channel.kind != "trigger" for channel in recording.segment.channels]
    samples = samples_of(recording)
    assert samples.shape == expected.shape
    assert np.abs(samples[signals] - expected[signals]).max() < 1e-6, recording.segment.source


def test_every_edf_and_bdf_equals_mne(data):
    paths = [path for path in data.rglob("*") if path.suffix.lower() in (".edf", ".bdf")]
    assert paths
    for path in paths:
        if path.name == "annotations_only.edf":
            with pytest.raises(InputError, match="holds no signal"):
                open_recording(path)
            continue
        recording = open_recording(path)
        read = mne.io.read_raw_bdf if path.suffix == ".bdf" else mne.io.read_raw_edf
        # mne resamples to the highest rate among the channels that it reads.
        mixed = any("not the EEG's" in notice for notice in recording.notices)
        raw = read(path, include=list(recording.segment.names) if mixed else None, verbose="error")
        assert_equal_to_mne(recording, raw)
        # mne takes the times in this file's unterminated annotation lists for labels.
        notes = {(round(note["onset"], 6), note["description"]) for note in raw.annotations}
        assert notes <= set(markers_of(recording)) or path.name == "marked_plus_d_no_gap.EDF"


@pytest.mark.parametrize(
    ("name", "options", "markers"),
    [
        ("formats/mne-python/test.vhdr", {}, 13),
        ("formats/mne-python/test_bin_raw.fif", {}, 10),
        ("formats/mne-python/test_nicolet_raw.data", {"ch_type": "eeg"}, 0),
        ("evoked/eeglab_data.set", {}, 154),
    ],
)
def test_vendor_files_equal_mne(data, name, options, markers):
    recording = open_recording(data / name)
    assert_equal_to_mne(recording, mne.io.read_raw(data / name, verbose="error", **options))
    assert len(recording.markers) == markers


@pytest.mark.parametrize("name", ["test.bdf", "test_bin_raw.fif"])
def test_triggers_equal_mnes_events(data, name):
    raw = mne.io.read_raw(data / "formats/mne-python" / name, verbose="error")
    events = mne.find_events(raw, consecutive=True, shortest_event=1, mask=0xFFFF, verbose="error")
    expected = [(round(sample / raw.info["sfreq"], 6), str(code)) for sample, _, code in events]
    assert markers_of(open_recording(data / "formats/mne-python" / name)) == expected != []


@pytest.mark.parametrize(("name", "gaps"), [("minimal", 0), ("clock_resets", 1), ("empty_streams", 0)])
def test_xdf_files_equal_pyxdf(data, name, gaps):
    path = data / f"formats/xdf/{name}.xdf"
    streams = [stream for stream in pyxdf.load_xdf(path)[0] if len(stream["time_stamps"])]
    (signal,) = (stream for stream in streams if stream["info"]["channel_format"] != ["string"])
    recording = open_recording(path)
    np.testing.assert_array_equal(samples_of(recording), signal["time_series"].T)
    assert recording.segment.rate_hz == float(signal["info"]["nominal_srate"][0])
    assert len(recording.markers) == sum(len(s["time_stamps"]) for s in streams if s is not signal)
    assert len(gaps_of(recording)) == gaps


@pytest.mark.parametrize(
    ("pattern", "options", "rate_hz"),
    [
        ("evoked/muse-auditory.csv", {"delimiter": ",", "skiprows": 1, "usecols": range(1, 5)}, 256),
        ("formats/openbci/*.txt", {"delimiter": ",", "skiprows": 5, "usecols": range(1, 9)}, 250),
        ("formats/brainflow/*.csv", {"usecols": range(1, 9)}, 250),
    ],
)
def test_device_tables_give_their_eeg_columns_and_rate(data, pattern, options, rate_hz):
    (path,) = data.glob(pattern)
    recording = open_recording(path)
    eeg = [channel.kind == "eeg" for channel in recording.segment.channels]
    np.testing.assert_array_equal(samples_of(recording)[eeg], np.loadtxt(path, **options).T)
    assert (recording.segment.rate_hz, gaps_of(recording)) == (rate_hz, [])


def test_every_muse_tone_is_a_marker(data):
    codes = np.loadtxt(data / "evoked/muse-auditory.csv", delimiter=",", skiprows=1, usecols=6)
    expected = [(round(row / 256, 6), f"{codes[row]:g}") for row in np.flatnonzero(codes).tolist()]
    assert markers_of(open_recording(data / "evoked/muse-auditory.csv")) == expected


def test_files_without_a_rate_open_with_one(data):
    expected = {path: np.loadtxt(path)[None] for path in data.glob("bonn/*.txt")}
    for path in data.glob("ecog/*.mat"):
        (expected[path],) = (value.T for name, value in loadmat(path).items() if not name.startswith("__"))
    assert expected
    for path, samples in expected.items():
        np.testing.assert_array_equal(samples_of(open_recording(path, rate_hz=173.61)), samples)
        with pytest.raises(InputError, match="Pass --rate HZ"):
            open_recording(path)
