"""Seeded signals that match a design spectrum.

A signal is coloured noise under an envelope, less its drift: a linear map of white noise. The peak of each
oscillator, and of the ground itself, is linear in that noise as long as its time stays put. Damped Gauss-Newton steps
make the smallest change to the noise that brings all peaks to their targets, so every iterate keeps the envelope,
the frequency content and the state of rest at the end.

No step calls BLAS, whose sums depend on the number of threads.
"""

import math
import warnings

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from signals.design import Spectrum
from signals.errors import SignalError
from signals.processing import without_drift
from signals.response import Complex, Oscillator, fast_length, response_spectrum
from signals.series import Array, Signal

DT = 0.005  # s
BAND = (0.3, 25.0)  # Hz, where the match is promised
MAX_MISFIT = 0.08
_DAMPING = 0.05
_DURATIONS = (0.5, 300.0)  # s
_SHORTEST_MATCH = 2.0  # s; a shorter signal has no room for the long periods
_DRAWS = 4
_GOOD_ENOUGH = 0.04  # misfit at the controlled frequencies; between them it is a little larger
_RING_DOWN = 300  # samples of free vibration that are watched after the end
_STEPS = 20
_CONJUGATE_STEPS = 12
_SLACK = 0.1  # the Levenberg-Marquardt damping
_GROUND_PEAKS = 12  # crests of the signal that one step can lower
_GROUND_WEIGHT = 3.0  # against 1 for an oscillator, because the final scaling passes its error to all of them


def synthesize(spectrum: Spectrum, duration: float, seed: int, pga: float | None = None) -> Signal:
    """A signal of `duration` [s] that matches `spectrum`, has the peak `pga` [m/s²] and ends at rest.

    Without `pga` the peak is the spectrum's own, or 1 m/s² for a bare shape. The same seed gives the same signal.
    Its `spectral_misfit` is at most 8 %. A spectrum that allows no such signal is an error; a duration under 2 s,
    which seldom allows one, gives the best that was found and a warning.
    """
    if not _DURATIONS[0] <= duration <= _DURATIONS[1]:
        raise SignalError(
            f"the duration of a synthetic signal is {_DURATIONS[0]:g} to {_DURATIONS[1]:g} s, not {duration}"
        )
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise SignalError(f"the seed must be a whole number, zero or more, not {seed!r}")
    peak, count = spectrum.peak(pga), round(duration / DT) + 1
    source, bank, generator = _Source(spectrum, count), _Bank(spectrum, count), np.random.PCG64(seed)
    tried = []
    for _ in range(_DRAWS):
        signal, misfit = _match(source, bank, source.draw(generator))
        if misfit <= _GOOD_ENOUGH:
            return signal.scaled_to(peak)
        tried.append((spectral_misfit(signal, spectrum, signal.pga), signal))
    misfit, signal = min(tried, key=lambda each: each[0])
    if misfit > MAX_MISFIT:
        miss = f"the best signal of {duration:g} s misses the spectrum {spectrum.name} by {misfit:.0%} rms"
        if duration >= _SHORTEST_MATCH:
            raise SignalError(f"{miss}; make it longer, smooth the spectrum, or check its value at period 0")
        warnings.warn(f"{miss}; make it longer", stacklevel=2)
    return signal.scaled_to(peak)


def spectral_misfit(signal: Signal, spectrum: Spectrum, pga: float | None = None) -> float:
    """The root mean square of response / target − 1 over 0.3 to 25 Hz, evenly in log f; `pga` as in `Spectrum.at`."""
    frequencies = np.geomspace(*BAND, 150)
    target = spectrum.at(frequencies, pga)
    if not (target > 0).all():
        raise SignalError(f"the misfit needs a target above zero, but pga is {pga}")
    return math.sqrt(np.mean((response_spectrum(signal, 1 / frequencies, _DAMPING) / target - 1) ** 2))


def _envelope(count: int) -> Array:
    """Build-up over 15 % of the duration, strong phase up to 55 %, then exponential decay, closed to zero."""
    time = np.linspace(0, 1, count)
    build_up = np.sin(np.pi / 2 * np.minimum(time / 0.15, 1)) ** 2
    decay = np.exp(-4 * np.maximum(time - 0.55, 0))
    closing = np.sin(np.pi / 2 * np.minimum((1 - time) / 0.08, 1)) ** 2
    return build_up * decay * closing


class _Source:
    """The linear map from the Fourier coefficients of white noise to a signal, and its transpose."""

    def __init__(self, spectrum: Spectrum, count: int) -> None:
        self.count = count
        self.length = fast_length(count)
        self.envelope = _envelope(count)
        frequencies = np.arange(1.0, self.length // 2, dtype=np.float64) / (self.length * DT)
        # A resonant response grows with √f times the amplitude density; stiff oscillators also follow the ground.
        target = spectrum.shape(frequencies)
        following = np.maximum.accumulate(np.minimum(target, 1))
        resonant = np.sqrt(np.maximum(target**2 - (following * (frequencies > 5)) ** 2, 0.1 * target**2))
        # The roll-off at 45 Hz leaves four samples or more to a cycle.
        self.colour = np.pad(resonant / np.sqrt(frequencies) / (1 + (frequencies / 45) ** 6), 1)
        self.ramp = np.linspace(-1, 1, count)
        self.drift_shapes = self.envelope, self.envelope * self.ramp

    def draw(self, generator: np.random.PCG64) -> Complex:
        """Random phases, from the raw bit stream, which NumPy keeps the same in all its releases."""
        return np.exp(2j * np.pi * (generator.random_raw(self.colour.size) / 2.0**64))

    def signal(self, noise: Complex) -> Signal:
        stationary = np.fft.irfft(self.colour * noise, self.length)[: self.count]
        return without_drift(Signal(self.envelope * stationary, DT), *self.drift_shapes)

    def gradients(self, rows: Array) -> Array:
        """The derivatives of rows · signal by the real and imaginary parts of the noise, interleaved."""
        rows = rows * self.envelope
        # Ending at rest means being orthogonal to 1 and t. Under the envelope, these two moments are uncoupled.
        centred = self.ramp - np.average(self.ramp, weights=self.envelope)
        for moment in (np.ones(self.count), centred):
            shape = self.envelope * moment
            rows -= np.outer(np.einsum("jn,n", rows, moment) / np.sum(shape * moment), shape)
        return (np.fft.rfft(rows, self.length) * (2 / self.length * self.colour)).view(np.float64)


class _Bank:
    """The oscillators at which the match is controlled. Responses are in multiples of their targets."""

    def __init__(self, spectrum: Spectrum, count: int) -> None:
        below, above = [0.1, 0.13, 0.16, 0.19, 0.22, 0.25, 0.275], [27.0, 30.0, 34.0, 40.0]
        inside = np.concatenate((np.geomspace(BAND[0], 1, 22, endpoint=False), np.geomspace(1, BAND[1], 80)))
        frequencies = np.concatenate((below, inside, above))
        self.weights = np.concatenate((np.full(len(below), 0.5), np.ones(inside.size), np.full(len(above), 0.3)))
        self.count, self.watched = count, count + _RING_DOWN
        oscillators = [Oscillator(frequency, _DAMPING, DT) for frequency in frequencies]
        kernels = np.array([each.pseudo_acceleration(each.impulse_response(self.watched)) for each in oscillators])
        kernels /= spectrum.shape(frequencies)[:, None]
        self.length = fast_length(self.watched + count)
        self.transfer = np.fft.rfft(kernels, self.length)
        self.windows = sliding_window_view(np.pad(kernels[:, ::-1], ((0, 0), (0, count))), count, axis=1)

    def peaks(self, signal: Signal) -> tuple[Array, Array]:
        """Each oscillator's peak, and the row that gives it when multiplied with the signal."""
        responses = np.fft.irfft(self.transfer * np.fft.rfft(signal.acceleration, self.length), self.length)
        size = np.abs(responses[:, : self.watched])
        size[:, self.count :] *= size[:, self.count :] > 1  # a peak after the end may be too high, but is never sought
        each, when = np.arange(len(size)), size.argmax(axis=1)
        return size[each, when], self.windows[each, self.watched - 1 - when] * np.sign(responses[each, when])[:, None]


def _ground_peaks(signal: Signal) -> tuple[Array, Array]:
    """The highest crest of the signal and the next ones above 1, with their rows as in `_Bank.peaks`."""
    size = np.abs(signal.acceleration)
    crests = 1 + np.flatnonzero((size[1:-1] >= size[:-2]) & (size[1:-1] > size[2:]))
    crests = crests[np.argsort(-size[crests], kind="stable")[:_GROUND_PEAKS]]
    crests = crests[: max(1, np.count_nonzero(size[crests] > 1))]
    rows = np.zeros((crests.size, size.size))
    rows[np.arange(crests.size), crests] = np.sign(signal.acceleration[crests])
    return size[crests], rows


def _match(source: _Source, bank: _Bank, noise: Complex) -> tuple[Signal, float]:
    """The best iterate, and its weighted rms misfit at the controlled frequencies."""
    noise = noise / np.median(bank.peaks(source.signal(noise))[0])
    best, least = source.signal(noise), math.inf
    for step in range(_STEPS + 1):
        signal = source.signal(noise)
        peaks, rows = bank.peaks(signal)
        misfit = np.mean((bank.weights * (peaks / signal.pga - 1)) ** 2)
        if misfit < least:
            best, least = signal, misfit
        if step == _STEPS:
            break
        crests, crest_rows = _ground_peaks(signal)
        gradients = source.gradients(np.vstack((rows, crest_rows)))
        weights = np.concatenate((bank.weights, np.full(crests.size, _GROUND_WEIGHT)))
        change = _smallest_change(gradients, 1 - np.concatenate((peaks, crests)), _SLACK / weights**2)
        noise = noise + change.view(np.complex128)
    return best, math.sqrt(least)


def _smallest_change(gradients: Array, wanted: Array, slack: Array) -> Array:
    """Gᵀ (G Gᵀ + diag(slack |G_j|²))⁻¹ wanted: a Levenberg-Marquardt step, by conjugate gradients."""
    norms = np.sqrt(np.einsum("jk,jk->j", gradients, gradients))
    residual = wanted / norms
    direction, change = residual.copy(), np.zeros(gradients.shape[1])
    square = np.sum(residual**2)
    for _ in range(_CONJUGATE_STEPS):
        move = np.einsum("jk,j->k", gradients, direction / norms)
        image = np.einsum("jk,k->j", gradients, move) / norms + slack * direction
        length = square / np.sum(direction * image)
        change += length * move
        residual -= length * image
        square, previous = np.sum(residual**2), square
        direction = residual + square / previous * direction
    return change
