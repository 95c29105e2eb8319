import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from streaming.ring import RingBuffer


@given(capacity=st.integers(1, 20), sizes=st.lists(st.integers(0, 50), min_size=1), data=st.data())
def test_any_recent_stretch_is_what_was_written(capacity, sizes, data):
    ring, written = RingBuffer(2, capacity), 0
    everything = np.arange(2.0 * sum(sizes)).reshape(2, -1)
    for size in sizes:
        ring.write(everything[:, written : written + size])
        written += size
        assert ring.filled == min(written, capacity)
        ago = data.draw(st.integers(0, ring.filled))
        count = data.draw(st.integers(0, ring.filled - ago))
        np.testing.assert_array_equal(
            ring.latest(count, ago=ago), everything[:, written - ago - count : written - ago]
        )


def test_samples_that_never_came_are_refused_rather_than_zero():
    ring = RingBuffer(1, 10)
    ring.write(np.ones((1, 4)))
    with pytest.raises(IndexError):
        ring.latest(5)
