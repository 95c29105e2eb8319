"""Recordings that are made of several files."""

import gc
import io
import itertools
import sys
import tempfile

import mne
import numpy as np
import pytest
from scipy.io import savemat

from monitor.batch import find_recordings
from streaming.errors import InputError
from streaming.readers import open_recording
from tests.streaming.readers.builders import Signal, edf_bytes, markers_of, noise, notices_of, samples_of
from tests.streaming.readers.test_mne_formats import nihon_kohden
from tests.streaming.readers.vendor_builders import analysed, brainvision, eeglab, reasons

MINE, THEIRS = noise(3, 1000), noise(3, 1000, seed=1)


def persyst(folder, stem, values, *, named=None, suffixes=(".lay", ".dat")):
    (folder / f"{stem}{suffixes[1]}").write_bytes(values.T.astype("<i2").tobytes())
    (folder / f"{stem}{suffixes[0]}").write_text(
        f"[FileInfo]\nFile=D:\\eeg\\{named or stem}.dat\nFileType=Interleaved\nSamplingRate=200\n"
        "Calibration=1\nWaveformCount=3\nDataType=0\n[ChannelMap]\nC3=1\nCz=2\nC4=3\n"
        "[Patient]\nSex=f\nHand=r\nBirthDate=01/02/03\nTestDate=03/05/2024\nTestTime=22:30:00\n"
    )
    return folder / f"{stem}{suffixes[0]}"


WRITERS = {brainvision: (".vhdr", ".vmrk", ".eeg"), eeglab: (".set", ".fdt"), persyst: (".lay", ".dat")}
each_format = pytest.mark.parametrize("write", WRITERS)


def assert_holds(recording, values):
    np.testing.assert_allclose(samples_of(recording), values, atol=1e-4)


@each_format
def test_a_renumbered_header_reads_its_own_data_and_names_both_files(tmp_path, write):
    write(tmp_path, "s01", THEIRS, named="s00")
    recording = open_recording(write(tmp_path, "s02", MINE, named="s01"))
    assert_holds(recording, MINE)
    assert all(f"{stem}{WRITERS[write][-1]}" in recording.notices[0] for stem in ("s01", "s02"))
    assert [path.stem for path in find_recordings([tmp_path])] == ["s01", "s02"]


@each_format
def test_a_renamed_set_is_read_with_a_warning(tmp_path, write):
    recording = open_recording(write(tmp_path, "sub-02", MINE, named="pilot 7"))
    assert_holds(recording, MINE)
    assert "pilot 7" in notices_of(recording)
    assert len(recording.markers) == (2 if write is brainvision else 0)


@pytest.mark.skipif(sys.platform != "linux", reason="Other systems forbid some of these names.")
@pytest.mark.parametrize("folder", ["100% \\1 ; é", "two\nlines", "caf\udce9"])
def test_brainvision_opens_in_a_folder_of_any_name_and_without_its_file_entries(tmp_path, folder):
    (tmp_path / folder).mkdir()
    header = brainvision(tmp_path / folder, "a", MINE)
    header.write_bytes(header.read_bytes().replace(b"DataFile=a.eeg", b"").replace(b"MarkerFile=a.vmrk", b""))
    assert_holds(recording := open_recording(header), MINE)
    assert len(recording.markers) == 2


@each_format
def test_a_header_whose_own_data_is_missing_never_reads_a_neighbours(tmp_path, write):
    write(tmp_path, "s01", THEIRS)
    header = write(tmp_path, "s02", MINE, named="s01")
    header.with_suffix(WRITERS[write][-1]).unlink()
    with pytest.raises(InputError, match=f"belongs to s01{header.suffix}"):
        open_recording(header)


@pytest.mark.parametrize("write", [brainvision, persyst])
def test_a_header_that_alone_was_renamed_reads_the_data_that_it_names_once(tmp_path, write):
    header = write(tmp_path, "old", MINE)
    header = header.rename(header.with_stem("new"))
    for path in (header, tmp_path / f"old{WRITERS[write][-1]}"):
        assert_holds(recording := open_recording(path), MINE)
        assert "names differ" in notices_of(recording)
    assert find_recordings([tmp_path]) == [header]


@each_format
def test_suffixes_in_any_letter_case_open_from_any_part_without_a_warning(tmp_path, write):
    for number, cases in enumerate(itertools.product((str.lower, str.upper), repeat=len(WRITERS[write]))):
        (folder := tmp_path / str(number)).mkdir()
        suffixes = [case(suffix) for case, suffix in zip(cases, WRITERS[write], strict=True)]
        header = write(folder, "NIGHT", MINE, named="night", suffixes=suffixes)
        recording = open_recording(header.with_suffix(suffixes[number % len(suffixes)]))
        assert_holds(recording, MINE)
        assert (recording.notices, len(recording.markers)) == ((), 2 if write is brainvision else 0)
        assert find_recordings([folder]) == find_recordings(folder.iterdir()) == [header]


def test_a_neighbours_markers_are_not_taken_and_the_user_is_told(tmp_path):
    brainvision(tmp_path, "s01", THEIRS)
    header = brainvision(tmp_path, "s02", MINE, named="s01")
    (tmp_path / "s02.vmrk").unlink()
    recording = open_recording(header)
    assert recording.markers == () and "There are no markers" in notices_of(recording)


def test_brainvision_takes_its_placeholder_for_the_own_name_and_markers_in_a_code_page(tmp_path):
    recording = open_recording(
        brainvision(tmp_path, "a", MINE, named="$b", marks=["Comment,Augen geöffnet,251"])
    )
    assert (markers_of(recording), recording.notices) == ([(1, "Comment/Augen geöffnet")], ())


def test_an_eeglab_set_refuses_data_of_another_size_and_epochs_by_their_cause(tmp_path):
    header = eeglab(tmp_path, "a", MINE, named="old")
    (tmp_path / "a.fdt").write_bytes(bytes(20_000))
    with pytest.raises(InputError, match=r"12,000 bytes.*a\.fdt has 20,000"):
        open_recording(header)
    with pytest.raises(InputError, match="10 epochs"):
        open_recording(eeglab(tmp_path, "b", MINE, trials=10))


def test_a_large_eeglab_header_does_not_read_a_neighbours_data_either(tmp_path):
    eeglab(tmp_path, "s01", THEIRS)
    header = eeglab(tmp_path, "s02", MINE, named="s01")
    header.with_suffix(".fdt").unlink()
    with header.open("ab") as file:
        file.write(matlab_variable(np.zeros(2**20 + 1)))
    with pytest.raises(InputError, match=r"belongs to s01\.set"):
        open_recording(header)


def matlab_variable(values):
    savemat(buffer := io.BytesIO(), {"weights": values})
    return buffer.getvalue()[128:]


def test_data_without_a_header_is_told_to_get_one(tmp_path):
    brainvision(tmp_path, "a", MINE).unlink()
    with pytest.raises(InputError, match=r"put its \.vhdr file beside it"):
        open_recording(tmp_path / "a.eeg")


def test_nihon_kohden_finds_its_electrode_names_in_lower_case_and_leaves_nothing_behind(
    tmp_path, monkeypatch
):
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    (tmp_path / "a.eeg").write_bytes(nihon_kohden(MINE))
    (tmp_path / "a.21e").write_text("[ELECTRODE]\n0000=LH1\n0001=LH2\n0002=LH3\n")
    assert open_recording(tmp_path / "a.eeg").segment.names == ("LH1", "LH2", "LH3")
    gc.collect()
    assert list(scratch.iterdir()) == []


def split_fif(path, seed, naming):
    values = noise(100, 7500, seed)
    raw = mne.io.RawArray(values * 1e-6, mne.create_info(100, 250, "eeg"), verbose="error")
    parts = raw.save(path, split_size=2_400_000, split_naming=naming, verbose="error")
    assert len(parts) == 3
    return values, list(parts)


@pytest.mark.parametrize(("name", "naming"), [("sub-01_eeg.fif", "bids"), ("s01_raw.fif", "neuromag")])
def test_the_parts_of_a_split_fif_file_are_one_recording_however_they_are_renamed(tmp_path, name, naming):
    values, parts = split_fif(tmp_path / name, 0, naming)
    assert find_recordings([tmp_path]) == find_recordings(parts) == parts[:1]
    assert_holds(whole := open_recording(parts[0]), values)
    assert whole.notices == () and "later part" in notices_of(open_recording(parts[1]))

    parts = [part.rename(part.with_name(part.name.replace("01_", "02_", 1))) for part in parts]
    _, neighbours = split_fif(tmp_path / name, 1, naming)
    assert find_recordings([tmp_path]) == [neighbours[0], parts[0]]
    assert_holds(renamed := open_recording(parts[0]), values)
    assert neighbours[1].name in notices_of(renamed)

    parts[2].unlink()
    cut = open_recording(parts[0])
    assert_holds(cut, values[:, : cut.runs[0].count])
    assert cut.duration_s < 30 and f"{parts[2].name}, which is missing" in notices_of(cut)


def test_fif_files_that_are_only_numbered_alike_are_two_recordings(tmp_path):
    for name in ("day.fif", "day-1.fif"):
        mne.io.RawArray(MINE * 1e-6, mne.create_info(3, 250, "eeg"), verbose="error").save(
            tmp_path / name, verbose="error"
        )
    assert len(find_recordings([tmp_path])) == 2


TABLE = (
    "name\ttype\tunits\tstatus\nC3\tEEG\tuV\tgood\nC4\tEEG\tuV\tn/a\nP4\tEEG\tuV\tbad\nX1\tECG\tuV\tgood\n"
)


@pytest.fixture
def bids_file(tmp_path):
    names = ["C3", "C4", "P4", "X1", "IO1", "EXG1"]
    path = tmp_path / "sub-01/ses-1/eeg/sub-01_ses-1_task-rest_eeg.edf"
    path.parent.mkdir(parents=True)
    path.write_bytes(edf_bytes([Signal(*each) for each in zip(names, noise(6, 200), strict=True)], 2))
    return path


@pytest.mark.parametrize(
    "place",
    [
        "sub-01/ses-1/eeg/sub-01_ses-1_task-rest_channels.tsv",
        "sub-01/ses-1/eeg/sub-01_ses-1_channels.tsv",
        "sub-01/sub-01_channels.tsv",
        "task-rest_channels.tsv",
    ],
)
def test_a_bids_channel_table_gives_types_and_bad_channels_from_any_level(tmp_path, bids_file, place):
    (bids_file.parent / "sub-01_ses-1_task-other_channels.tsv").write_text("name\ttype\nC3\tECG\n")
    (tmp_path / place).write_text(TABLE + "IO1\tVEOG\tuV\tgood\nEXG1\tEEG\tuV\tgood\n", encoding="utf-16")
    recording = open_recording(bids_file)
    assert analysed(recording) == ["C3", "C4", "EXG1"]
    assert [channel.kind for channel in recording.segment.channels[2:5]] == ["other", "ecg", "eog"]
    assert reasons(recording)["P4"].endswith("channels.tsv marks it as bad")


@pytest.mark.parametrize(("text", "said"), [(TABLE, "does not list these channels"), ("x\n", "is not used")])
def test_a_channel_table_that_does_not_fit_is_reported(bids_file, text, said):
    bids_file.with_name("sub-01_ses-1_task-rest_channels.tsv").write_text(text)
    recording = open_recording(bids_file)
    assert said in notices_of(recording) and "IO1" in analysed(recording)
