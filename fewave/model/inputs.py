"""The files that a model's path stands for."""

import os
import re
from pathlib import Path

from signals.records.seismic import is_miniseed

Files = dict[str, bytes]  # by relative path
_INCLUDE = re.compile(rb'^\s*\*[^*\n]*?,\s*input\s*=\s*"?([^",\r\n]+)', re.IGNORECASE | re.MULTILINE)


def files_of(path: str) -> Files:
    """A file, then those that are read with it, as they lie to each other."""
    found, waiting = {}, [Path(os.path.normpath(path))]
    while waiting:
        if (file := waiting.pop()) not in found:
            found[file] = file.read_bytes()
            waiting += (Path(os.path.normpath(each)) for each in _companions(file, found[file]) if each.is_file())
    root = os.path.commonpath([file.parent for file in found])
    return {file.relative_to(root).as_posix(): content for file, content in found.items()}


def _companions(file: Path, content: bytes) -> list[Path]:
    """The data of an XDMF mesh, the StationXML of a miniSEED record, and the includes of an Abaqus mesh."""
    if file.suffix.lower() in (".xdmf", ".xmf"):
        return [file.parent / os.fsdecode(name) for name in re.findall(rb">\s*([^<>:]+?):/", content)]
    if is_miniseed(content):
        return list(file.parent.glob("*.[xX][mM][lL]"))
    names = (os.fsdecode(name).strip().replace("\\", "/") for name in _INCLUDE.findall(content))
    return [file.parent / name for name in names if not os.path.isabs(name)]
