"""How the kernels are compiled.

A first build waits for the compiler, which takes far longer over one call of numpy than over a plain loop. So
kernels are given their arrays, and make none. They index with unsigned numbers where it matters, which spares
the test for a negative index.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit

F = TypeVar("F", bound=Callable[..., object])

# A division by zero is not checked for.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}, "no_cfunc_wrapper": True}
_PART_OPTIONS: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True}


def kernel(function: F) -> F:
    """Callable from Python."""
    return cast(F, njit(cache=True, nogil=True, **_OPTIONS)(function))


def kernel_helper(function: F) -> F:
    """Only for the kernels of its own module, whose cached code holds it."""
    return cast(F, njit(**_PART_OPTIONS)(function))
