"""How the kernels are compiled.

A first build waits for the compiler, which takes far longer over one call of numpy than over a plain loop. So
kernels are given their arrays, and make none. They index with unsigned numbers where it matters, which spares
the test for a negative index.

Numba is imported only when a kernel is first called, since an hourly roll seldom calls one.
"""

import threading
from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar, cast

F = TypeVar("F", bound=Callable[..., object])

# A division by zero is not checked for.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}, "no_cfunc_wrapper": True}
_PART_OPTIONS: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True}
_SUMMING_OPTIONS: dict[str, Any] = _PART_OPTIONS | {"fastmath": {"contract", "reassoc"}}


_LOADING = threading.RLock()


class _Deferred:
    """Stands in its module for a function that numba has not been given yet."""

    def __init__(self, function: Any, options: dict[str, Any]) -> None:
        self._function, self._options = function, options

    @cached_property
    def dispatcher(self) -> Any:
        from numba import njit

        return njit(**self._options)(self._function)

    def __call__(self, *arguments: object) -> object:
        # The compiler looks a kernel's helpers up in its module, so all of them are put in place.
        with _LOADING:
            module = self._function.__globals__
            module |= {name: each.dispatcher for name, each in module.items() if isinstance(each, _Deferred)}
        return self.dispatcher(*arguments)


def kernel(function: F) -> F:
    """Callable from Python, by the functions of its own module."""
    return cast(F, _Deferred(function, _OPTIONS | {"cache": True, "nogil": True}))


def kernel_helper(function: F) -> F:
    """Only for the kernels of its own module, whose cached code holds it."""
    return cast(F, _Deferred(function, _PART_OPTIONS))


def inlined_helper(function: F) -> F:
    """A helper that is always written into its caller, so that the caller's loop can use vectors."""
    return cast(F, _Deferred(function, _PART_OPTIONS | {"forceinline": True}))


def summing_helper(function: F) -> F:
    """A helper whose sums may be taken in any order, and so many terms at a time."""
    return cast(F, _Deferred(function, _SUMMING_OPTIONS))


def is_cached(compiled: Callable[..., object]) -> bool:
    """Whether a kernel's code is on disk, and newer than its source."""
    function = compiled.dispatcher if isinstance(compiled, _Deferred) else cast(Any, compiled)
    source = Path(function.py_func.__code__.co_filename)
    indexes = Path(function.stats.cache_path).glob(f"{source.stem}.{function.__name__}-*.nbi")
    return any(each.stat().st_mtime >= source.stat().st_mtime for each in indexes)
