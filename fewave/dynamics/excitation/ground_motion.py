"""The earthquake: reading its components, and the motion that they mean at the base."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

import signals
from fewave.dynamics.scheme import CURRENT, Scheme
from fewave.dynamics.site.size_checks import MAX_DURATION
from fewave.model import Model
from fewave.model.motion import Component
from fewave.model.plausibility import STRONGEST_PEAK, WEAKEST_PEAK
from fewave.model.units import STANDARD_GRAVITY
from fewave.section.outline import blaming
from signals import Record, Signal

STRONGEST_PLAUSIBLE = 30.0  # m/s²
FINAL_VELOCITY = 0.2  # of the peak velocity: a record that ends with more has lost its baseline
ALIKE = 0.9  # the correlation of two components that are one signal


@dataclass(frozen=True)
class GroundMotion:
    horizontal: Signal | None = None
    vertical: Signal | None = None
    notices: list[str] = field(default_factory=list)
    records: dict[str, Record] = field(default_factory=dict)  # as they were read, by the key that names their file

    @property
    def duration(self) -> float:
        return max((each.duration for each in (self.horizontal, self.vertical) if each is not None), default=0.0)

    def scaled_to(self, pga: float) -> "GroundMotion":
        """Both components by the factor that gives the horizontal one this peak."""
        assert self.horizontal is not None
        vertical = self.vertical and self.vertical.scaled(pga / self.horizontal.pga)
        return replace(self, horizontal=self.horizontal.scaled_to(pga), vertical=vertical)


class Interpolated:
    """A ground motion at any time. It is at rest before its start and does not accelerate after its end."""

    def __init__(self, motion: GroundMotion) -> None:
        self._signals = [each or Signal(np.zeros(2), 1.0) for each in (motion.horizontal, motion.vertical)]
        self._velocities = [signal.velocity for signal in self._signals]

    def _at(self, times: np.ndarray, axis: int) -> tuple[np.ndarray, np.ndarray]:
        signal = self._signals[axis]
        samples, within = signal.acceleration, np.clip(times, 0, signal.duration)
        before = np.minimum((within / signal.dt).astype(int), len(samples) - 2)
        since = within - before * signal.dt
        acceleration = samples[before] + since / signal.dt * (samples[before + 1] - samples[before])
        velocity = self._velocities[axis][before] + since * (samples[before] + acceleration) / 2
        return acceleration * (abs(times - within) < 1e-9), velocity

    def acceleration(self, times: np.ndarray) -> np.ndarray:
        return np.column_stack([self._at(times, axis)[0] for axis in range(2)])

    def velocity(self, times: np.ndarray) -> np.ndarray:
        """(times, 2), the exact integral: a time step sees the mean acceleration over its length."""
        return np.column_stack([self._at(times, axis)[1] for axis in range(2)])


def seed_of(model: Model, component: Component, scheme: Scheme = CURRENT) -> int:
    """By default 1, but a vertical signal is not to repeat the horizontal one."""
    if component.seed is not None:
        return component.seed
    motion = model.motion
    if scheme.revised_motion and motion is not None and component is motion.vertical and motion.spectrum is not None:
        return 0 if seed_of(model, motion) == 1 else 1
    return 1


def read_motion(
    model: Model,
    component: Component,
    notices: list[str] | None = None,
    scheme: Scheme = CURRENT,
    records: dict[str, Record] | None = None,
) -> Signal:
    """The signal of `model.motion` or of its vertical component, as given and where it was given.

    What the user should know is added to `notices`, and a file's record to `records`.
    """
    is_vertical = model.motion is not None and component is model.motion.vertical
    key = "motion.vertical" if is_vertical else "motion"
    if (component.duration or 0) > MAX_DURATION:
        raise model.error(f"{key}.duration", f"is beyond the limit of {MAX_DURATION:g} s; shorten it")
    source = f"{key}.{component.given('spectrum', 'file', 'sine', 'ricker')[0]}"
    notices = [] if notices is None else notices
    with blaming(model, source):
        if component.file is None:
            signal = _generated(component, seed_of(model, component, scheme), notices)
        else:
            record = signals.read_record(component.file, vertical=is_vertical, **component.record_options)
            notices += record.notices
            signal = _cut(record.signal, component.duration, notices)
            if records is not None:
                records[source] = record
        if component.resample is not None:
            signal = signals.resample(signal, component.resample)
        if component.correct_baseline:
            signal = signals.correct_baseline(signal)
        if component.peak is not None:
            signal = signal.scaled_to(component.peak)
        elif is_vertical and model.motion and (share := model.motion.vertical_share):
            signal = signal.scaled_to(share * (model.motion.peak or read_motion(model, model.motion).pga))
    is_scaled_later = getattr(model.motion, "base_pga", None) is not None and 1e-30 < signal.pga < 1e30
    if signal.pga and not (WEAKEST_PEAK * 0.99 <= signal.pga <= STRONGEST_PEAK * 1.01 or is_scaled_later):
        raise model.error(source, f"it peaks at {signal.pga:.3g} m/s², which is no earthquake; check its unit")
    velocity = signal.velocity
    if component.file is not None and abs(velocity[-1]) > FINAL_VELOCITY * abs(velocity).max():
        notices.append(
            f"{source}: the record ends with a velocity of {velocity[-1]:.2g} m/s, "
            f"{abs(velocity[-1]) / abs(velocity).max():.0%} of its peak, so it has an offset or was cut short. Set "
            f"{key}.correct_baseline = true, or use the corrected record"
        )
    return signal.scaled(-1.0) if component.reverse else signal


def _generated(component: Component, seed: int, notices: list[str]) -> Signal:
    duration = component.duration
    if component.spectrum is not None:
        assert duration is not None
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            signal = signals.synthesize(signals.design_spectrum(component.spectrum), duration, seed, component.pga)
        notices += [str(each.message) for each in caught if each.category is UserWarning]
        return signal
    if component.sine is not None:
        assert duration is not None
        return signals.harmonic(component.sine, duration)
    assert component.ricker is not None
    return _cut(signals.ricker(component.ricker), duration, notices)


def _cut(signal: Signal, duration: float | None, notices: list[str]) -> Signal:
    if duration is None or duration >= signal.duration:
        return signal
    notices.append(f"motion.duration keeps only the first {duration:g} s of a signal that lasts {signal.duration:g} s")
    return Signal(signal.acceleration[: max(round(duration / signal.dt), 1) + 1], signal.dt)


def given_motion(model: Model, scheme: Scheme = CURRENT) -> GroundMotion:
    """Both components as given. Refuses a location that the base cannot take."""
    motion, boundaries = model.motion, model.boundaries
    if motion is None:
        return GroundMotion()
    if (motion.location, boundaries.base) == ("outcrop", "rigid"):
        reason = 'an outcrop motion needs boundaries.base = "compliant"; at a rigid base the location is "within"'
        raise model.error("motion.location", reason)
    if (motion.location, boundaries.base) == ("within", "compliant"):
        reason = (
            'a compliant base takes location = "outcrop" (on open rock) or "surface"; a "within" motion, the default, '
            'holds the reflected waves already and needs boundaries.base = "rigid"'
        )
        raise model.error("motion.location", reason)
    if motion.vertical is not None and boundaries.sides == "shear" and model.analysis == "slope":
        raise model.error(
            "boundaries.sides", '"shear" sides cannot move vertically; use "free-field" with a vertical motion'
        )
    notices = motion.warnings
    records: dict[str, Record] = {}
    horizontal = read_motion(model, motion, notices, scheme, records)
    if motion.base_pga is not None and horizontal.pga == 0:
        raise model.error("motion.base_pga", "the signal is zero throughout and cannot be scaled; use another one")
    if motion.base_pga is None and horizontal.pga > STRONGEST_PLAUSIBLE:
        notices.append(f"the motion peaks at {horizontal.pga:.3g} m/s², above any earthquake; check its unit")
    if motion.spectrum is not None and not motion.given("pga", "base_pga") and abs(horizontal.pga - 1) < 1e-9:
        notices.append(
            f'motion.pga is not given, so {motion.spectrum} is scaled to 1 m/s²; give the peak, as in "0.2 g"'
        )
    if motion.vertical is None:
        return GroundMotion(horizontal, None, notices, records)
    vertical = read_motion(model, motion.vertical, notices, scheme, records)
    if motion.given("spectrum", "file") and abs(_correlation(horizontal, vertical)) > ALIKE:
        notices.append(
            "motion.vertical is nearly the same signal as the horizontal motion, so the ground moves along one line; "
            "give it another seed, or name the record's vertical component"
        )
    if motion.file and motion.vertical.file and motion.pga is not None and motion.vertical.pga is None:
        notices.append(
            f"motion.pga scales the horizontal record alone, and the vertical keeps its {vertical.pga:.3g} m/s². Give "
            "motion.vertical.pga too, or scale both by motion.base_pga"
        )
    return GroundMotion(horizontal, vertical, notices, records)


def readings(model: Model, records: Mapping[str, Record]) -> dict[str, str]:
    """How each file was read, by the key that names it: the section's profiles, and then the `records`."""
    found = dict(model.profile_readings)
    for key, record in records.items():
        assert model.motion is not None
        path, signal = (model.motion.vertical if "vertical" in key else model.motion).file, record.signal  # type: ignore[union-attr]
        found[key] = (
            f"{Path(str(path)).name}: {record.reading}; it lasts {signal.duration:g} s and peaks at "
            f"{signal.pga:.3g} m/s² = {signal.pga / STANDARD_GRAVITY:.3g} g"
        )
    return found


def _correlation(first: Signal, second: Signal) -> float:
    one, other = first.acceleration, np.interp(first.times, second.times, second.acceleration, right=0)
    return float(one @ other / (np.linalg.norm(one) * np.linalg.norm(other) or 1))
