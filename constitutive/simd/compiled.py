"""The ways of compiling a function: inlined into its caller, or as an entry point with a disk cache."""

import inspect
from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import extending, njit
from numba.core.ccallback import CFunc

from constitutive.simd.cache import DiskCache, source_digest

Function = TypeVar("Function", bound=Callable[..., Any])

# Callers leave out the first argument of an intrinsic.
intrinsic: Callable[[Callable[..., Any]], Callable[..., Any]] = extending.intrinsic


def inlined(function: Function) -> Function:
    """Compile a part of a kernel. It cannot be called from Python and cannot allocate arrays."""
    options: dict[str, Any] = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, njit(forceinline=True, error_model="numpy", **options)(function))


def cached(function: Function, **options: Any) -> Function:
    """Compile an entry point that releases the GIL, and keep its machine code on disk."""
    cache = _cache_for(function)
    compiled: Any = njit(**{"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, **options})(function)
    compiled._cache = cache
    return cast(Function, compiled)


def cached_callback(function: Callable[..., None], signature: Any, owner: type) -> Any:
    """Compile a closure over the compiled functions of a class, for other kernels to call by its `address`."""
    function.__qualname__ = f"{owner.__name__}.{function.__name__}"
    cache = _cache_for(function, *owner.__mro__)
    callback: Any = CFunc(
        function, (signature.args, signature.return_type), {}, {"_nrt": False, "error_model": "numpy"}
    )
    callback._cache = cache
    callback.compile()
    return callback


def _cache_for(function: Callable[..., Any], *owners: type) -> Any:
    """The digest also goes into the function's name, which keeps the symbols of two versions apart."""
    function.__qualname__ += f"_{source_digest([function, *owners])[:12]}"
    return DiskCache(function.__qualname__, inspect.getfile(function))
