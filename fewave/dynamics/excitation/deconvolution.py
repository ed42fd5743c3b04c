"""From a surface motion to the base, through the small-strain column at one place (Triantafyllidis 2013, 4.2)."""

from dataclasses import dataclass

import numpy as np

from constitutive import Moduli
from fewave.dynamics.excitation.ground_motion import GroundMotion
from fewave.dynamics.rest.supports import rock_impedances
from fewave.dynamics.site.resolution import share_above, vertical_at
from fewave.dynamics.site.site import Site
from fewave.solver.mass import stiffened
from fewave.solver.shaking import Shaking
from signals import Signal

HIGHEST_CUTOFF = 25.0  # Hz
ELEMENTS_AT_CUTOFF = 4  # to a wavelength; near π of them a mesh stops carrying a wave
ROLL_OFF = 1.25  # the spectrum fades to nothing between the cut-off and this multiple of it
QUIET = 1e-3  # of the peak
NOTEWORTHY_SHARE = 0.05  # of the signal's energy


@dataclass(frozen=True)
class Deconvolution:
    x: float
    cutoff: float  # Hz
    delay: float  # s by which the surface motion is put off, so that the base motion starts at rest
    target_pga: float


def deconvolution_place(site: Site) -> tuple[float, float]:
    """The surface point of the chosen column: by default the first point, or else the highest end of the section."""
    model, surface = site.model, site.surface
    assert model.motion is not None
    x = model.motion.x
    if x is None:
        x = (
            next(iter(model.points.values()))[0]
            if model.points
            else surface[-1 if surface[-1, 1] >= surface[0, 1] else 0, 0]
        )
    if model.analysis != "column" and not surface[0, 0] <= x <= surface[-1, 0]:
        raise model.error(
            "motion.x", f"{x:g} lies outside the section, which runs from {surface[0, 0]:g} to {surface[-1, 0]:g}"
        )
    return float(x), vertical_at(site, x).top


def deconvolve(site: Site, given: GroundMotion, moduli: Moduli, shaking: Shaking) -> tuple[GroundMotion, Deconvolution]:
    """The motion within a rigid base, or at the outcrop of a compliant one, that gives `given` at the surface."""
    settings, body = site.model.motion, site.body
    assert settings is not None and given.horizontal is not None
    x, _ = deconvolution_place(site)
    column = vertical_at(site, x)
    speed = np.sqrt(moduli.shear / body.density)[column.cells]
    cutoff = settings.cutoff or min(HIGHEST_CUTOFF, float((speed / column.thickness).min()) / ELEMENTS_AT_CUTOFF)
    lead = 1.2 * float((column.thickness / speed).sum()) + 4 / cutoff  # the travel time, and the filter's ringing
    impedances = rock_impedances(site) if site.model.boundaries.base == "compliant" else (np.inf, np.inf)
    stiffnesses = ((moduli.shear, 0 * body.water_modulus), (moduli.constrained, body.water_modulus))

    notices, at_base = list(given.notices), []
    for signal, stiffness, impedance in zip((given.horizontal, given.vertical), stiffnesses, impedances, strict=True):
        if signal is None:
            continue
        padding = int(np.ceil(lead / signal.dt))
        count = 2 ** int(np.ceil(np.log2(2 * (len(signal.acceleration) + 2 * padding))))
        frequencies = np.fft.rfftfreq(count, signal.dt)
        passed = frequencies < ROLL_OFF * cutoff
        ratio = np.zeros(len(frequencies), complex)
        ratio[passed] = _base_over_surface(
            site, column.cells, column.thickness, stiffness, impedance, frequencies[passed], shaking
        )
        guard = settings.max_gain / np.maximum(abs(ratio), settings.max_gain)
        fading = np.cos(np.pi / 2 * np.clip((frequencies / cutoff - 1) / (ROLL_OFF - 1), 0, 1)) ** 2
        spectrum = np.fft.rfft(np.pad(signal.acceleration, (padding, 0)), count)
        samples = np.fft.irfft(spectrum * ratio * guard * fading, count)[: len(signal.acceleration) + 2 * padding]
        at_base.append((samples, signal.dt, padding))
        if (abs(spectrum[guard < 1]) ** 2).sum() > 0.01 * NOTEWORTHY_SHARE * (abs(spectrum) ** 2).sum():
            notices.append(
                f"the deconvolution would amplify more than motion.max_gain = {settings.max_gain:g} times from "
                f"{frequencies[guard < 1][0]:.2g} Hz on and is limited there; lower motion.cutoff or the damping"
            )
    if (lost := share_above(given.horizontal, cutoff)) > NOTEWORTHY_SHARE:
        notices.append(
            f"the deconvolution leaves out {lost:.0%} of the surface signal's energy, above {cutoff:.2g} Hz; "
            + ("raise motion.cutoff" if settings.cutoff else "a finer mesh raises that cut-off")
        )
    motion, delay = _from_first_motion(at_base)
    vertical = motion[1] if given.vertical else None
    return GroundMotion(motion[0], vertical, notices), Deconvolution(x, cutoff, delay, given.horizontal.pga)


def _from_first_motion(padded: list[tuple[np.ndarray, float, int]]) -> tuple[list[Signal], float]:
    """Keep as much of the time before zero as has motion in it, and drop the quiet end."""
    loud = [np.flatnonzero(abs(samples) >= QUIET * abs(samples).max()) for samples, _, _ in padded]
    delay = max(max(padding - at[0], 0) * dt for at, (_, dt, padding) in zip(loud, padded, strict=True))
    motion = []
    for at, (samples, dt, padding) in zip(loud, padded, strict=True):
        first = max(padding - round(delay / dt), 0)
        motion.append(Signal(samples[first : max(at[-1] + 2, len(samples) - padding)], dt))
    return motion, float(delay)


def _base_over_surface(
    site: Site,
    cells: np.ndarray,
    thickness: np.ndarray,
    stiffness: tuple[np.ndarray, np.ndarray],
    impedance: float,
    frequencies: np.ndarray,
    shaking: Shaking,
) -> np.ndarray:
    """Holzer's recursion down the column's own lumped masses, with the frequency as central differences see it.

    Rayleigh's mass term drags each node towards the ground's motion, which is the unknown. So two solutions are carried
    down and then combined: one with a unit motion of the surface alone, and one with a unit motion of the ground alone.
    """
    body, (skeleton, water), step = site.body, stiffness, shaking.clock.step
    omega = 2 * np.pi * frequencies
    for_acceleration, for_velocity = 2 / step * np.sin(omega * step / 2), np.maximum(np.sin(omega * step) / step, 1e-30)
    drags = [1j * for_velocity * soil.damping.drag * site.scheme.revised_motion for soil in body.soils]
    ground = np.array([[0.0], [1.0]])
    displacement, stress = (1 - ground) * np.ones(len(omega), complex), np.zeros((2, len(omega)), complex)
    for cell, height in zip(cells, thickness, strict=True):
        half_mass, drag = body.density[cell] * height / 2, drags[body.soil[cell]]
        spring = (skeleton[cell] * shaking.damping.of(cell).modulus(omega) + water[cell]) / height
        spring = stiffened(spring, 2 * half_mass * for_acceleration**2, shaking.consistent_shares[cell])
        stress += half_mass * (for_acceleration**2 * displacement + drag * (ground - displacement))
        displacement -= stress / spring
        stress += half_mass * (for_acceleration**2 * displacement + drag * (ground - displacement))
        runaway = np.maximum(abs(displacement[0]) * 1e-100, 1)  # beyond what the mesh carries; the guard takes over
        displacement, stress = displacement / runaway, stress / runaway
    # The base dashpot carries the stress: ρc · iω (u_outcrop − u_base) = −stress.
    by_surface, by_ground = displacement + 1j * stress / impedance / for_velocity
    return by_surface / (1 - by_ground)
