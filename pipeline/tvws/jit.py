"""How the kernels are compiled.

A first build waits for the compiler, which takes far longer over one call of numpy than over a plain loop. So
kernels are given their arrays, and make none. They index with unsigned numbers where it matters, which spares
the test for a negative index.
"""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

from numba import njit

F = TypeVar("F", bound=Callable[..., object])

# A division by zero is not checked for.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}, "no_cfunc_wrapper": True}
_PART_OPTIONS: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True}
_SUMMING_OPTIONS: dict[str, Any] = _PART_OPTIONS | {"fastmath": {"contract", "reassoc"}}


def kernel(function: F) -> F:
    """Callable from Python."""
    return cast(F, njit(cache=True, nogil=True, **_OPTIONS)(function))


def kernel_helper(function: F) -> F:
    """Only for the kernels of its own module, whose cached code holds it."""
    return cast(F, njit(**_PART_OPTIONS)(function))


def summing_helper(function: F) -> F:
    """A helper whose sums may be taken in any order, and so many terms at a time."""
    return cast(F, njit(**_SUMMING_OPTIONS)(function))


def is_cached(compiled: Callable[..., object]) -> bool:
    """Whether a kernel's code is on disk, and newer than its source."""
    function = cast(Any, compiled)
    source = Path(function.py_func.__code__.co_filename)
    indexes = Path(function.stats.cache_path).glob(f"{source.stem}.{function.__name__}-*.nbi")
    return any(each.stat().st_mtime >= source.stat().st_mtime for each in indexes)
