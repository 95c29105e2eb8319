import zlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from monitor.session import arrays
from monitor.session.compression import frames, prediction
from monitor.session.compression.samples import (
    SamplePacker,
    pack_timestamps,
    unpack_samples,
    unpack_timestamps,
)
from streaming.events import Chunk
from streaming.readers import open_recording

ODD = [np.nan, -np.nan, np.inf, -np.inf, -0.0, 1e-45, 5e-324, 3e38, -1.7e308]


def walk(rng, channels, count, size=10):
    return np.cumsum(rng.normal(0, size, (channels, count)).round(), axis=1)


def packed_bits(samples, block, *, thorough=False):
    """Bits a sample, once every block has been seen to come back."""
    packer, total = SamplePacker(thorough=thorough), 0
    for first in range(0, samples.shape[1], block):
        part = samples[:, first : first + block]
        total += len(data := packer.pack(part))
        back = unpack_samples(data, part.dtype, part.shape)
        assert (back.dtype, back.tobytes(), back.flags.writeable) == (part.dtype, part.tobytes(), False)
    return 8 * total / samples.size


@given(
    dtype=st.sampled_from(["?", "i1", "<i2", ">i2", "<u2", "<i4", "<i8", "<u8", "<f2", "<f4", ">f4", "<f8"]),
    shape=st.tuples(st.integers(1, 20), st.sampled_from([1, 2, 9, 64, 257, 700])),
    gain=st.sampled_from([0, 1, 0.1, 1e-9, 1e6, 1e17, 1e300, 1e-310]),
    odd=st.integers(0, 30),
    thorough=st.booleans(),
    order=st.sampled_from("CF"),
    seed=st.integers(0, 99),
)
def test_any_samples_come_back_bit_for_bit_and_never_grow(dtype, shape, gain, odd, thorough, order, seed):
    rng = np.random.default_rng(seed)
    with np.errstate(all="ignore"):
        values = walk(rng, shape[0], 2 * shape[1]) * gain + 0.3
        values.flat[rng.integers(0, values.size, odd)] = rng.choice(ODD, odd)
        samples = values.astype(dtype)
    if dtype != "?":  # Any bits at all, such as a NaN with a payload.
        raw = samples.reshape(-1).view(np.uint8)
        raw[rng.integers(0, raw.size, odd)] = rng.integers(0, 256, odd)
    assert packed_bits(np.asarray(samples, order=order), shape[1], thorough=thorough) <= 8 * samples.itemsize


@pytest.mark.parametrize(
    ("gain", "offset", "dtype"),
    [
        (1, 0, "i2"),
        (0.1, 0, "f4"),
        (0.1953, 0.0977, "f4"),
        (1 / 32, 2e4, "f4"),
        (0.02235, 0, "f4"),
        (0.1, 0.05, "f8"),
    ],
)
def test_samples_on_a_grid_cost_little_more_than_their_entropy(gain, offset, dtype):
    steps = walk(np.random.default_rng(0), 32, 4096)
    entropy_bits = np.log2(10 * np.sqrt(2 * np.pi * np.e))
    assert packed_bits((steps * gain + offset).astype(dtype), 64) < entropy_bits + (7 if dtype == "f8" else 3)


def test_a_grid_is_found_although_no_two_values_are_one_step_apart():
    steps = (walk(np.random.default_rng(0), 8, 4096, size=3) * 3.7).round()
    assert packed_bits((steps * 0.1).astype("f4"), 64) < 10


def test_a_grid_is_found_on_a_channel_that_was_flat_at_first(monkeypatch):
    monkeypatch.setattr("monitor.session.compression.samples._REGRID_SAMPLES", 4096)
    steps = walk(np.random.default_rng(0), 4, 40_000) * (np.arange(40_000) > 3000)
    assert packed_bits((steps * 0.1).astype("f4"), 256) < 10


def test_the_predictor_finds_what_channels_share_and_what_is_smooth():
    rng = np.random.default_rng(0)
    sources = signal.lfilter([1], [1, -1.8, 0.9], rng.normal(0, 4, (16, 4096)))
    samples = np.cumsum((sources + 5 * sources[0]).round(), axis=1).astype("i4")
    assert packed_bits(samples, 4096, thorough=True) < packed_bits(samples, 4096) - 1.5


def test_a_neighbour_helps_also_where_the_signal_is_oversampled(monkeypatch):
    sources = signal.resample_poly(np.random.default_rng(0).normal(0, 300, (9, 2048)), 2, 1, axis=1)
    samples = (sources[0] + 0.3 * sources[1:]).round().astype("i2")
    flattened = packed_bits(samples, 4096, thorough=True)
    monkeypatch.setattr(prediction, "fit_shared", lambda changes: np.zeros((1, 1), np.int64))
    assert flattened < packed_bits(samples, 4096, thorough=True) - 0.5


def test_real_eeg_takes_under_two_fifths_of_its_size(data):
    recording = open_recording(data / "chbmit" / "chb01_03_NonSeizure.edf")
    counts = np.hstack([event.samples for event in recording.events() if isinstance(event, Chunk)])
    assert packed_bits(counts, 7680, thorough=True) < 16 / 2.5
    assert packed_bits(recording.segment.physical(counts).astype("f4"), 64) < 32 / 2.5


def test_even_timestamps_shrink_and_uneven_ones_come_back():
    even = 91_234.5678 + np.arange(512) / 2048.3
    uneven = np.append(even + np.random.default_rng(0).normal(0, 1e-3, 512), np.nan)
    assert len(pack_timestamps(even)) < even.nbytes / 10
    for stamps in (even, uneven, even[:1]):
        assert unpack_timestamps(pack_timestamps(stamps), len(stamps)).tobytes() == stamps.tobytes()


@pytest.mark.parametrize("length", [0, 3, 63, 64, 1001, 5000])
def test_results_come_back_and_are_smaller_than_in_format_1(length):
    values = {
        "flags": np.zeros(3, np.uint8),
        "level": np.random.default_rng(0).normal(5, 1, length).astype("f4"),
    }
    crc, data = arrays.pack_values(values)
    back = arrays.unpack_values(arrays.form_of(values), crc, data)
    assert [each.tobytes() for each in back.values()] == [each.tobytes() for each in values.values()]
    assert length < 1000 or len(data) < 0.95 * len(zlib.compress(values["level"].tobytes(), 1))


def test_damaged_and_inflated_blocks_are_refused():
    samples = walk(np.random.default_rng(0), 4, 500).astype("i2")
    data = SamplePacker(thorough=False).pack(samples)
    for bad in (data[:-9], b"", frames.compress([bytes(10**7)]), frames.compress([b"\x01\x06"])):
        with pytest.raises(ValueError):
            unpack_samples(bad, samples.dtype, samples.shape)
