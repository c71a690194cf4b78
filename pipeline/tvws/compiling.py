"""How the kernels are compiled.

A first build waits for the compiler, which takes far longer over one call of numpy than over a plain loop. So
kernels are given their arrays, and make none.
"""

from collections.abc import Callable
from typing import TypeVar, cast

from numba import njit

F = TypeVar("F", bound=Callable[..., object])


def kernel(function: F) -> F:
    """Callable from Python. A division by zero is not checked for."""
    return cast(F, njit(cache=True, nogil=True, error_model="numpy", no_cfunc_wrapper=True)(function))


def part(function: F) -> F:
    """Only for the kernels of its own module, whose cached code holds it."""
    return cast(F, njit(error_model="numpy", no_cfunc_wrapper=True, no_cpython_wrapper=True)(function))
