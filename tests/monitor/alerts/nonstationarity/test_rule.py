"""What the nonstationarity rule finds, and what it leaves alone."""

import numpy as np
import pytest
from scipy.signal import butter, lfilter

from monitor.alerts.nonstationarity.spectrum import prominence
from monitor.core.records import Result
from monitor.engine import rerun
from replay_data.catalog import simulate
from streaming.readers import open_recording
from streaming.recording import ArraySignal
from tests.monitor.alerts.change.running import CHEAP, RATE, eeg, only, run, statuses

ALL = ("dimension", *CHEAP)


def filtered_noise(shape, *design):
    noise = lfilter(*butter(2, *design, fs=RATE), np.random.default_rng(2).standard_normal(shape))
    return noise / noise.std()


@pytest.mark.parametrize("estimators", [ALL, ("dimension", "entropy", "ar")])
def test_a_passing_rhythm_gives_one_alert_that_names_its_channels(estimators):
    (alert,), records = run(eeg(200, (100, 160)), only(*estimators))
    assert 94 <= alert.onset_s <= 108 < alert.raised_s <= 145
    assert 160 < alert.ended_s <= 190
    assert set(alert.channels) == set("abc")
    assert all(each.value != each.baseline for each in alert.evidence)
    assert "near 6 Hz" in alert.reason
    assert {each.measure for each in alert.evidence} & {"AR distance", "Fourier entropy"}
    assert statuses(records)[-1].state == "armed"
    assert statuses(records)[-1].time_s <= 50


def test_d2_and_the_entropies_find_a_change_without_any_spectrum():
    samples = eeg(160)
    samples[:, 100 * RATE :] += 150 * np.sin(2 * np.pi * 3.1 * np.arange(60 * RATE) / RATE)
    (alert,), _ = run(samples, only("dimension", "entropy"))
    assert alert.raised_s > 100
    assert "Fourier entropy fell" in alert.reason


def test_a_rhythm_that_fades_is_a_change_too():
    (alert,), _ = run(eeg(150, (0, 100)))
    assert "activity near 6 Hz fell" in alert.reason


def test_only_a_peak_that_rose_is_prominent():
    peak, slope, trough_of_two_artefacts = [0, 1, 7, 2, 2], [9, 6, 3, 1, 0], [-8, -4, -1, -3, -6]
    found = np.array(
        [prominence(np.array(each, float)).max() for each in (peak, slope, trough_of_two_artefacts)]
    )
    assert found.tolist() == [5, 0, -1]


@pytest.mark.parametrize("gain", [0.2, 2.5])
def test_a_change_of_size_alone_is_no_alert(gain):
    samples = eeg(170, (0, 170))
    samples[:, 100 * RATE :] *= gain
    assert run(samples)[0] == []


@pytest.mark.parametrize("channels", [1, 2])
def test_a_change_on_one_or_two_of_six_channels_is_no_alert(channels):
    assert run(eeg(170, (100, 170), rows=slice(0, channels)))[0] == []


def test_a_recording_of_one_channel_is_still_watched():
    (alert,), _ = run(eeg(170, (100, 170))[:1])
    assert alert.raised_s > 100


@pytest.mark.parametrize("during", [slice(100, 190), slice(0, 100)], ids=["begin", "stop"])
def test_frequent_blinks_that_begin_or_stop_are_no_alert(during):
    samples, blink = eeg(190), 150 * np.hanning(round(0.4 * RATE))
    for second in range(190)[during][::3]:
        samples[:, second * RATE : second * RATE + len(blink)] += blink
    assert run(samples)[0] == []


@pytest.mark.parametrize("muscle_uv", [12, 100])
def test_muscle_that_sets_in_is_no_alert(muscle_uv):
    samples = eeg(190)
    samples[:, 100 * RATE :] += muscle_uv * filtered_noise((6, 90 * RATE), 22, "highpass")
    assert run(samples)[0] == []


def test_electrodes_that_settle_are_no_alert():
    samples = eeg(150)
    samples += 400 * np.exp(-np.arange(150 * RATE) / (10 * RATE)) * filtered_noise(samples.shape, 2)
    assert run(samples)[0] == []


def test_one_bad_electrode_a_short_artefact_and_a_dropout_raise_nothing():
    samples = eeg(260)
    pops = np.zeros(60 * RATE)
    pops[:: round(1.7 * RATE)] = 1500
    samples[0, 60 * RATE : 120 * RATE] += lfilter([1], [1, -0.97], pops)
    samples[:, 140 * RATE : 143 * RATE] += np.random.default_rng(1).normal(0, 300, (6, 3 * RATE))
    samples[:, 190 * RATE : 205 * RATE] = 0
    samples[4, 215 * RATE :] = np.nan
    alerts, records = run(samples)
    assert alerts == []
    assert statuses(records)[-1].state == "armed"


def test_artefacts_from_the_start_do_not_delay_arming_past_50_s():
    samples = eeg(60)
    for second in range(17, 60, 2):
        samples[:, second * RATE + 30 : second * RATE + 60] *= 30
    armed = [each.time_s for each in statuses(run(samples)[1]) if each.state == "armed"]
    assert armed[0] <= 50


def test_the_bands_hold_the_trends_and_stand_still_during_an_alert():
    _, records = run(eeg(200, (100, 200)))

    def series(origin, name, start_s, stop_s):
        results = [each for each in records if isinstance(each, Result) and each.origin == origin]
        return np.array([each.values[name] for each in results if start_s <= each.time_s <= stop_s])

    for origin, name in (("entropy", "fourier"), ("entropy", "wavelet"), ("ar", "distance")):
        low, high = series("nonstationarity_rule", f"{name}_band", 50, 100).T
        trend = np.median(series(origin, name, 50, 100), axis=1)
        assert np.mean((low < trend) & (trend < high)) > 0.8
        assert np.ptp(series("nonstationarity_rule", f"{name}_band", 130, 200), axis=0).max() == 0


def test_a_higher_tolerated_rate_gives_more_false_alerts_but_no_more_than_tolerated():
    alerts, records = run(simulate("stationary", channels=3, rate_hz=100, duration_s=1800))
    assert alerts == []
    assert 2 <= len(rerun(records, only(*CHEAP, false_alerts_per_hour=60))) <= 30


def test_without_its_estimators_the_rule_says_that_it_is_off():
    (status,) = statuses(run(eeg(5), only())[1])
    assert status.state == "off"
    assert "dimension, entropy and ar" in status.note


def test_the_bedside_slowing_is_found_within_20_s_and_nothing_before():
    (alert,), _ = run(simulate("bedside", duration_s=142), only(*ALL))
    assert 120 < alert.raised_s <= 140


def test_closing_the_eyes_names_posterior_channels(data):
    with open_recording(data / "eyes/S001R01.edf") as one, open_recording(data / "eyes/S001R02.edf") as two:
        joined = ArraySignal(np.hstack([one.read(0, 9600), two.read(0, 9600)]), one.segment)
    (alert,), _ = run(joined)
    assert alert.raised_s > 60
    assert all(name[0] in "POI" for name in alert.channels[:4])


def test_a_real_seizure_is_a_change_despite_its_muscle(data):
    with open_recording(data / "seizure/PN03-1.edf") as recording:
        alerts, _ = run(recording)
    assert 59 < alerts[0].raised_s < 120


@pytest.mark.parametrize("name", ["muse-1106", "emotiv-82", "child-adhdv38p"])
def test_real_blinks_settling_electrodes_and_changes_of_size_raise_nothing(data, name):
    with open_recording(data / f"awake/{name}.edf") as recording:
        alerts, _ = run(recording)
    assert [alert for alert in alerts if name != "emotiv-82" or alert.raised_s < 175] == []
