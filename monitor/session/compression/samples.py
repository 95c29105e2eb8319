"""A block of samples to bytes and back, bit for bit. Each block can be read without any other."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from monitor.session.compression import frames, prediction
from monitor.session.compression.grid import Grid, find_grid, from_steps, to_steps

_SAMPLES_PER_NEIGHBOUR = 256
"""In a shorter block, a neighbour's weights would take more room than they save."""
_GRID_SAMPLES = 2048
"""Among this many, some values are one step apart even in a 24-bit signal."""
_REGRID_SAMPLES = 2**17
"""The grid is looked for again after this many, in case a channel was flat or its gain has changed."""
_PROBE = 64
_SHARED_UNIT = 256
"""One number holds the count of each channel's weights, and this many times that of the shared ones."""
_MOST_VALUES = 2**24


class SamplePacker:
    """Packs the blocks of one segment.

    Parameters
    ----------
    thorough
        Fit a predictor to each block. A live monitor does not: its blocks are short, and it must not
        wait for a kernel to be compiled.
    """

    def __init__(self, *, thorough: bool) -> None:
        self._thorough = thorough
        self._grid: Grid | None = None
        self._seen: list[NDArray[Any]] = []
        self._seen_count = self._fitted_count = 0

    def pack(self, samples: NDArray[Any]) -> bytes:
        """Compressed if that is shorter, else the array's own bytes."""
        if not _supported(samples.dtype):
            return samples.tobytes()
        extra: list[NDArray[np.int64]] = []
        if samples.dtype.kind == "f":
            grid, steps, corrections = to_steps(samples, self._grid_for(samples))
            extra = [np.ascontiguousarray(grid).view(np.int64), corrections]
        else:
            steps = samples.astype(np.int64)
        frame = _frame([*_predicted(steps, self._thorough), *extra])
        return frame if len(frame) < samples.nbytes else samples.tobytes()

    def _grid_for(self, samples: NDArray[Any]) -> Grid:
        if self._seen_count >= _REGRID_SAMPLES:
            self._seen_count, self._fitted_count = 0, _GRID_SAMPLES // 2
        if self._seen_count < _GRID_SAMPLES:
            self._seen.append(samples[:, :_GRID_SAMPLES])
        self._seen_count += samples.shape[1]
        enough = self._seen_count >= min(4 * self._fitted_count, _GRID_SAMPLES)
        if self._grid is None or (self._seen and enough):
            with np.errstate(invalid="ignore"):
                self._grid, self._fitted_count = find_grid(np.hstack(self._seen)), self._seen_count
            if self._seen_count >= _GRID_SAMPLES:
                self._seen.clear()
        return self._grid


def unpack_samples(data: bytes, dtype: np.dtype[Any], shape: tuple[int, int]) -> NDArray[Any]:
    """The read-only array that `SamplePacker.pack` was given."""
    if len(data) >= shape[0] * shape[1] * dtype.itemsize:
        return np.frombuffer(data, dtype).reshape(shape)
    if shape[0] * shape[1] > _MOST_VALUES:
        raise ValueError("a block of impossible size")
    arrays = frames.Integers(frames.decompress(data, shape[0] * (16 * shape[1] + 1024)))
    steps = _restored(arrays, *shape)
    if dtype.kind == "f":
        samples = from_steps(arrays.read(2, shape[0]).view(np.float64), steps, arrays.read(*shape), dtype)
    else:
        samples = steps.astype(dtype)
    samples.flags.writeable = False
    return samples


def pack_timestamps(timestamps: NDArray[np.float64]) -> bytes:
    """Evenly spaced floats have evenly spaced bits, so they are packed as one channel of integers."""
    return SamplePacker(thorough=False).pack(timestamps.astype("<f8").view("<i8")[None])


def unpack_timestamps(data: bytes, count: int) -> NDArray[np.float64]:
    return unpack_samples(data, np.dtype("<i8"), (1, count)).reshape(count).view("<f8")


def _supported(dtype: np.dtype[Any]) -> bool:
    return dtype.kind in "iu" or (dtype.kind == "f" and dtype.isnative and dtype.itemsize in (4, 8))


def _frame(arrays: list[NDArray[np.int64]]) -> bytes:
    return frames.compress([plane for array in arrays for plane in frames.integer_planes(array)])


def _predicted(steps: NDArray[np.int64], thorough: bool) -> list[NDArray[np.int64]]:
    """The numbers of weights, the weights or each channel's order, the first samples, and what is left."""
    changes, first = np.diff(steps, axis=1), steps[:, 0]
    neighbours = min(changes.shape[1] // _SAMPLES_PER_NEIGHBOUR, prediction.MOST_NEIGHBOURS)
    if thorough and neighbours and _is_moderate(changes):
        changes, flat = np.ascontiguousarray(changes), np.empty(changes.shape, dtype=np.int64)
        shared = prediction.fit_shared(changes)
        prediction.predict(changes, flat, shared, shared.size, False)
        if _is_moderate(flat):
            weights, rest = prediction.fit(flat, min(neighbours, len(steps) - 1)), np.empty_like(flat)
            prediction.predict(flat, rest, weights, prediction.OWN_LAGS, False)
            return [np.array([weights.shape[1] + _SHARED_UNIT * shared.size]), shared, weights, first, rest]
    probe = changes[:, :_PROBE].astype(np.float64)
    smooth = np.abs(np.diff(probe, axis=1)).sum(axis=1) < np.abs(probe[:, 1:]).sum(axis=1)
    changes[smooth, 1:] = np.diff(changes[smooth], axis=1)
    return [np.array([0]), smooth.astype(np.int64), first, changes]


def _is_moderate(changes: NDArray[np.int64]) -> bool:
    return bool(changes.min() > -prediction.LARGEST_CHANGE and changes.max() < prediction.LARGEST_CHANGE)


def _restored(arrays: frames.Integers, channels: int, count: int) -> NDArray[np.int64]:
    lags, size = divmod(int(arrays.read(1)[0]), _SHARED_UNIT)
    known = prediction.OWN_LAGS <= size <= prediction.OWN_LAGS + 2 * prediction.MOST_NEIGHBOURS
    if (size or lags) and not (known and 0 <= lags <= prediction.SHARED_LAGS):
        raise ValueError("a block with an unknown predictor")
    shared = arrays.read(1, lags) if lags else None
    weights, first = arrays.read(channels, size or 1), arrays.read(channels, 1)
    changes = arrays.read(channels, count - 1)
    if not size:
        smooth = weights[:, 0] != 0
        changes[smooth] = np.cumsum(changes[smooth], axis=1)
    elif count > 1:
        prediction.predict(changes, changes, weights, prediction.OWN_LAGS, True)
        if shared is not None:
            prediction.predict(changes, changes, shared, lags, True)
    steps = np.hstack([first, changes])
    return np.cumsum(steps, axis=1, out=steps)
