"""Frames in a few bits each: a cosine transform in time, rounding, and as many bits as each group of numbers needs.

Ground motion is smooth in time and in space. Few of the cosines of a packet of frames are large, and neighbouring nodes
have nearly the same. The transform is orthonormal, so rounding to a step adds an error of at most step/√12 (rms).
"""

import struct
import zlib

import numpy as np

GROUP = 16  # numbers that share their count of bits
_HEAD = struct.Struct("<IdI")  # frames, step, and the bytes that hold the counts of bits
_LARGEST = 2**29  # of a rounded number, so that the difference of two fits into 32 bits with its sign


def pack(values: np.ndarray, step: float) -> bytes:
    """(frames, nodes) values."""
    amplitudes = _cosines(len(values)) @ values
    step = max(step, float(abs(amplitudes).max()) / _LARGEST, 1e-30)
    differences = np.diff(np.rint(amplitudes / np.float32(step)).astype(np.int32), axis=1, prepend=np.int32(0)).ravel()
    unsigned = ((differences << 1) ^ (differences >> 31)).view(np.uint32)  # 0, −1, 1, −2 … become 0, 1, 2, 3 …
    groups = np.pad(unsigned, (0, -len(unsigned) % GROUP)).reshape(-1, GROUP)
    widths = np.frexp(np.bitwise_or.reduce(groups.T.copy()))[1].astype(np.uint8)
    order, counts = _widest_first(widths)
    groups = groups.take(order[: counts[:1].sum()], axis=0)
    planes = (np.packbits((groups[:count] & np.uint32(1 << bit)) > 0) for bit, count in enumerate(counts))
    table = zlib.compress(widths.tobytes(), 1)
    return b"".join([_HEAD.pack(len(values), step, len(table)), table, *(plane.tobytes() for plane in planes)])


def unpack(packet: np.ndarray, nodes: int) -> np.ndarray:
    """(frames, nodes) values from the bytes that `pack` gave."""
    frames, step, length = _HEAD.unpack_from(packet.data)
    start = _HEAD.size + length
    widths = np.frombuffer(zlib.decompress(packet[_HEAD.size : start].data), np.uint8)
    order, counts = _widest_first(widths)
    ordered = np.zeros((len(widths), GROUP), np.uint32)
    for bit, plane in enumerate(np.split(packet[start:], np.cumsum(counts * GROUP // 8))[:-1]):
        ordered[: counts[bit]] |= np.unpackbits(plane).reshape(-1, GROUP).astype(np.uint32) << np.uint32(bit)
    place = np.empty_like(order)
    place[order] = np.arange(len(order))
    unsigned = ordered.take(place, axis=0).ravel()[: frames * nodes].reshape(frames, nodes)
    differences = (unsigned >> 1).view(np.int32) ^ -(unsigned & 1).view(np.int32)
    return (np.float32(step) * _cosines(frames).T) @ np.cumsum(differences, axis=1, dtype=np.int32).astype(np.float32)


def _cosines(count: int) -> np.ndarray:
    """The orthonormal matrix of the discrete cosine transform of type II."""
    waves = np.cos(np.pi / count * np.outer(np.arange(count), np.arange(count) + 0.5))
    return (waves / np.linalg.norm(waves, axis=1, keepdims=True)).astype(np.float32)


def _widest_first(widths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """An order of the groups, and for each bit how many of them have it."""
    return np.argsort(~widths, kind="stable"), len(widths) - np.cumsum(np.bincount(widths))[:-1]
