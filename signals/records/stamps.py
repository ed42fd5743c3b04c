"""The time step of a column of time stamps, which may be rounded but must have no gaps."""

from collections.abc import Sequence

import numpy as np

from signals.errors import SignalError
from signals.series import Array

_JITTER = 0.01  # of a step: what single precision does to the stamps of a long record


def time_step(times: Array, lines: Sequence[int], expected: float | None) -> tuple[float, list[str]]:
    """The even step that explains all stamps, and notices. An `expected` step is taken if rounding allows it."""
    steps = np.diff(times)
    mean = float(times[-1] - times[0]) / steps.size
    noise = 8 * np.spacing(np.abs(times).max())
    if mean > 0 and np.ptp(steps) <= noise:
        return _simplest(mean - noise / steps.size, mean + noise / steps.size, mean), []
    rounding = _last_digit(times) / 2 + noise
    if expected and mean > 0:
        low, high = _possible_steps(times, rounding)
        if low[-1] <= expected <= high[-1]:
            return expected, []
    # Rounding to more than half a step cannot be told from missing or repeated rows.
    for tolerance in (np.minimum(rounding, mean / 4 + noise), np.clip(rounding, _JITTER * mean, mean / 4 + noise)):
        low, high = _possible_steps(times, tolerance)
        if mean > 0 and 0 < low[-1] <= high[-1]:
            step = _simplest(low[-1], high[-1], mean)
            visible = np.ptp(steps) > _JITTER * step
            return step, [f"the time stamps are rounded; the even step {step:.9g} s fits them all"] if visible else []
    raise _uneven(times, lines, tolerance, int(np.argmax(low > high)))


def _last_digit(times: Array) -> Array:
    """The value of each stamp's last digit, whether they were printed to decimals or to significant digits."""
    magnitude = 10 ** np.floor(np.log10(np.maximum(np.abs(times), 1e-30)))
    digit = np.zeros_like(times)
    for scale in (np.ones_like(times), magnitude):
        for place in range(13):
            scaled = times / scale * 10.0**place
            if (np.abs(scaled - np.round(scaled)) <= 4 * np.spacing(np.abs(scaled))).all():
                digit = np.maximum(digit, scale * 10.0**-place)
                break
    return digit


def _possible_steps(times: Array, tolerance: Array) -> tuple[Array, Array]:
    """Bounds on the step from the first 2, 3, … stamps. A first stamp of zero is exact."""
    slack = tolerance[1:] + (tolerance[0] if times[0] else 0)
    elapsed, count = times[1:] - times[0], np.arange(1, times.size)
    return np.maximum.accumulate((elapsed - slack) / count), np.minimum.accumulate((elapsed + slack) / count)


def _simplest(low: float, high: float, estimate: float) -> float:
    """The step in a range that has the fewest digits, as a step or as a sampling rate."""
    middle = (low + high) / 2
    for digits in range(15):
        candidates = [float(f"{middle:.{digits}e}"), 1 / float(f"{1 / middle:.{digits}e}")]
        if inside := [step for step in candidates if low <= step <= high]:
            return min(inside, key=lambda step: abs(step - estimate))
    return middle


def _uneven(times: Array, lines: Sequence[int], tolerance: Array, drifted: int) -> SignalError:
    steps = np.diff(times)
    usual = float(np.sort(steps)[(steps.size - 1) // 2])
    if usual <= 0 or (steps < 0).mean() > 0.2:
        row = int(np.argmax(steps <= 0))
        return SignalError(
            f"line {lines[row + 1]}: the first column does not rise ({times[row]:g}, then {times[row + 1]:g}), so it "
            "cannot be the time; write one sample to a row, with other separators than the decimal mark, "
            "or give dt (--dt) if the stamps are only rounded"
        )
    allowed = tolerance[1:] + tolerance[:-1]
    usual = float(steps[np.abs(steps - usual) <= np.abs(allowed)].mean())
    odd = np.abs(steps - usual) > allowed
    row = int(np.argmax(odd)) if odd.any() else drifted
    kind = (
        "a gap" if steps[row] > 1.5 * usual else "a repeated or misplaced row" if steps[row] <= 0 else "an uneven step"
    )
    return SignalError(
        f"line {lines[row + 1]}: {kind}: the time goes from {times[row]:.10g} to {times[row + 1]:.10g}, and the usual "
        f"step is {usual:.6g}; make the steps even, or give dt (--dt) if the stamps are only rounded"
    )
