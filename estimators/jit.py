"""How every kernel is compiled: cached on disk, free of the GIL, and without Python's error checks."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])

# No kernel is passed around as a value, and compiling the wrapper for that would lengthen the first start.
_SHARED: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_INLINED: dict[str, Any] = {"forceinline": True, "no_cpython_wrapper": True, "_nrt": False, **_SHARED}
_REORDER = {"reassoc", "contract", "nsz"}


def kernel(function: F) -> F:
    """Compile with exact floating-point order."""
    return cast(F, numba.njit(cache=True, **_SHARED)(function))


def summing_kernel(function: F) -> F:
    """Compile with leave to reorder sums, which lets them vectorise. NaN keeps its meaning."""
    return cast(F, numba.njit(cache=True, fastmath=_REORDER, **_SHARED)(function))


def inlined(function: F) -> F:
    """A part of a kernel. It is compiled into its caller, and cached with it. Python cannot call it."""
    return cast(F, numba.njit(**_INLINED)(function))


def summing_part(function: F) -> F:
    """The same for a part of a `summing_kernel`."""
    return cast(F, numba.njit(fastmath=_REORDER, **_INLINED)(function))


def spliced(function: F) -> F:
    """The same for a large part with one caller. It is not compiled by itself first, which saves time."""
    return cast(F, numba.njit(inline="always", **_SHARED)(function))
