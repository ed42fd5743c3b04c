"""The earthquake: reading its components, and the motion that they mean at the base."""

import warnings
from dataclasses import dataclass, field, replace

import numpy as np

import signals
from fewave.dynamics.site.size_checks import MAX_DURATION
from fewave.model import Model
from fewave.model.motion import Component
from fewave.section.outline import blaming
from signals import Signal

STRONGEST_PLAUSIBLE = 30.0  # m/s²


@dataclass(frozen=True)
class GroundMotion:
    horizontal: Signal | None = None
    vertical: Signal | None = None
    notices: list[str] = field(default_factory=list)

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


def read_motion(model: Model, component: Component, notices: list[str] | None = None) -> Signal:
    """The signal of `model.motion` or of its vertical component, as given and where it was given."""
    is_vertical = model.motion is not None and component is model.motion.vertical
    key = "motion.vertical" if is_vertical else "motion"
    if (component.duration or 0) > MAX_DURATION:
        raise model.error(f"{key}.duration", f"is beyond the limit of {MAX_DURATION:g} s; shorten it")
    with blaming(model, f"{key}.{component.given('spectrum', 'file', 'sine', 'ricker')[0]}"):
        signal = _source(component, is_vertical, [] if notices is None else notices)
        if component.resample is not None:
            signal = signals.resample(signal, component.resample)
        if component.correct_baseline:
            signal = signals.correct_baseline(signal)
        if component.pga is not None:
            signal = signal.scaled_to(component.pga)
    return signal.scaled(-1.0) if component.reverse else signal


def _source(component: Component, is_vertical: bool, notices: list[str]) -> Signal:
    duration = component.duration
    if component.spectrum is not None:
        assert duration is not None
        seed = 1 if component.seed is None else component.seed
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            signal = signals.synthesize(signals.design_spectrum(component.spectrum), duration, seed, component.pga)
        notices += [str(each.message) for each in caught if each.category is UserWarning]
        return signal
    if component.sine is not None:
        assert duration is not None
        return signals.harmonic(component.sine, duration)
    if component.ricker is not None:
        signal = signals.ricker(component.ricker)
    else:
        assert component.file is not None
        options = {"unit": component.unit, "dt": component.dt, "component": component.component}
        record = signals.read_record(component.file, vertical=is_vertical, **options)  # type: ignore[arg-type]
        notices += record.notices
        signal = record.signal
    if duration is None or duration >= signal.duration:
        return signal
    notices.append(f"motion.duration keeps only the first {duration:g} s of a signal that lasts {signal.duration:g} s")
    return Signal(signal.acceleration[: max(round(duration / signal.dt), 1) + 1], signal.dt)


def given_motion(model: Model) -> GroundMotion:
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
    notices: list[str] = []
    horizontal = read_motion(model, motion, notices)
    if motion.base_pga is not None and horizontal.pga == 0:
        raise model.error("motion.base_pga", "the signal is zero throughout and cannot be scaled; use another one")
    if motion.base_pga is None and horizontal.pga > STRONGEST_PLAUSIBLE:
        notices.append(f"the motion peaks at {horizontal.pga:.3g} m/s², above any earthquake; check its unit")
    vertical = None if motion.vertical is None else read_motion(model, motion.vertical, notices)
    return GroundMotion(horizontal, vertical, notices)
