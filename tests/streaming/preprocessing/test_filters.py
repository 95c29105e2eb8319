import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from streaming.preprocessing.filters import CausalFilter, Decimator, decimation_factor, design


def gain(process, rate_hz, hz):
    out = process(np.sin(2 * np.pi * hz * np.arange(20 * rate_hz) / rate_hz)[None])
    return np.sqrt(2) * out[0, out.shape[1] // 2 :].std()


@given(cuts=st.lists(st.integers(0, 600), max_size=12), factor=st.integers(1, 9))
def test_output_is_the_same_however_the_input_is_cut(cuts, factor):
    x = np.random.default_rng(0).normal(size=(2, 600))
    for build in (lambda: Decimator(factor, 2), lambda: CausalFilter(design(256, highpass_hz=1), 2)):
        piecewise, before = build(), x.copy()
        pieces = [piecewise(piece) for piece in np.split(x, sorted(cuts), axis=1)]
        np.testing.assert_array_equal(np.hstack(pieces), build()(x))
        np.testing.assert_array_equal(x, before)


def test_a_large_offset_causes_no_start_up_transient():
    filtered = CausalFilter(design(250, highpass_hz=0.5, notch_hz=[50]), 1)(np.full((1, 500), 60_000.0))
    assert np.abs(filtered).max() < 1e-6


@pytest.mark.parametrize(("hz", "low", "high"), [(0.1, 0, 0.05), (10, 0.99, 1.01), (50, 0, 0.001)])
def test_the_band_passes_and_drift_and_mains_do_not(hz, low, high):
    assert low <= gain(CausalFilter(design(256, highpass_hz=0.5, notch_hz=[50]), 1), 256, hz) <= high


def test_decimation_keeps_the_band_and_removes_what_would_alias_into_it():
    assert gain(Decimator(8, 1), 2048, 100) == pytest.approx(1, abs=0.005)
    assert gain(Decimator(8, 1), 2048, 256 - 90) < 2e-4


@pytest.mark.parametrize(
    ("rate_hz", "factor"), [(100, 1), (256, 1), (320, 1), (360, 2), (500, 2), (2048, 8), (30_000, 117)]
)
def test_rates_are_brought_near_the_target(rate_hz, factor):
    assert decimation_factor(rate_hz, 256) == factor


@given(
    rate_hz=st.sampled_from([100, 173.61, 256, 2048]),
    highpass_hz=st.floats(0.05, 5),
    lowpass_hz=st.floats(10, 45),
    notch_hz=st.floats(16, 47),
)
def test_the_filters_equal_scipys(rate_hz, highpass_hz, lowpass_hz, notch_hz):
    samples = 500 + 30 * np.random.default_rng(0).normal(size=(2, 1000))
    theirs = np.vstack(
        [
            signal.butter(2, highpass_hz, "highpass", fs=rate_hz, output="sos"),
            signal.butter(4, lowpass_hz, fs=rate_hz, output="sos"),
            np.concatenate(signal.iirnotch(notch_hz, 30, fs=rate_hz)),
        ]
    )
    expected = signal.sosfilt(theirs, samples, zi=signal.sosfilt_zi(theirs)[:, None] * samples[:, :1])[0]
    ours = design(rate_hz, highpass_hz=highpass_hz, lowpass_hz=lowpass_hz, notch_hz=[notch_hz])
    np.testing.assert_allclose(CausalFilter(ours, 2)(samples), expected, atol=1e-5)


def test_a_filter_refuses_another_number_of_channels():
    with pytest.raises(ValueError, match="has 2 channels, and was given 3"):
        CausalFilter(design(256, highpass_hz=1), 2)(np.zeros((3, 10)))
