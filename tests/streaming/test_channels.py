import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from streaming.channels import describe_channels, settle_units


def kinds(labels, types=()):
    return [channel.kind for channel in describe_channels(len(labels), labels, (), types)[0]]


def settled(unit, amplitude, **options):
    channels, _ = describe_channels(3, ["C3", "C4", "ECG"], [unit] * 3)
    samples = np.random.default_rng(0).normal(0, amplitude, (3, 500))
    channels, notices = settle_units(channels, samples, **options)
    return channels[0], " ".join(notices)


def test_the_count_is_trusted_over_the_labels():
    channels, notices = describe_channels(4, ["Cz", ""])
    assert [channel.name for channel in channels] == ["Cz", "Ch2", "Ch3", "Ch4"]
    assert "2 labels for 4 channels" in notices[0]
    assert len(describe_channels(1, ["Cz", "Pz"])[0]) == 1


def test_a_repeated_label_is_numbered_without_taking_another_channels_name():
    channels, notices = describe_channels(4, ["T8", "T8", "T8#2", "T8"])
    assert [channel.name for channel in channels] == ["T8", "T8#3", "T8#2", "T8#4"]
    assert "T8#3, T8#4" in notices[0]


@given(
    st.integers(1, 8),
    *[st.lists(st.text(max_size=6) | st.sampled_from(["Ch2", "a", "a#2"]), max_size=10)] * 3,
)
def test_any_metadata_gives_unique_printable_names(count, labels, units, types):
    names = [channel.name for channel in describe_channels(count, labels, units, types)[0]]
    assert len(set(names)) == count
    assert all(name and "\n" not in name and "\x1b" not in name for name in names)


@pytest.mark.parametrize(
    ("units", "gain"),
    [
        (["uV", "\u00b5V", "\u03bcV", "microvolts", "Microvolt", "UV", "-6", " uv ", "Â\u00b5V"], 1),
        (["mV", "millivolts", "-3"], 1e3),
        (["V", "volts", "0"], 1e6),
        (["nV", "-9"], 1e-3),
    ],
)
def test_every_spelling_of_a_voltage_becomes_microvolts(units, gain):
    channels, _ = describe_channels(len(units), [], units)
    assert {(channel.unit, channel.gain) for channel in channels} == {("uV", gain)}


@pytest.mark.parametrize(
    ("kind", "labels"),
    [
        ("ecg", "ECG|EKG1|ECG ECG|EEG EKG1-REF|ECGL|POL ECG2|ECG-II"),
        ("eog", "EOG|HEOG|VEOG|EOG horizontal|LOC|ROC-A1|EEG LOC-REF|E1-M2|REOG"),
        ("emg", "EMG|EMG submental|Chin1-Chin2|Left leg|EMG2"),
        ("motion", "Accel Channel 0|AccX|ACC_Z|Gyro Y|accelerometer|x_dir"),
        ("counter", "Counter|Sample Index|sample_counter|Packet Number|index"),
        ("trigger", "Status|TRIG|Trigger|STI 014|Marker0|Event marker|Stim"),
        ("dummy", "-|.|--1|Not Used|dummy"),
        (
            "other",
            "Resp oro-nasal|SpO2|Right AUX|AUX1|Temp rectal|Pulse|HR|POL $A1|POL DC03|PHOTIC-REF|Battery",
        ),
        ("eeg", "Fp1|EEG Fp1-REF|Fc5.|T3|A1|E17|EXG Channel 0|EEG 001|Ch3|FP1-F7|Fpz-Cz|C3-A2"),
        ("eeg", "ACC1|LACC2|ACC 3|Temp1|LOC3|ROC10|PULV2|HR4|PR2|RESPL1|ECOG12|MAG1|STG4|B'3|EC1|LAT2|MK3"),
    ],
)
def test_a_label_tells_the_kind_and_contacts_stay_eeg(kind, labels):
    labels = labels.split("|")
    assert dict(zip(labels, kinds(labels), strict=True)) == dict.fromkeys(labels, kind)


def test_ear_against_ear_is_not_eeg_unless_it_is_part_of_a_depth_electrode():
    assert kinds(["EEG Cz", "EEG A2-A1", "EXG1"]) == ["eeg", "other", "other"]
    assert kinds(["A1-A2", "A2-A3"]) == ["eeg", "eeg"]
    assert kinds(["EXG1", "EXG2"]) == ["eeg", "eeg"]


def test_a_type_tells_the_kind_but_a_default_eeg_type_yields_to_the_label():
    assert kinds(["1", "2", "3", "ECG"], ["EOG", "stim", "ECoG", "EEG"]) == ["eog", "trigger", "eeg", "ecg"]


def test_a_unit_that_is_no_voltage_keeps_a_channel_out_and_an_unknown_one_does_not():
    channels, notices = describe_channels(2, ["a", "b"], ["%", "furlongs"])
    assert [(channel.kind, channel.unit) for channel in channels] == [("other", "%"), ("eeg", "")]
    assert "furlongs" in notices[0]


@pytest.mark.parametrize(
    ("unit", "amplitude", "settled_unit", "gain", "said"),
    [
        ("uV", 3e-5, "uV", 1e6, "taken as volts"),
        ("", 3e-5, "uV", 1e6, "taken as volts"),
        ("", 0.03, "uV", 1e3, "taken as millivolts"),
        ("", 30, "uV", 1, "taken as microvolts"),
        ("", 9000, "", 1, "uncalibrated"),
        ("V", 30, "uV", 1, "taken as microvolts"),
        ("uV", 0.05, "uV", 1, "implausible"),
        ("mV", 30, "uV", 1e3, "implausible"),
        ("", 0, "", 1, "uncalibrated"),
    ],
)
def test_the_amplitude_settles_the_unit_and_says_so(unit, amplitude, settled_unit, gain, said):
    channel, notices = settled(unit, amplitude)
    assert (channel.unit, channel.gain) == (settled_unit, pytest.approx(gain))
    assert said in notices


@pytest.mark.parametrize(("unit", "amplitude"), [("uV", 30), ("V", 3e-5), ("uV", 0), ("uV", np.nan)])
def test_a_plausible_or_flat_signal_keeps_its_unit_in_silence(unit, amplitude):
    assert settled(unit, amplitude) == (describe_channels(1, ["C3"], [unit])[0][0], "")


def test_a_calibrated_source_keeps_large_volts_and_a_blank_unit():
    assert settled("V", 3, calibrated=True)[0].gain == 1e6
    assert settled("", 30, calibrated=True)[0].unit == ""
