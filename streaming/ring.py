"""A preallocated ring buffer."""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray


class RingBuffer:
    """The latest `capacity` samples of every channel.

    Every sample is stored twice, `capacity` apart. Any recent stretch is then one view with contiguous
    rows, and a write costs the same whatever the capacity.
    """

    def __init__(self, channels: int, capacity: int, dtype: DTypeLike = np.float64) -> None:
        self.capacity = capacity
        self.filled = 0
        self._store = np.empty((channels, 2 * capacity), dtype=dtype)
        self._store.fill(0)  # Claims the memory now, so that it does not seem to grow later.
        self._head = 0

    def write(self, samples: NDArray[Any]) -> None:
        head, capacity, count = self._head, self.capacity, samples.shape[1]
        if count > capacity:
            samples, count = samples[:, -capacity:], capacity
        self._store[:, head : head + count] = samples
        if (before_wrap := capacity - head) >= count:
            self._store[:, head + capacity : head + capacity + count] = samples
        else:
            self._store[:, head + capacity :] = samples[:, :before_wrap]
            self._store[:, : count - before_wrap] = samples[:, before_wrap:]
        self._head = (head + count) % capacity
        self.filled = min(self.filled + count, capacity)

    def latest(self, count: int, *, ago: int = 0) -> NDArray[Any]:
        """A view of `count` samples that end `ago` samples before the newest. The next write changes it."""
        if count < 0 or ago < 0 or count + ago > self.filled:
            raise IndexError(f"{count} samples, {ago} ago, are not among the {self.filled} held")
        end = self._head + self.capacity - ago
        return self._store[:, end - count : end]

    def clear(self) -> None:
        self.filled = 0
