"""How every kernel is compiled: cached on disk, free of the GIL, and without Python's error checks."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])


def kernel(function: F) -> F:
    """Compile with exact floating-point order."""
    return cast(F, numba.njit(cache=True, nogil=True, error_model="numpy")(function))


def summing_kernel(function: F) -> F:
    """Compile with leave to reorder sums, which lets them vectorise. NaN keeps its meaning."""
    flags = {"reassoc", "contract", "nsz"}
    return cast(F, numba.njit(cache=True, nogil=True, error_model="numpy", fastmath=flags)(function))


def inlined(function: F) -> F:
    """A part of a kernel. It is compiled into its caller, and cached with it."""
    return cast(F, numba.njit(forceinline=True, nogil=True, error_model="numpy", _nrt=False)(function))
