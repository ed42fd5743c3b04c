"""Seismic coefficients and displacements from published formulas, for comparison. None of them enters a verdict.

Each takes the motion as the model gives it, as one would without a simulation, and is None outside its range.
"""

import math

import numpy as np

import meshes
from fewave.section.faces import Face, faces_of
from fewave.section.verticals import pieces_of
from signals import Signal, mean_period, response_spectrum
from signals.units import GRAVITY

FOOT = 0.3048  # m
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

DISPLACEMENT_SOURCES = {
    "saygili_rathje": "Saygili & Rathje",
    "rathje_antonakos": "Rathje & Antonakos",
    "bray_macedo": "Bray & Macedo",
}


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


def saygili_rathje(ky: float, pga: float, pgv: float) -> float | None:
    """The median displacement [m] of a rigid block after Saygili and Rathje (2008), from peaks in g and m/s."""
    if not 0.05 <= ky <= 0.3:
        return None
    if (r := ky / pga) >= 1:
        return 0.0
    by_ratio = -1.56 - 4.58 * r - 20.84 * r**2 + 44.75 * r**3 - 30.50 * r**4
    return math.exp(by_ratio - 0.64 * math.log(pga) + 1.55 * math.log(100 * pgv)) / 100


def flexible_displacement(ky: float, pga: float, pgv: float, body_period: float, mean_period: float) -> float | None:
    """Rathje and Antonakos' (2011) extension of `saygili_rathje` to a flexible body."""
    if (peak := rathje_antonakos(pga, body_period, mean_period)) is None:
        return None
    v = math.log(max(body_period / mean_period / 0.2, 1))
    rigid = saygili_rathje(ky, peak, pgv * math.exp(0.240 * v - (0.091 + 0.171 * pga) * v**2))
    return rigid and rigid * math.exp(1.42 * min(body_period, 0.5))


def bray_macedo(ky: float, spectral: float, body_period: float, magnitude: float) -> float | None:
    """The median displacement [m] of a body that slides (Bray & Macedo 2019). `spectral` is Sa(1.3 Ts) in g."""
    if not (0.01 <= ky <= 0.8 and body_period <= 2):
        return None
    k, s, t = math.log(ky), math.log(spectral), body_period
    by_period = -5.981 + 3.223 * t - 0.945 * t**2 if t >= 0.1 else -4.684 - 9.471 * t
    by_motion = -2.482 * k - 0.244 * k**2 + 0.344 * k * s + 2.649 * s - 0.090 * s**2
    return math.exp(by_period + by_motion + 0.603 * magnitude) / 100


def displacement_estimates(
    given: Signal, ky: float, period: float, magnitude: float | None = None
) -> dict[str, float | None]:
    """Medians [m] for a body with the yield coefficient `ky` and this `period` [s], which is 0 for a rigid block."""
    found: dict[str, float | None] = dict.fromkeys(DISPLACEMENT_SOURCES)
    if (signal_period := mean_period(given)) is None:
        return found
    pga, pgv = given.pga / GRAVITY, float(abs(given.velocity).max())
    if period <= 0.1 * signal_period:
        found["saygili_rathje"] = saygili_rathje(ky, pga, pgv)
    else:
        found["rathje_antonakos"] = flexible_displacement(ky, pga, pgv, period, signal_period)
    if magnitude is not None:
        spectral = float(response_spectrum(given, 1.3 * period)) / GRAVITY
        found["bray_macedo"] = bray_macedo(ky, spectral, period, magnitude)
    return found
