"""A checksum of a whole HDF5 file. It stands in the first bytes, which HDF5 leaves to the user.

HDF5's own checksums cover neither its bookkeeping nor a chunk that has been overwritten with zeros.
"""

import zlib
from pathlib import Path
from typing import BinaryIO

SEAL_BYTES = 512
_PLAIN_HDF5 = b"\x89HDF\r\n\x1a\n"
_BYTES_AT_ONCE = 1 << 20
_IN_USE = 20  # the place of the flag that HDF5 raises while a program has the file open for writing


def _seal_for(file: BinaryIO) -> bytes:
    file.seek(SEAL_BYTES)
    start = file.read(_IN_USE + 1)
    checksum = zlib.crc32(start[:_IN_USE])
    while block := file.read(_BYTES_AT_ONCE):
        checksum = zlib.crc32(block, checksum)
    return f"fewave result\n{file.tell()} bytes\ncrc32 {checksum:08x}\n".encode().ljust(SEAL_BYTES, b"\0")


def seal(path: Path) -> None:
    """The file must have been created with a user block of SEAL_BYTES."""
    with path.open("r+b") as file:
        text = _seal_for(file)
        file.seek(0)
        file.write(text)


def is_intact(path: Path) -> bool:
    """A file of format 1 has no seal, and passes."""
    with path.open("rb") as file:
        start = file.read(SEAL_BYTES)
        return start.startswith(_PLAIN_HDF5) or start == _seal_for(file)
