"""The disk cache of machine code.

Numba's own cache watches only a function's own file, and numbers its entries in an index that two machines can write
at once. Here each entry is one file with a checksum, named after all that the code depends on: the sources, the types
of the arguments, the processor and the versions. An entry that is missing or damaged is simply compiled again.
"""

import hashlib
import os
import pickle
import re
import secrets
import sys
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
from numba.core import config
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps
from numba.misc.appdirs import AppDirs

_IMPORT = re.compile(rb"^\s*(?:from\s+([\w.]+)\s+)?import\s+(\([^)]*\)|.*)", re.MULTILINE)
_OWN_PACKAGE = Path(__file__).parents[1]
_CHECKSUM_BYTES = hashlib.sha256().digest_size


def source_digest(definitions: Iterable[Any]) -> str:
    """Of the files that define these functions or classes, and of all that those import.

    Imports are followed within the file's own package or folder, and within this package.
    """
    found: dict[Path, bytes] = {}
    for definition in definitions:
        module = sys.modules.get(definition.__module__)
        if (file := _file_of(module)) is not None:
            package = file.parents[max(definition.__module__.count(".") - 1, 0)]
            _follow_imports(module, (package, _OWN_PACKAGE), found)
        elif definition.__module__ not in sys.stdlib_module_names:  # typed at a prompt: never taken for another
            found[Path(definition.__qualname__)] = secrets.token_bytes()
    return hashlib.sha256(b"".join(sorted(found.values()))).hexdigest()


def _file_of(module: Any) -> Path | None:
    name = getattr(module, "__file__", None)
    is_library = getattr(module, "__name__", "").partition(".")[0] in sys.stdlib_module_names
    return Path(name) if name and not is_library and os.path.isfile(name) else None


def _follow_imports(module: Any, roots: tuple[Path, ...], found: dict[Path, bytes]) -> None:
    file = _file_of(module)
    if file is None or file in found or not any(root in file.parents for root in roots):
        return
    found[file], names = _digest_and_imports(file, module.__package__ or "")
    for name in names:
        _follow_imports(sys.modules.get(name), roots, found)


@cache
def _digest_and_imports(file: Path, package: str) -> tuple[bytes, set[str]]:
    """The names are those of all modules that the file may import, and some that are no modules."""
    source, names = file.read_bytes(), set()
    for origin, imported in _IMPORT.findall(source):
        parent = origin.decode()
        if dots := len(parent) - len(parent.lstrip(".")):
            parent = f"{package.rsplit('.', dots - 1)[0]}.{parent[dots:]}".rstrip(".")
        names |= {parent, *(f"{parent}.{name.decode()}".lstrip(".") for name in re.findall(rb"[\w.]+", imported))}
    return hashlib.sha256(source).digest(), names


class DiskCache(NullCache):
    """In NUMBA_CACHE_DIR, or beside the source, or in the user's cache folder; nowhere if none is writable."""

    def __init__(self, name: str, source_file: str) -> None:
        self._name = re.sub(r"\W", "", name)
        usual = [Path(source_file).parent / "__pycache__", Path(AppDirs("fewave", False).user_cache_dir)]
        chosen = getattr(config, "CACHE_DIR", "")
        self._folders = [Path(chosen, "fewave")] if chosen else usual

    def _file_name(self, signature: Any, codegen: Any) -> str:
        versions = (sys.implementation.cache_tag, numba.__version__, llvmlite.__version__)
        key = hashlib.sha256(repr((str(signature), codegen.magic_tuple(), versions)).encode()).hexdigest()
        return f"{self._name}-{key[:16]}.kernel"

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        target_context.refresh()
        for folder in self._folders:
            with suppress(OSError):
                content = (folder / self._file_name(sig, target_context.codegen())).read_bytes()
                checksum, payload = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
                if hashlib.sha256(payload).digest() == checksum:
                    return CompileResult._rebuild(target_context, *pickle.loads(payload))
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        if cres.library.has_dynamic_globals:  # addresses of this process
            return
        payload = dumps(cres._reduce())
        for folder in self._folders:
            temporary = folder / f"{secrets.token_hex(8)}.unfinished"
            try:
                folder.mkdir(parents=True, exist_ok=True)
                temporary.write_bytes(hashlib.sha256(payload).digest() + payload)
                temporary.replace(folder / self._file_name(sig, cres.codegen))
            except OSError:
                with suppress(OSError):
                    temporary.unlink()
            else:
                return
