"""Newmark's (1965) rigid block, integrated exactly for an acceleration that is straight between its samples."""

import math
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Sliding:
    """The block's motion relative to its base, positive downhill. It goes on until the block is at rest."""

    times: np.ndarray  # s
    driving: np.ndarray  # the inertia force per mass, m/s²
    velocity: np.ndarray  # m/s
    displacement: np.ndarray  # m
    downhill: float  # the yield accelerations, m/s²
    uphill: float

    @property
    def permanent(self) -> float:
        return float(self.displacement[-1])


def slide(times: np.ndarray, driving: np.ndarray, downhill: float, uphill: float = math.inf) -> Sliding:
    """Sliding starts when `driving` exceeds `downhill` or falls below −`uphill`, and ends when the velocity is zero.

    `driving` is minus the base's acceleration in the downhill direction. After its last sample the base is quiet.
    """
    if not (downhill > 0 and uphill > 0):
        raise ValueError("a block that slides without shaking has no Newmark displacement")
    instants, samples = times.tolist(), driving.tolist()
    velocities, displacements = [0.0], [0.0]
    for step, start, end in zip(np.diff(times).tolist(), samples[:-1], samples[1:], strict=True):
        velocity, moved = _advance(velocities[-1], start, (end - start) / step, step, downhill, uphill)
        velocities.append(velocity)
        displacements.append(displacements[-1] + moved)
    if (velocity := velocities[-1]) != 0:
        braking = abs(velocity) / (downhill if velocity > 0 else uphill)
        instants.append(instants[-1] + braking)
        samples.append(0.0)
        velocities.append(0.0)
        displacements.append(displacements[-1] + velocity * braking / 2)
    return Sliding(
        np.array(instants), np.array(samples), np.array(velocities), np.array(displacements), downhill, uphill
    )


def _advance(
    velocity: float, driving: float, rate: float, left: float, downhill: float, uphill: float
) -> tuple[float, float]:
    """The velocity after one time step, and the distance covered in it."""
    moved = 0.0
    for _ in range(4):  # a straight pulse can stop, start, stop and start the block again, and no more
        if velocity == 0 and -uphill <= driving <= downhill:
            threshold = downhill if rate > 0 else -uphill
            wait = (threshold - driving) / rate if rate else math.inf
            if wait >= left:
                break
            driving, left = threshold, left - wait
        sense = math.copysign(1.0, velocity or driving)
        speed, excess, growth = abs(velocity), sense * driving - (downhill if sense > 0 else uphill), sense * rate
        time = min(left, _time_to_rest(speed, excess, growth))
        moved += sense * time * (speed + time * (excess / 2 + time * growth / 6))
        if time == left:
            return sense * max(speed + time * (excess + time * growth / 2), 0.0), moved
        velocity, driving, left = 0.0, driving + rate * time, left - time
    return 0.0, moved


def _time_to_rest(speed: float, excess: float, growth: float) -> float:
    """The first t > 0 with speed + excess · t + growth · t²/2 = 0."""
    discriminant = excess**2 - 2 * growth * speed
    if excess > 0:
        return (excess + math.sqrt(discriminant)) / -growth if growth < 0 else math.inf
    if discriminant < 0 or (divisor := math.sqrt(discriminant) - excess) == 0:
        return math.inf
    return 2 * speed / divisor
