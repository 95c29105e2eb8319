"""Outputs in the form that a session stores, so that a rerun of the rules sees the very same numbers."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from estimators.protocol import Output


@np.errstate(over="ignore")
def as_stored(
    outputs: Sequence[Output], values: Mapping[str, ArrayLike], unusable: NDArray[np.bool_] | None = None,
    channels: int | None = None,
) -> dict[str, NDArray[Any]]:  # fmt: skip
    """Read-only copies, with floats in single precision.

    A channel axis must have the length `channels`, if that is given, and `unusable` channels become NaN.
    """
    stored = {}
    for output in outputs:
        value, axes = np.asarray(values[output.name]), output.axes
        if value.ndim != len(axes) or (kind := value.dtype.kind) not in "biuf":
            raise TypeError(f"{output.name} is not a real array with the axes {axes}")
        value = value.astype(np.float32) if kind == "f" else value.copy()
        if channels is not None and axes and axes[0] == "channel":
            if len(value) != channels:
                raise TypeError(f"{output.name} has {len(value)} rows for {channels} channels")
            if unusable is not None and kind == "f":
                value[unusable] = np.nan
        value.setflags(write=False)
        stored[output.name] = value
    return stored
