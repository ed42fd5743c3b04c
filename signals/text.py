"""The one place where files are opened and bytes become text."""

import codecs
import re
from pathlib import Path

from signals.errors import SignalError, naming
from signals.limits import MAX_BYTES, MAX_LINE_LENGTH, check_table_size

_MARKS = (  # UTF-32 first: its little-endian mark starts with that of UTF-16
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}  # ASCII as East Asian keyboards type it


def read_text(path: str | Path) -> str:
    """The text of a file in UTF-8, UTF-16, UTF-32 or Windows-1252, without byte-order mark and with LF line ends."""
    with naming(path):
        return decode(read_bytes(Path(path)))


def read_bytes(path: Path) -> bytes:
    try:
        if path.is_dir():
            raise SignalError("this is a folder; name a file in it")
        with path.open("rb") as file:
            content = b"" if (size := path.stat().st_size) > MAX_BYTES else file.read(MAX_BYTES + 1)
    except FileNotFoundError:
        raise SignalError("no such file; check the name and the folder") from None
    except SignalError:
        raise
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise SignalError(f"cannot be read ({reason}); check the path, and close programs that hold it") from error
    if max(size, len(content)) > MAX_BYTES:
        raise SignalError(f"larger than the limit of {MAX_BYTES // 2**20} MiB; check that this is the right file")
    return content


def decode(content: bytes) -> str:
    encoding = _marked_encoding(content)
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            line = content[: error.start].decode(encoding, "replace").count("\n") + 1
            raise SignalError(f"line {line}: not valid {encoding.upper()}; the file is cut off or damaged") from None
        text = content.decode("cp1252", "replace")  # digits and separators are the same in all code pages
    if 0 < text.count("\0") < 500 and not re.search("[\x01-\x08]", text):  # some programs pad names with it
        text = re.sub(
            r"(?m)^(?=[^\0\n]*[^\W\d]{3})[^\0\n]+\0{1,80}(?!\0)", lambda name: name[0].replace("\0", " "), text
        )
    if "\0" in text:
        raise SignalError("this is not a text file, or a damaged one; save it as text (UTF-8)")
    text = text.lstrip("\ufeff")
    if (end := text.find("\x1a")) >= 0 and not text[end:].strip("\x1a \t\r\n"):  # the end-of-file mark of DOS
        text = text[:end]
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _marked_encoding(content: bytes) -> str | None:
    """The encoding that a byte-order mark shows or, in UTF-16 without one, the zero in every other byte."""
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    even, odd = content[0:400:2], content[1:400:2]
    for low, high, encoding in ((even, odd, "utf-16-le"), (odd, even, "utf-16-be")):
        if high.count(0) > 0.7 * len(high) and low.count(0) <= 0.02 * len(low):
            return encoding
    return None


def split_lines(text: str) -> list[str]:
    """The lines of a data file, within the limits. The last is empty if the file ends with a line end."""
    check_table_size(text.count("\n"))
    lines = (text if text.isascii() else text.translate(FULL_WIDTH)).split("\n")
    for number, line in enumerate(lines, 1):
        if len(line) > MAX_LINE_LENGTH:
            raise SignalError(
                f"line {number}: longer than the limit of {MAX_LINE_LENGTH:,} characters; "
                "write one sample or point to a row"
            )
    return lines
