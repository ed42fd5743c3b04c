"""Rows that are appended to plain files while a run goes on. Unlike HDF5, such a file survives a crash."""

import os
import zlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import reduce
from pathlib import Path

import numpy as np

from fewave.base.errors import ComputationError
from fewave.dynamics.recording.tables import Rows, Shapes
from fewave.results.frames import PACKETS, SIZES, FramePacker

BLOCK_BYTES = 4_000_000  # read at a time

Marks = Mapping[str, Sequence[int]]  # by stream: how many rows it had at a checkpoint, and their checksum


class Stream:
    def __init__(self, path: Path, row_shape: tuple[int, ...], dtype: type) -> None:
        self.path, self.row_shape, self.dtype = path, row_shape, np.dtype(dtype)
        self.row_bytes = int(np.prod(row_shape)) * self.dtype.itemsize
        self.rows = self.checksum = 0

    def holds(self, rows: int, checksum: int) -> bool:
        """Whether the file still begins with what it held when it had this many rows."""
        if rows and self.path.stat().st_size < rows * self.row_bytes:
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

    def checked_blocks(self) -> Iterator[np.ndarray]:
        """All rows. Raises ComputationError at the end if they are not those that were appended."""
        checksum = 0
        for block in self.blocks():
            checksum = zlib.crc32(block.data, checksum)
            yield block
        if checksum != self.checksum:
            raise ComputationError(f"{self.path} was damaged while the run went on; run again with --resume")

    def column(self, number: int) -> np.ndarray:
        return np.concatenate([block[:, number].copy() for block in self.blocks()])


class Streams(dict[str, Stream]):
    """All of a run, by their paths in result.h5. A table that has a packer becomes its packets and their sizes."""

    def __init__(self, folder: Path, shapes: Shapes, packers: Mapping[str, FramePacker]) -> None:
        self._folder, self._packers = folder, packers
        for table, shape in shapes.items():
            parts = {table + PACKETS: ((), np.uint8), table + SIZES: ((), np.int64)}
            for name, (row_shape, kind) in (parts if table in packers else {table: shape}).items():
                self[name] = Stream(folder / f"{name.replace('/', '-')}.rows", row_shape, kind)

    def append(self, rows: Rows) -> None:
        for table, values in rows.items():
            if table in self._packers:
                self._append_packets(table, self._packers[table].take(values))
            else:
                self[table].append(values)

    def finish(self) -> None:
        for table, packer in self._packers.items():
            self._append_packets(table, packer.rest())

    def _append_packets(self, table: str, packets: Iterable[bytes]) -> None:
        for packet in packets:
            self[table + PACKETS].append(np.frombuffer(packet, np.uint8))
            self[table + SIZES].append(np.array([len(packet)]))

    def flush(self) -> None:
        for stream in self.values():
            stream.flush()

    def marks(self) -> Marks:
        return {name: (stream.rows, stream.checksum) for name, stream in self.items()}

    def changing_arrays(self) -> dict[str, np.ndarray]:
        """With the marks, all that a checkpoint needs. They are not copies."""
        states = {table.replace("/", "_"): packer.state for table, packer in self._packers.items()}
        return {f"{table}_{name}": array for table, state in states.items() for name, array in state.items()}

    def missing(self, marks: Marks) -> list[Path]:
        return [stream.path for name, stream in self.items() if marks[name][0] and not stream.path.exists()]

    def hold(self, marks: Marks) -> bool:
        return all(stream.holds(*marks[name]) for name, stream in self.items())

    def keep(self, marks: Marks) -> None:
        """Go on from these marks, or without any from the start."""
        self._folder.mkdir(exist_ok=True)
        for name, stream in self.items():
            stream.keep(*marks.get(name, ()))
