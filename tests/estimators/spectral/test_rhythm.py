from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage, signal

from estimators.protocol import NotReady, Signal, Window
from estimators.spectral.derivations import Derivations
from estimators.spectral.rhythm import (
    FREQUENCIES_HZ,
    RhythmEstimator,
    RhythmSettings,
    stored_spectrum,
    sustained_spectrum,
)
from streaming.preprocessing.electrodes import electrodes_of

LABELS = "Fp1 Fp2 F7 F3 Fz F4 F8 T3 C3 Cz C4 T4 T5 P3 Pz P4 T6 O1 O2"
TEN_TWENTY = LABELS.split()
TIMES = np.arange(512) / 256


def derive(names):
    return Derivations(names, [electrodes_of(name) for name in names], every_channel=True)


def test_a_steady_rhythm_has_the_smoothed_periodogram_of_scipy():
    samples = 30 * np.sin(2 * np.pi * 6.2 * TIMES)[None] + 10 * np.sin(2 * np.pi * 12.4 * TIMES)
    _, power = signal.periodogram(0.8 * samples[0], 256, ("tukey", 0.25))
    expected = 10 * np.log10(np.convolve(power, [0.25, 0.5, 0.25], "same"))
    peaks = [11, 12, 13, 14, 24, 25, 26]
    assert sustained_spectrum(samples)[0, peaks] == pytest.approx(expected[peaks], abs=0.5)


def test_a_blink_twenty_times_larger_does_not_hide_a_rhythm():
    samples = 10 * np.sin(2 * np.pi * 5 * TIMES) + 200 * np.exp(-0.5 * ((TIMES - 1) / 0.06) ** 2)
    assert signal.periodogram(samples, 256)[1].argmax() < 4
    assert FREQUENCIES_HZ[sustained_spectrum(samples[None])[0].argmax()] == 5


@given(st.integers(-12, 12), st.sampled_from([100, 173.61, 256]))
def test_the_stored_spectrum_is_within_a_quarter_db_in_any_unit(exponent, rate):
    estimator = RhythmEstimator(RhythmSettings(), Signal(("a", "b"), rate))
    samples = np.random.default_rng(1).standard_normal((2, estimator.span))
    values = estimator.update(Window.clean(samples * 10.0**exponent)).values
    assert stored_spectrum(values) == pytest.approx(sustained_spectrum(samples) + 20 * exponent, abs=0.2501)


def test_unusable_channels_and_copies_have_no_spectrum():
    estimator = RhythmEstimator(RhythmSettings(), Signal(("a", "b", "c"), 256))
    usable, distinct = np.array([False, True, True]), np.array([True, True, False])
    window = replace(Window.clean(np.zeros((3, 512))), usable=usable, distinct=distinct)
    assert np.isnan(estimator.update(window).values["peak_db"]).tolist() == [True, False, True]


def test_too_low_a_rate_is_refused():
    with pytest.raises(ValueError, match="90 Hz"):
        RhythmEstimator(RhythmSettings(), Signal(("a",), 64))


@pytest.mark.parametrize("names", [[f"EEG {name}-REF" for name in TEN_TWENTY], [f"G{i}" for i in range(19)]])
def test_noise_on_the_reference_reaches_only_the_shared_row(names):
    samples, usable = np.random.default_rng(0).standard_normal((19, 512)), np.ones(19, dtype=bool)
    clean, noisy = (derive(names).apply(samples + noise, usable)[0] for noise in (0, 100 * TIMES))
    assert noisy[:-1] == pytest.approx(clean[:-1])
    assert noisy[-1] == pytest.approx(np.median(samples, axis=0) + 100 * TIMES)


def test_a_dead_electrode_takes_out_only_its_own_pairs():
    derivations = derive(TEN_TWENTY)
    _, good = derivations.apply(np.zeros((19, 8)), np.array(TEN_TWENTY) != "T3")
    assert derivations.pairs == 18 and len(derivations.rows) == 18 + 19
    assert [derivations.rows[row].name for row in np.flatnonzero(~good)] == ["F7-T3", "T3-T5", "T3"]


@pytest.mark.parametrize("names", [["Fp1", "Fp2", "O1"], [f"{name}-Cz" for name in TEN_TWENTY[:8]]])
def test_few_or_bipolar_channels_stay_as_recorded(names):
    samples = np.random.default_rng(0).standard_normal((len(names), 8))
    assert np.array_equal(derive(names).apply(samples, np.ones(len(names), dtype=bool))[0], samples)


@given(st.integers(0, 435))
def test_lost_samples_have_no_say_and_leave_a_rhythm_its_frequency_and_power(first):
    samples, received = 30 * np.sin(2 * np.pi * 5 * TIMES)[None], np.ones(512, dtype=bool)
    received[first : first + 77] = False
    spectrum = sustained_spectrum(np.where(received, samples, 1e4), received)[0]
    assert np.array_equal(spectrum, sustained_spectrum(samples, received)[0])
    assert FREQUENCIES_HZ[spectrum.argmax()] == 5
    assert spectrum.max() == pytest.approx(sustained_spectrum(samples).max(), abs=3)


def test_a_window_that_is_mostly_lost_gives_no_spectrum():
    estimator = RhythmEstimator(RhythmSettings(), Signal(("a",), 256))
    assert isinstance(estimator.update(replace(Window.clean(TIMES[None]), received=TIMES < 0.9)), NotReady)


def test_synchrony_is_the_correlation_with_the_most_similar_channel_whatever_the_phase():
    source, *own = np.random.default_rng(0).standard_normal((4, 512))
    samples = np.array([source + 0.5 * own[0], signal.hilbert(source).imag + 0.5 * own[1], own[2]])
    estimator = RhythmEstimator(RhythmSettings(), Signal(("a", "b", "c"), 256))
    first, second, alone = estimator.update(Window.clean(samples)).values["synchrony"]
    assert first == second and int(first) == pytest.approx(100 / 1.25, abs=10) and alone < 40


@pytest.mark.parametrize("rate", [100, 128, 250])
def test_the_limiter_equals_its_definition_by_scipys_moving_average(rate):
    x = np.random.default_rng(rate).normal(size=(3, 2 * rate)) * (1 + 9 * np.hanning(2 * rate) ** 8)
    envelope = ndimage.uniform_filter1d(x**2, round(rate / 3))
    coarse = np.sort(envelope[:, ::8])
    limit = 0.8**2 * coarse[:, coarse.shape[1] // 2, None]
    limited = x * np.sqrt(limit / np.maximum(envelope, limit))
    hz, power = signal.periodogram(limited, rate, ("tukey", 0.25), detrend=False)
    expected = 10 * np.log10(power[:, (hz >= 30) & (hz <= 45)].mean(axis=1))
    np.testing.assert_allclose(sustained_spectrum(x)[:, -1], expected, atol=1e-9)
