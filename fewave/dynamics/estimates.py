"""Seismic coefficients from published formulas, to stand beside a run's kh. None of them enters a verdict.

Each takes the motion as the model gives it, as one would without a simulation, and is None outside its range.
"""

import math

import numpy as np

import meshes
from fewave.section.faces import Face, faces_of
from fewave.section.verticals import pieces_of
from signals import Signal, response_spectrum
from signals.units import GRAVITY

FOOT = 0.3048  # m
MEAN_PERIOD_BAND, LARGEST_SPACING = (0.25, 20.0), 0.05  # Hz
# Triantafyllidis (2013), Tabelle 13: χ of the shallow and the deep circle, and how far behind the crest they end [m].
RULE_CHI, RULE_DISTANCES = (0.25, 0.10), (10.0, 150.0)
# The slopes that count as like the one it was found for, which is 177 m high at 1 : 4.3.
RULE_HEIGHTS, RULE_RATIOS = (120.0, 250.0), (3.0, 6.0)
SOURCES = {
    "rathje_antonakos": "Rathje & Antonakos",
    "nchrp_611": "NCHRP 611",
    "eurocode_8": "Eurocode 8",
    "tabelle_13": "Tabelle 13",
}


def mean_period(signal: Signal) -> float | None:
    """Tm [s] of Rathje et al. (1998): the mean of the periods, weighted by the squared Fourier amplitudes."""
    count = max(len(signal.acceleration), min(math.ceil(1 / (LARGEST_SPACING * signal.dt)), 2**22))
    frequencies, power = np.fft.rfftfreq(count, signal.dt), abs(np.fft.rfft(signal.acceleration, count)) ** 2
    band = (frequencies >= MEAN_PERIOD_BAND[0]) & (frequencies <= MEAN_PERIOD_BAND[1])
    return float(np.average(1 / frequencies[band], weights=power[band])) if power[band].any() else None


def body_period(mesh: meshes.Mesh, speed: np.ndarray, surface: np.ndarray, path: np.ndarray) -> float:
    """Ts = 4 H / vs [s], through the greatest vertical thickness H of the body over `path`."""
    x = np.linspace(path[0, 0], path[-1, 0], 401)[1:-1]
    level = np.interp(x, *path.T)
    thickest = np.argmax(meshes.ground_level(surface, x) - level)
    pieces = pieces_of(mesh, np.arange(len(mesh.cells)), x[[thickest]], level[[thickest]])
    return 4 * float((-np.diff(np.maximum(pieces.levels, level[thickest]))[:, 0] / speed[pieces.cell]).sum())


def rathje_antonakos(pga: float, body_period: float, mean_period: float) -> float | None:
    """The peak coefficient of Rathje and Antonakos (2011). `pga` is in g."""
    if pga > 1 or body_period > min(1.5, 8 * mean_period):
        return None
    u = math.log(max(body_period / mean_period / 0.1, 1))
    return pga * math.exp((0.459 - 0.702 * pga) * u + (-0.228 + 0.076 * pga) * u**2)


def nchrp_611(pga: float, at_one_second: float, height: float) -> float | None:
    """The peak coefficient of NCHRP Report 611 (2008), from the peak and the spectral acceleration at 1 s, in g."""
    feet, beta = height / FOOT, at_one_second / pga
    if feet > 100 or beta > 2:  # beyond 2 the formula would amplify
        return None
    return pga * (1 if feet < 20 else 1 + 0.01 * feet * (0.5 * beta - 1))


def eurocode_8(pga: float, angle: float, is_ridge: bool) -> float:
    """kh = 0.5 α S ST of EN 1998-5, with `pga` in g for α S, and the least ST of annex A for this angle in degrees."""
    return 0.5 * pga * (1.0 if angle <= 15 else 1.4 if is_ridge and angle > 30 else 1.2)


def tabelle_13(surface_pga: float, face: Face, behind_crest: float) -> float | None:
    """`surface_pga` is in g."""
    ranges = ((face.height, RULE_HEIGHTS), (face.run / face.height, RULE_RATIOS), (behind_crest, RULE_DISTANCES))
    if not all(0.99 * low <= value <= 1.01 * high for value, (low, high) in ranges):
        return None
    return surface_pga * float(np.interp(behind_crest, RULE_DISTANCES, RULE_CHI))


def kh_estimates(
    given: Signal, period: float, surface: np.ndarray, path: np.ndarray, surface_pga: float
) -> dict[str, float | None]:
    """For the body with this `period` over `path`. `surface_pga` [m/s²] is the peak at its upper end."""
    pga, faces, signal_period = given.pga / GRAVITY, faces_of(surface), mean_period(given)
    found: dict[str, float | None] = dict.fromkeys(SOURCES)
    if signal_period is not None:
        found["rathje_antonakos"] = rathje_antonakos(pga, period, signal_period)
    toe, top = sorted(path[[0, -1]], key=lambda end: end[1])
    if top[1] > toe[1] and faces:
        face = min(faces, key=lambda each: abs(each.toe[0] - toe[0]))
        is_ridge = any(other is not face and abs(other.crest[0] - face.crest[0]) < face.run for other in faces)
        found["nchrp_611"] = nchrp_611(pga, float(response_spectrum(given, 1.0)) / GRAVITY, top[1] - toe[1])
        found["eurocode_8"] = eurocode_8(pga, math.degrees(math.atan2(face.height, face.run)), is_ridge)
        found["tabelle_13"] = tabelle_13(surface_pga / GRAVITY, face, face.toe_direction * (face.crest[0] - top[0]))
    return found
