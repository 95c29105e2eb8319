"""One second of assessed, filtered and decimated signal."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray


class Tick(NamedTuple):
    end_s: float
    number: int
    """Counts from 0 after every long gap."""
    wideband: NDArray[np.float64]
    filtered: NDArray[np.float64]
    flags: NDArray[np.uint16]
    input_flags: NDArray[np.uint16]
    copies: NDArray[np.bool_]
    received: NDArray[np.bool_] | None = None
    """False for each analysed sample that lies in a loss too long to bridge. None if there is none."""
    lost_s: float = 0.0
    """The signal that was lost since the previous tick."""
    identical: bool = False
    """The received channels all carry one and the same signal. If exactly so, they are flagged as flat."""
