import os
import struct

import h5py
import numpy as np
import pytest
from scipy.io import savemat

from streaming.errors import InputError
from streaming.events import Marker
from streaming.readers import from_array, open_recording
from tests.streaming.readers.builders import markers_of, noise, notices_of, samples_of

VALUES = noise(3, 500).astype(float)
NAMES = ("C3", "C4", "Cz")


class Trap:
    def __init__(self, folder):
        self.folder = folder

    def __reduce__(self):
        return os.mkdir, (str(self.folder),)


@pytest.mark.parametrize("matrix", [VALUES, VALUES.T, VALUES.astype(">i2"), VALUES.T.copy()[None]])
def test_a_numpy_matrix_opens_either_way_round_given_a_rate(tmp_path, matrix):
    np.save(tmp_path / "a.npy", matrix)
    np.testing.assert_array_equal(samples_of(open_recording(tmp_path / "a.npy", rate_hz=250)), VALUES)
    with pytest.raises(InputError, match="Pass --rate HZ"):
        open_recording(tmp_path / "a.npy")


def test_pickles_are_never_loaded(tmp_path):
    trap = np.array([Trap(tmp_path / "sprung")], dtype=object)
    np.save(tmp_path / "a.npy", trap)
    np.savez(tmp_path / "a.npz", eeg=VALUES, fs=250, names=np.array(NAMES), extra=trap)
    with pytest.raises(InputError, match="NumPy"):
        open_recording(tmp_path / "a.npy", rate_hz=250)
    recording = open_recording(tmp_path / "a.npz")
    assert (recording.segment.names, recording.segment.rate_hz) == (NAMES, 250)
    assert "never loaded: extra" in notices_of(recording)
    assert not (tmp_path / "sprung").exists()


@pytest.mark.parametrize("nested", [False, True])
def test_a_matlab_file_gives_its_signal_rate_and_labels(tmp_path, nested):
    variables = {"x": VALUES.T, "Fs": 250, "labels": np.array(NAMES, dtype=object), "time": np.arange(500.0)}
    savemat(tmp_path / "a.mat", {"EEG": variables} if nested else variables)
    recording = open_recording(tmp_path / "a.mat")
    assert (recording.segment.names, recording.segment.rate_hz, recording.format) == (NAMES, 250, "MATLAB")
    np.testing.assert_array_equal(samples_of(recording), VALUES)


def test_matlab_7_3_is_read(tmp_path):
    with h5py.File(tmp_path / "a.mat", "w", userblock_size=512) as file:
        file.create_dataset("eeg", data=VALUES.T).attrs["MATLAB_class"] = np.bytes_("double")
    with (tmp_path / "a.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    np.testing.assert_array_equal(samples_of(open_recording(tmp_path / "a.mat", rate_hz=250)), VALUES)


def test_stream_picks_among_matrices_of_like_size(tmp_path):
    savemat(tmp_path / "a.mat", {"before": VALUES, "during": -VALUES, "fs": 250})
    with pytest.raises(InputError, match="--stream with one of: before, during"):
        open_recording(tmp_path / "a.mat")
    np.testing.assert_array_equal(samples_of(open_recording(tmp_path / "a.mat", stream="during")), -VALUES)


def test_an_array_in_volts_becomes_microvolts_and_is_left_alone():
    volts = VALUES * 1e-6
    recording = from_array(volts, 250, NAMES)
    np.testing.assert_allclose(samples_of(recording), VALUES)
    np.testing.assert_array_equal(volts, VALUES * 1e-6)
    assert "taken as volts" in notices_of(recording)
    assert from_array(VALUES[0].tolist(), 250).segment.names == ("Ch1",)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((VALUES.T, 250), "Transpose"),
        ((VALUES, 250, ["a"]), "1 names for 3 channels"),
        ((VALUES * 1j, 250), "real numbers"),
        ((np.zeros((2, 3, 4)), 250), "shape"),
        (([], 250), "no samples"),
        ((VALUES, 0), "sampling rate of 0"),
    ],
)
def test_a_wrong_array_is_refused_with_its_cause(arguments, cause):
    with pytest.raises(InputError, match=cause):
        from_array(*arguments)


def test_a_trigger_gives_each_marker_once_wherever_reading_starts():
    line = np.zeros(10_000)
    line[[0, 2999, 3000, 6000]] = 4
    recording = from_array([noise(1, 10_000)[0], line], 100, ["Cz", "Trigger"])
    assert markers_of(recording) == [(0, "4"), (29.99, "4"), (60, "4")]
    assert [event.time_s for event in recording.events(30, 61) if isinstance(event, Marker)] == [60]


def test_a_trigger_may_rest_high_and_noise_is_no_trigger():
    line = np.full(500, 255)
    line[100:105] = 12
    recording = from_array([VALUES[0], line, VALUES[1]], 100, ["Cz", "Trigger", "Event"])
    assert markers_of(recording) == [(1, "12")]
    assert "Event changes too often" in notices_of(recording)


def test_a_matlab_element_of_no_known_type_is_refused_before_scipy_crashes_on_it(tmp_path):
    savemat(tmp_path / "a.mat", {"x": VALUES})
    tag = struct.pack("<II", 9, VALUES.nbytes)
    (tmp_path / "a.mat").write_bytes((tmp_path / "a.mat").read_bytes().replace(tag, b"\x0b" + tag[1:]))
    with pytest.raises(InputError, match="a variable is damaged"):
        open_recording(tmp_path / "a.mat", rate_hz=250)
