"""The nodal velocities that a run has stored, as accelerations, a block of times at once."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from fewave.base.errors import InputError
from fewave.dynamics.recording.frames import VELOCITIES
from fewave.results.frames import velocity_blocks
from fewave.results.result import DamagedResult, Result

STENCIL = 8  # frames through which a velocity is interpolated
HELD_BYTES = 100e6  # up to this, frames that are read a second time stay in memory
FASTEST_GROUND = 1e4  # m/s: results of format 1 have no checksum, and only such values show their damage


def why_no_frames(result: Result, axis: int = 0) -> str | None:
    """Why a run cannot serve further slip bodies, with the remedy; None if it can."""
    if not result.summary["base_pga"]:
        return "this run was not shaken, so it has no χ; add a [motion] and run it again"
    if result.has(VELOCITIES[axis]):
        return None
    if result.has(VELOCITIES[0]):
        if not result.has("signals/base_vertical"):
            return "this run had no vertical motion, so it kept no vertical accelerations"
        return "this run was begun by a version that kept no vertical accelerations; run it again with --force"
    model = result.model
    if not model.output.chi_map:
        return "this run kept no accelerations; run it again with output.chi_map = true"
    if model.analysis == "lamellae" and model.lamellae.foot == "slip":
        return 'lamellae that end at a slip path serve only that path; run again with lamellae.foot = "bedrock"'
    return "output.chi_region holds no ground; correct or remove it and run again"


class Frames:
    """An acceleration is the change of velocity over one time step, as in the solver, midway between two frames."""

    def __init__(self, result: Result, axis: int = 0) -> None:
        if reason := why_no_frames(result, axis):
            raise InputError(f"{result.folder}: {reason}")
        self._result, self._table, self._passes = result, VELOCITIES[axis], 0
        self._held: np.ndarray | None = None  # all accelerations
        self.nodes, self._stored = result.array("frames/nodes"), result.array("frames/times")
        if len(self._stored) < 2:
            raise InputError(f"{result.folder}: this run is too short for further slip bodies; raise time.duration")
        spans, step, duration = np.diff(self._stored), result.summary["time_step"], result.summary["duration"]
        middles = self._stored[:-1] + spans / 2
        count = max(int(np.searchsorted(middles, duration * (1 + 1e-12), "right")), 1)
        self.times, self._steps = middles[:count], np.minimum(spans, step)[:count]
        self.skips_steps = bool(np.median(spans) > 1.5 * step)
        # A force that still grows at the end has its peak at the last step. A frame lies half a step before a step.
        last = self._stored[-1] - step / 2
        last -= step * max(np.ceil((last - duration) / step - 1e-6), 0)
        if last > self.times[-1] + step / 4:
            self.times, self._steps = np.append(self.times, last), np.append(self._steps, step)

    def blocks(self, columns: np.ndarray, length: int) -> Iterator[np.ndarray]:
        """(len(columns), at most `length`) accelerations of the nodes `self.nodes[columns]`."""
        self._passes += 1
        if self._passes == 2 and 4 * len(self.times) * len(self.nodes) <= HELD_BYTES:
            self._held = np.hstack(list(self._differentiated(np.arange(len(self.nodes)), length)))
        if (held := self._held) is None:
            return self._differentiated(columns, length)
        return (held[columns, start : start + length] for start in range(0, len(self.times), length))

    def _differentiated(self, columns: np.ndarray, length: int) -> Iterator[np.ndarray]:
        size, velocities = min(STENCIL, len(self._stored)), _ahead(self._read())
        window, first = np.zeros((0, len(columns)), np.float32), 0  # the frames at hand, and the number of the first
        for start in range(0, len(self.times), length):
            rows = np.arange(start, min(start + length, len(self.times)))
            used = np.clip(rows - size // 2 + 1, 0, len(self._stored) - size)[:, None] + np.arange(size)
            knots, times, steps = self._stored[used], self.times[rows], self._steps[rows]
            change = _lagrange(knots, times + steps / 2) - _lagrange(knots, times - steps / 2)
            rates = np.zeros((used.max() + 1 - used.min(), len(rows)), np.float32)
            rates[used - used.min(), (rows - start)[:, None]] = change / steps[:, None]
            parts, first = [window[used.min() - first :]], used.min()
            while sum(map(len, parts)) < len(rates):
                parts.append(next(velocities).take(columns, axis=1))
            window = np.concatenate(parts)
            yield window[: len(rates)].T @ rates

    def _read(self) -> Iterator[np.ndarray]:
        with self._result.opened() as file:
            for block in velocity_blocks(file, self._table):
                if not abs(block).max() < FASTEST_GROUND:
                    raise DamagedResult(
                        f"{self._result.path} holds impossible velocities; run the model again with --force"
                    )
                yield block


def _ahead(blocks: Iterator[np.ndarray]) -> Iterator[np.ndarray]:
    """Each block is made by another thread while the one before is in use."""
    with ThreadPoolExecutor(1) as pool:
        coming = pool.submit(next, blocks, None)
        while (block := coming.result()) is not None:
            coming = pool.submit(next, blocks, None)
            yield block


def _lagrange(knots: np.ndarray, times: np.ndarray) -> np.ndarray:
    """The weights of each row of `knots` in the polynomial through them, at that row's time."""
    own = np.eye(knots.shape[1], dtype=bool)
    above = np.where(own, 1, (times[:, None] - knots)[:, None, :])
    below = np.where(own, 1, knots[:, :, None] - knots[:, None, :])
    return (above / below).prod(axis=2)
