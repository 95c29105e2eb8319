import numpy as np
import pytest
import pywt
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import entropy

from estimators.nonstationarity.entropy import (
    EntropyEstimator,
    EntropySettings,
    fourier_entropy,
    wavelet_entropy,
)
from estimators.nonstationarity.wavelet_kernel import level_energies
from estimators.protocol import Signal, Window

NOISE = np.random.default_rng(0).standard_normal((40, 2048))


def test_fourier_entropy_equals_its_definition_with_and_without_the_mean():
    x = NOISE[0, :200] + 0.5
    power = np.abs(np.exp(-2j * np.pi * np.outer(np.arange(101), np.arange(200)) / 200) @ x) ** 2
    assert fourier_entropy(x) == pytest.approx(entropy(power[1:]))
    assert fourier_entropy(x, keep_mean=True) == pytest.approx(entropy(power))


def test_equal_tones_give_the_logarithm_of_their_number():
    tones = np.sin(2 * np.pi * np.outer([5, 40, 77], np.arange(512)) / 512)
    np.testing.assert_allclose(fourier_entropy(tones.cumsum(axis=0)), np.log([1, 2, 3]), atol=1e-12)


def test_wavelet_entropy_weighs_levels_by_their_mean_energy():
    sizes, amplitudes = [16, 16, 32, 64, 128, 256, 512, 1024], np.arange(1.0, 9.0)
    levels = [amplitude * np.sign(NOISE[0, :size]) for size, amplitude in zip(sizes, amplitudes, strict=True)]
    x = pywt.waverec(levels, "db6", mode="periodization")
    assert wavelet_entropy(x, keep_mean=True) == pytest.approx(entropy(amplitudes**2))


@given(st.floats(1e-6, 1e6), st.floats(-1e4, 1e4))
def test_gain_and_offset_change_neither(gain, offset):
    for measure in (fourier_entropy, wavelet_entropy):
        assert measure(gain * (NOISE[0] + offset)) == pytest.approx(measure(NOISE[0]))


def test_the_estimator_equals_the_functions_and_gives_a_constant_no_entropy():
    samples = NOISE.copy()
    samples[33] = 0.1
    estimator = EntropyEstimator(EntropySettings(wavelet="db3"), Signal(tuple(map(str, range(40))), 256.0))
    values = estimator.update(Window.clean(samples)).values
    assert estimator.window == 2048
    np.testing.assert_allclose(values["fourier"], [fourier_entropy(x) for x in samples])
    np.testing.assert_allclose(values["wavelet"], [wavelet_entropy(x, wavelet="db3") for x in samples])
    assert np.flatnonzero(np.isnan(values["fourier"] + values["wavelet"])).tolist() == [33]


def test_bad_input_is_named():
    with pytest.raises(ValueError, match="db1 to db20"):
        EntropySettings(wavelet="morlet")
    with pytest.raises(ValueError, match="too few"):
        wavelet_entropy(NOISE[0, :10])
    with pytest.raises(ValueError, match="finite"):
        fourier_entropy([1.0, np.nan])


@given(moments=st.integers(1, 20), extra=st.integers(0, 1500))
def test_the_compiled_wavelet_levels_are_those_of_pywavelets_at_any_length(moments, extra):
    wavelet = pywt.Wavelet(f"db{moments}")
    x = np.random.default_rng(extra).normal(size=(2, 4 * moments + extra))
    levels = pywt.wavedec(x, wavelet, mode="periodization")[::-1]
    found = level_energies(x, np.array(wavelet.dec_lo), np.array(wavelet.dec_hi), len(levels) - 1)
    np.testing.assert_allclose(found.T, [np.mean(level**2, axis=1) for level in levels], rtol=1e-9)
