"""Each channel's standard deviation, and which channels are copies, from one pass through a signal."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streaming.events import Chunk, Segment


class Survey:
    """Takes the chunks of a segment, and of any later ones with the same channels."""

    def __init__(self, channels: int) -> None:
        self._count, self._mean, self._squares = np.zeros((3, channels))
        self._alike = [list(range(channels))]

    def add(self, segment: Segment, chunk: Chunk) -> None:
        if chunk.count == 0:
            return
        with np.errstate(all="ignore"):
            self._add_moments(segment.physical(chunk.samples))
            self._alike = [part for rows in self._alike for part in _alike(chunk.samples, rows)]

    @property
    def deviations(self) -> list[float | None]:
        """Of the finite samples, in each channel's unit. None where there is none."""
        with np.errstate(all="ignore"):
            return [float(sd) if np.isfinite(sd) else None for sd in np.sqrt(self._squares / self._count)]

    @property
    def copies(self) -> dict[int, int]:
        """For each row that repeats an earlier one, apart from sign and offset, the earliest such row."""
        varying = [rows for rows in self._alike if self._squares[rows[0]] > 0]
        return {row: rows[0] for rows in varying for row in rows[1:]}

    def _add_moments(self, values: NDArray[np.float64]) -> None:
        """The pairwise update of Chan, Golub and LeVeque, which stays exact beside a large offset."""
        finite = np.isfinite(values)
        count = finite.sum(axis=1)
        # Measured from one of its own samples, a flat channel is exactly zero.
        origin = np.where(count > 0, values[np.arange(len(values)), finite.argmax(axis=1)], 0.0)
        values -= origin[:, None]
        values[~finite] = 0.0
        mean = values.sum(axis=1) / np.maximum(count, 1)
        values -= mean[:, None]
        values[~finite] = 0.0
        shift, share = mean + origin - self._mean, count / np.maximum(self._count + count, 1)
        self._squares += np.einsum("ij,ij->i", values, values) + shift**2 * self._count * share
        self._mean += shift * share
        self._count += count


def _alike(samples: NDArray[Any], rows: list[int]) -> Iterator[list[int]]:
    """The groups among `rows` that have the same shape in these samples."""
    groups = defaultdict(list)
    for row in rows:
        shape = np.nan_to_num(np.diff(samples[row].astype(np.float64), prepend=samples[row, 0]))
        # Adding zero turns -0.0 into 0.0.
        groups[(shape * np.sign(shape[(shape != 0).argmax()]) + 0.0).tobytes()].append(row)
    return (group for group in groups.values() if len(group) > 1)
