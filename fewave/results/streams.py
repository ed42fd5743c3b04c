"""Rows that are appended to plain files while a run goes on. Unlike HDF5, such a file survives a crash."""

import os
import zlib
from collections.abc import Iterator, Mapping
from functools import reduce
from pathlib import Path

import numpy as np

BLOCK_BYTES = 4_000_000  # read at a time


class Stream:
    def __init__(self, path: Path, row_shape: tuple[int, ...], dtype: type) -> None:
        self.path, self.row_shape, self.dtype = path, row_shape, np.dtype(dtype)
        self.row_bytes = int(np.prod(row_shape)) * self.dtype.itemsize
        self.rows = self.checksum = 0

    def holds(self, rows: int, checksum: int) -> bool:
        """Whether the file still begins with what it held when it had this many rows."""
        if rows and not (self.path.is_file() and self.path.stat().st_size >= rows * self.row_bytes):
            return False
        return (
            reduce(lambda sofar, block: zlib.crc32(block.data, sofar), self.blocks(rows) if rows else (), 0) == checksum
        )

    def keep(self, rows: int = 0, checksum: int = 0) -> None:
        """Go on after the first `rows`."""
        with self.path.open("ab") as file:
            file.truncate(rows * self.row_bytes)
        self.rows, self.checksum = rows, checksum

    def append(self, rows: np.ndarray) -> None:
        content = np.ascontiguousarray(rows, self.dtype).reshape(-1).view(np.uint8).data
        with self.path.open("ab") as file:
            file.write(content)
        self.rows, self.checksum = self.rows + len(rows), zlib.crc32(content, self.checksum)

    def flush(self) -> None:
        with self.path.open("ab") as file:
            os.fsync(file.fileno())

    def blocks(self, rows: int | None = None) -> Iterator[np.ndarray]:
        rows = self.rows if rows is None else rows
        size = max(BLOCK_BYTES // max(self.row_bytes, 1), 1)
        with self.path.open("rb") as file:
            for first in range(0, rows, size):
                count = min(size, rows - first)
                yield np.frombuffer(file.read(count * self.row_bytes), self.dtype).reshape(count, *self.row_shape)

    def column(self, number: int) -> np.ndarray:
        return np.concatenate([block[:, number].copy() for block in self.blocks()])


def new_streams(folder: Path, shapes: Mapping[str, tuple[tuple[int, ...], type]]) -> dict[str, Stream]:
    """Names may be HDF5 paths."""
    return {name: Stream(folder / f"{name.replace('/', '-')}.rows", *shape) for name, shape in shapes.items()}
