"""The two ways of compiling a function: inlined into its caller, or as an entry point with a disk cache."""

import hashlib
import inspect
from collections.abc import Callable, Iterable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

from numba import extending, njit

Function = TypeVar("Function", bound=Callable[..., Any])


intrinsic: Callable[[Callable[..., Any]], Callable[..., Any]] = (
    extending.intrinsic
)  # callers leave out its first argument


def inlined(function: Function) -> Function:
    """Compile a part of a kernel. It cannot be called from Python and cannot allocate arrays."""
    options: dict[str, Any] = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, njit(forceinline=True, error_model="numpy", **options)(function))


def cached(function: Function, sources: Iterable[Path] = (), **options: Any) -> Function:
    """Compile an entry point that releases the GIL, and keep its machine code on disk.

    Numba's cache watches only the function's own file. Here the name of the cache file carries a digest of this
    package, of the function's folder and of `sources` (files or folders), so a changed callee is never missed.
    Where no folder is writable, the function is compiled anew in each process.
    """
    watched = sorted({Path(__file__).parent, Path(inspect.getfile(function)).parent, *map(Path, sources)})
    digest = hashlib.sha256(b"".join(_digest(path) for path in watched)).hexdigest()
    function.__qualname__ += f"_{digest[:12]}"
    options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, **options}
    try:
        return cast(Function, njit(cache=True, **options)(function))
    except RuntimeError:
        return cast(Function, njit(**options)(function))


@cache
def _digest(path: Path) -> bytes:
    files = sorted(path.rglob("*.py")) if path.is_dir() else [path]
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).digest()
