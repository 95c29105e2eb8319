"""Round gains, and the one that suits a signal."""

import numpy as np
from numpy.typing import NDArray

LADDER = tuple(float(f"{step}e{power}") for power in range(-9, 10) for step in (1, 1.5, 2, 3, 5, 7))
# A fitted gain stops here, so that a suppressed EEG is not blown up until it looks normal.
LEAST_FITTED_UV = 70.0


def round_up(value: float) -> float:
    return next((step for step in LADDER if step >= value * 0.999), LADDER[-1])


def stepped(scale: float, steps: int) -> float:
    return LADDER[min(max(LADDER.index(round_up(scale)) + steps, 0), len(LADDER) - 1)]


def ranges(traces: NDArray[np.float64], share: float) -> list[float]:
    """Per trace, the range of the middle `share` of its values, and 0 if it has none."""
    ordered = np.sort(traces[:, :: max(traces.shape[1] // 1000, 1)], axis=1)  # NaN sorts last.
    known, rows = np.isfinite(ordered).sum(axis=1), np.arange(len(ordered))
    outer = (known * (1 - share) / 2).astype(np.intp)
    return list(map(float, np.nan_to_num(ordered[rows, known - 1 - outer] - ordered[rows, outer])))


def bar_value(scale: float) -> float:
    """The largest of 1, 2, 5, 10, ... that is at most `scale`."""
    power = 10.0 ** np.floor(np.log10(scale) + 1e-9)
    return float(max(step * power for step in (1, 2, 5) if step * power <= scale * 1.001))
