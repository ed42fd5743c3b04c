"""Bytes and text of mesh files, however an editor has saved them."""

import codecs
import re
from pathlib import Path

from ..mesh import MeshError

MAX_BYTES = 1_000_000_000
STRAY = re.compile("[\udc80-\udcff]+")


def check_file(path: Path) -> None:
    """Refuse what is no file, empty or too large."""
    if not path.is_file():
        raise MeshError("it is a folder, not a file" if path.is_dir() else "there is no such file: check the path")
    size = path.stat().st_size
    if size == 0:
        raise MeshError("the file is empty: export the mesh again")
    if size > MAX_BYTES:
        raise MeshError(
            f"the file has {size / 1e6:.0f} MB, and the limit is {MAX_BYTES / 1e6:.0f} MB: use a coarser mesh"
        )


def _by_code_page(stray: re.Match[str]) -> str:
    return stray[0].encode("utf-8", "surrogateescape").decode("cp1252", "replace")


def decode(data: bytes) -> str:
    """The text with plain line ends. Only the names of groups depend on the code page; Western European is assumed."""
    start = data[:200]
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        text = data.decode("utf-32", "replace")
    elif start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = data.decode("utf-16", "replace")
    elif start.count(0) > 0.4 * len(start):
        text = data.decode("utf-16-be" if start[0] == 0 else "utf-16-le", "replace")
    else:
        # Each byte that is not UTF-8 is read by the code page, since files get edited in both.
        text = STRAY.sub(_by_code_page, data.decode("utf-8", "surrogateescape"))
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.replace("\ufeff", "").replace("\xa0", " ").replace("−", "-").rstrip("\x1a\x00")


def number(word: str, line: int) -> float:
    """A number as C or Fortran writes it."""
    try:
        return float(word.lower().replace("d", "e").replace("_", "?"))
    except ValueError:
        hint = "write a decimal point, not a comma" if "," in word else "mend the line or export the mesh again"
        raise MeshError(f"line {line}: {word[:40]!r} is not a number; {hint}") from None
