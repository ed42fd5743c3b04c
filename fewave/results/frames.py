"""The frames of a run as packets of bytes, and back. `packing` says how a packet is made.

What is packed is the change of velocity from frame to frame, because slip bodies need accelerations. It is rounded to a
share of the peak that the quiet nodes have reached so far, so that a body on soft, isolated ground is as exact as any.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import h5py
import numpy as np

from fewave.results.packing import pack, unpack

FRAMES_AT_ONCE, NODES_AT_ONCE = 32, 8192  # in a packet; the second is part of the format
ROUNDING = 0.01  # of the peak of the quiet nodes
FEW_NODES = (100, 5000)  # between these, the rounding is the finer the fewer nodes there are, as their bits cost little
QUIET_PERCENTILE = 5
LEAST_PEAK = 0.02  # of the ground motion's, while the waves have not yet arrived
PACKETS, SIZES = "_packets", "_packet_sizes"  # the endings of the two tables that stand for one of velocities
RAW_BYTES_AT_ONCE = 4_000_000


class FramePacker:
    """`increment` is the largest change of the ground motion's velocity from one frame to the next [m/s]."""

    def __init__(self, nodes: int, increment: float) -> None:
        self._least_peak = LEAST_PEAK * increment
        self._rounding = ROUNDING * float(np.clip(nodes, *FEW_NODES)) / FEW_NODES[1]
        self._waiting, self._count = np.zeros((FRAMES_AT_ONCE, nodes), np.float32), np.zeros(1, int)
        self._last, self._peak = np.zeros((2, nodes), np.float32)

    @property
    def state(self) -> dict[str, np.ndarray]:
        """For checkpoints. They are not copies."""
        return {"waiting": self._waiting, "count": self._count, "last": self._last, "peak": self._peak}

    def take(self, frames: np.ndarray) -> Iterator[bytes]:
        """The packets that these (frames, nodes) velocities complete."""
        for frame in frames:
            np.subtract(frame, self._last, out=self._waiting[self._count[0]])
            self._last[:] = frame
            self._count += 1
            if self._count[0] == FRAMES_AT_ONCE:
                yield from self.rest()

    def rest(self) -> list[bytes]:
        """The packets of the frames that still wait."""
        changes, self._count[0] = self._waiting[: self._count[0]], 0
        if not len(changes):
            return []
        np.maximum(self._peak, abs(changes).max(axis=0), out=self._peak)
        step = self._rounding * max(float(np.percentile(self._peak, QUIET_PERCENTILE)), self._least_peak)
        return [pack(changes[:, first:last], step) for first, last in _node_ranges(len(self._peak))]


def _node_ranges(nodes: int) -> list[tuple[int, int]]:
    return list(pairwise([*range(0, nodes, NODES_AT_ONCE), nodes]))


def velocity_blocks(file: h5py.File, name: str) -> Iterator[np.ndarray]:
    """All of a table of velocities in a result, as blocks of (frames, nodes), whether it is packed or not."""
    nodes = len(file["frames/nodes"])
    if name in file:
        table, count = file[name], max(RAW_BYTES_AT_ONCE // (4 * nodes), 1)
        yield from (table[first : first + count] for first in range(0, len(table), count))
        return
    ranges, packets, start, velocity = _node_ranges(nodes), file[name + PACKETS], 0, np.zeros(nodes)
    for sizes in file[name + SIZES][()].reshape(-1, len(ranges)):
        parts = np.split(packets[start : start + sizes.sum()], np.cumsum(sizes)[:-1])
        block = np.hstack([unpack(part, last - first) for part, (first, last) in zip(parts, ranges, strict=True)])
        for frame in block:
            velocity += frame
            frame[:] = velocity
        start += sizes.sum()
        yield block


def velocity_part(file: h5py.File, name: str, part: Any) -> np.ndarray:
    """What `file[name][part]` would be if the table were not packed."""
    part = part if isinstance(part, tuple) else (part,)
    frames, *nodes = part if part and part[0] is not Ellipsis else (slice(None), *part)
    wanted, found, first = np.arange(len(file["frames/times"]))[frames], [], 0
    numbers = np.unique(wanted)
    for block in velocity_blocks(file, name):
        found.append(block[numbers[(numbers >= first) & (numbers < first + len(block))] - first][:, *nodes])
        first += len(block)
        if first > numbers.max(initial=0):
            break
    return np.concatenate(found)[np.searchsorted(numbers, wanted)]
