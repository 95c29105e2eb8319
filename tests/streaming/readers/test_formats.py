import io
import random

import numpy as np
import pytest
from scipy.io import savemat

from streaming.errors import InputError
from streaming.events import Chunk
from streaming.readers import SUFFIXES, open_recording
from tests.streaming.readers.builders import Signal, edf_bytes, noise, xdf_bytes, xdf_stream

VALUES = noise(2, 40)
STAMPS = np.arange(40) / 100
NOTES = [b"+0\x14\x14\0+0.1\x150.2\x14a\x14\0", b"+3.5\x14\x14\0"]
SIGNALS = [Signal("C3", VALUES[0]), Signal("Status", VALUES[1] > 60)]
ROWS = [(row / 250, *VALUES[:, row] / 4) for row in range(40)]
MATLAB = io.BytesIO()
savemat(MATLAB, {"s": {"x": VALUES[:, :10] * 1.0, "fs": 250, "labels": np.array(["a", "b"], dtype=object)}})
SOUND_FILES = {
    "a.mat": b"MATLAB 5.0 MAT-file".ljust(116) + MATLAB.getvalue()[116:],
    "a.edf": edf_bytes(SIGNALS, 2, annotations=NOTES, reserved="EDF+D"),
    "a.bdf": edf_bytes(SIGNALS, 2, bdf=True),
    "a.xdf": xdf_bytes(
        xdf_stream(1, "Amp", "EEG", 100, VALUES, STAMPS, labels=["C3", "C4"], per_chunk=10),
        xdf_stream(2, "Task", "Markers", 0, ["go", "stop"], [0.1, 0.2]),
    ),
    "a.csv": b"time,C3,C4,marker\n" + b"".join(b"%.3f,%.2f,%.2f,0\n" % row for row in ROWS),
    "a.tsv": b"# fs=250\nt;a;b\n" + b"".join(b"2024-03-05 10:00:%06.3f;%.1f;%d\n" % row for row in ROWS),
    "a.txt": b"%OpenBCI\n%Sample Rate = 250 Hz\n" + b"".join(b"%d %.1f %d\n" % row for row in ROWS[:12]),
    "a.asc": b"".join(b"%d\n" % value for value in VALUES[0, :6]),
}
SPLINTERS = [
    *(bytes([byte]) for byte in b'\0\xff\n\t ,;."-#:09\x14\x15'),
    *(b"-1", b"nan", b"inf", b"1e308", b"1e-300", b"99999999"),
    *(b"\xff\xff\xff\x7f", b"\xf0\x7f", b"time", b"RAW_TP9"),
]  # fmt: skip


def damaged(content, seed):
    chance, content = random.Random(seed), bytearray(content)
    for _ in range(chance.choice([1, 1, 2, 4, 12])):
        at, splinter = chance.randrange(len(content) + 1), chance.choice(SPLINTERS)
        match chance.randrange(8):
            case 0:
                del content[at : at + chance.choice([1, 8, 100, len(content)])]
            case 1:
                content[at:at] = splinter * chance.choice([1, 1, 300])
            case 2:
                content[at : at + 2] = chance.randbytes(2)
            case 3:
                content = content.replace(content[at : at + 1], splinter)[:100_000]
            case _:
                content[at : at + len(splinter)] = splinter
    return content


def opens(path, rate_hz):
    """Whether a file can be read to its end. Anything but an `InputError` is a failure."""
    try:
        recording = open_recording(path, rate_hz=rate_hz)
        count = sum(event.count for event in recording.events() if isinstance(event, Chunk))
    except InputError as error:
        assert path.name in str(error) and "\n" not in str(error)
        return False
    assert 0 < count <= round(recording.duration_s * recording.segment.rate_hz)
    assert np.isfinite([marker.time_s for marker in recording.markers]).all()
    recording.excerpt(0, 1)
    return True


@pytest.mark.parametrize("name", SOUND_FILES)
def test_random_damage_gives_a_recording_or_one_message(tmp_path, name):
    outcomes = set()
    for seed in range(250):
        (tmp_path / name).write_bytes(damaged(SOUND_FILES[name], seed))
        outcomes.add(opens(tmp_path / name, 250 if seed % 3 == 0 else None))
    assert outcomes == {True, False}


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_noise_under_any_suffix_gives_one_message(tmp_path, capsys, suffix):
    (tmp_path / f"a{suffix}").write_bytes(random.Random(0).randbytes(3000))
    assert not opens(tmp_path / f"a{suffix}", 250)
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.edf", None, "does not exist"),
        ("", None, "is a folder"),
        ("a.edf", b"", "is empty"),
        ("a.doc", b"x", "unknown suffix .doc.*open one of: .edf"),
        ("a", b"x", "no suffix"),
        ("a.xlsx", b"x", "Save it as CSV"),
        ("a.fdt", b"x", "Put its .set file beside it"),
    ],
)
def test_what_is_no_recording_is_refused_with_its_cause(tmp_path, name, content, cause):
    if content is not None:
        (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=cause):
        open_recording(tmp_path / name)


def test_the_source_is_the_path_as_given_and_survives_a_change_of_folder(tmp_path, monkeypatch):
    (tmp_path / "a.edf").write_bytes(SOUND_FILES["a.edf"])
    monkeypatch.chdir(tmp_path)
    recording = open_recording("./a.edf")
    monkeypatch.chdir(tmp_path.parent)
    assert recording.segment.source == "./a.edf"
    np.testing.assert_array_equal(recording.read(0, 40)[0], VALUES[0])
