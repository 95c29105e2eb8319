"""How this package's kernels are compiled. It may not import `estimators`, which has its own helpers."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])


def kernel(function: F) -> F:
    """Compile with exact floating-point order, cached on disk and free of the GIL."""
    compiled = numba.njit(cache=True, nogil=True, error_model="numpy", no_cfunc_wrapper=True)(function)
    return cast(F, compiled)
