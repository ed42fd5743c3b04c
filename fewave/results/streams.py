"""Rows that are appended to plain files while a run goes on. Unlike HDF5, such a file survives a crash."""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np

BLOCK_BYTES = 4_000_000  # read at a time


class Stream:
    def __init__(self, path: Path, row_shape: tuple[int, ...], dtype: type) -> None:
        self.path, self.row_shape, self.dtype = path, row_shape, np.dtype(dtype)
        self.row_bytes = int(np.prod(row_shape)) * self.dtype.itemsize
        self.rows = 0

    def holds(self, rows: int) -> bool:
        return rows == 0 or (self.path.is_file() and self.path.stat().st_size >= rows * self.row_bytes)

    def keep(self, rows: int) -> None:
        """Go on after the first `rows`."""
        with self.path.open("ab") as file:
            file.truncate(rows * self.row_bytes)
        self.rows = rows

    def append(self, rows: np.ndarray) -> None:
        with self.path.open("ab") as file:
            file.write(np.ascontiguousarray(rows, self.dtype).reshape(-1).view(np.uint8).data)
        self.rows += len(rows)

    def flush(self) -> None:
        with self.path.open("ab") as file:
            os.fsync(file.fileno())

    def blocks(self) -> Iterator[np.ndarray]:
        size = max(BLOCK_BYTES // max(self.row_bytes, 1), 1)
        with self.path.open("rb") as file:
            for first in range(0, self.rows, size):
                count = min(size, self.rows - first)
                yield np.frombuffer(file.read(count * self.row_bytes), self.dtype).reshape(count, *self.row_shape)

    def column(self, number: int) -> np.ndarray:
        return np.concatenate([block[:, number].copy() for block in self.blocks()])


def new_streams(folder: Path, shapes: Mapping[str, tuple[tuple[int, ...], type]]) -> dict[str, Stream]:
    """Names may be HDF5 paths."""
    return {name: Stream(folder / f"{name.replace('/', '-')}.rows", *shape) for name, shape in shapes.items()}
