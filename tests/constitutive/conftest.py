import dataclasses
import math
from typing import NamedTuple

import numpy as np
import pytest

from constitutive import Hypoplastic, Intergranular
from constitutive.laws.specimens import strain_points
from tests.laws import state_of
from tests.reference import FIGURES

COMPONENTS = ("xx", "yy", "zz", "xy")
UNIT = np.array([1.0, 1.0, 1.0, 0.0])
CURVES = [
    "cyclic_shear_1e-3_dump",
    "cyclic_shear_1e-3_hochstetten",
    "cyclic_shear_1e-4_karlsruhe",
    "cyclic_shear_1e-5_karlsruhe",
    "cyclic_shear_5e-3_dump27",
    "drained_triaxial_100kPa_dump27",
    "drained_triaxial_500kPa_dump",
    "oedometer_hochstetten_no_igs",
    "oedometer_karlsruhe",
    "rotating_axes_dump",
    "undrained_compression_dump",
    "undrained_extension_karlsruhe",
]


class Curve(NamedTuple):
    law: Hypoplastic
    h: list[float]
    strain: np.ndarray
    stress: np.ndarray
    void_ratio: np.ndarray


@pytest.fixture(params=CURVES)
def curve(request):
    """A curve computed with the UMAT of Tamagnini, Sellari, Mašín and von Wolffersdorff (2009)."""
    lines = (FIGURES / "element_tests" / f"{request.param}.csv").read_text(encoding="utf-8").splitlines()
    keys = dict(line[2:].split(" = ", 1) for line in lines if line.startswith("#"))
    rows = np.loadtxt(lines[len(keys) + 1 :], delimiter=",")

    def values(kind):
        return {field.name: float(keys[field.name]) for field in dataclasses.fields(kind) if field.name in keys}

    extension = Intergranular(**values(Intergranular)) if keys["intergranular_strain"] == "1" else None
    law = Hypoplastic(**values(Hypoplastic), intergranular=extension)
    return Curve(law, [float(keys[f"h0_{name}"]) for name in COMPONENTS], rows[:, :4], rows[:, 4:8], rows[:, 8])


@pytest.fixture(scope="session")
def drive():
    """The states after each increment. Increments of the shape (steps, points, 4) drive several points."""

    def states(law, stress, increments, void_ratio=0.8, h=None):
        increments = np.asarray(increments, float)
        several = increments.reshape(len(increments), -1, 4)
        start = state_of(law, np.broadcast_to(stress, several.shape[1:]), void_ratio, h)
        return strain_points(law, start, several).reshape(*increments.shape[:-1], -1)

    return states


def dot(a, b):
    return a @ b + a[3] * b[3]


def published_rates(law, stress, e, h, D):
    """von Wolffersdorff (1996) and Niemunis & Herle (1997) as printed, with no rule for any edge."""
    sine = math.sin(math.radians(law.phi_c))
    a = math.sqrt(3) * (3 - sine) / (math.sqrt(8) * sine)
    ratio = stress / (stress @ UNIT)
    deviator = ratio - UNIT / 3
    size = math.sqrt(dot(deviator, deviator))
    cubes = 3 * deviator[2] * (deviator[0] * deviator[1] - deviator[3] ** 2)
    tan, cos3 = math.sqrt(3) * size, -math.sqrt(6) * cubes / size**3 if size > 1e-12 else 0
    F = math.sqrt(tan**2 / 8 + (2 - tan**2) / (2 + math.sqrt(2) * tan * cos3)) - tan / math.sqrt(8)

    load = -(stress @ UNIT) / law.hs
    ed, ec, ei = np.array([law.ed0, law.ec0, law.ei0]) * math.exp(-(load**law.n))
    fd, fe = ((e - ed) / (ec - ed)) ** law.alpha, (ec / e) ** law.beta
    bracket = 3 + a**2 - math.sqrt(3) * a * ((law.ei0 - law.ed0) / (law.ec0 - law.ed0)) ** law.alpha
    fb = law.hs / law.n * (law.ei0 / law.ec0) ** law.beta * (1 + ei) / ei * load ** (1 - law.n) / bracket
    factor = fb * fe / dot(ratio, ratio)
    N, e_rate = factor * fd * a * F * (ratio + deviator), (1 + e) * (D @ UNIT)

    def L(X):
        return factor * (F**2 * X + a**2 * dot(ratio, X) * ratio)

    if (g := law.intergranular) is None:
        return L(D) + N * math.sqrt(dot(D, D)), e_rate, 0 * h
    length = math.sqrt(dot(h, h))
    rho, unit = length / g.R, h / (length or 1)
    w, along = rho**g.chi, dot(unit, D)
    m = w * g.mT + (1 - w) * g.mR
    if along > 0:
        return m * L(D) + w * along * ((1 - g.mT) * L(unit) + N), e_rate, D - rho**g.beta_r * along * unit
    return m * L(D) + w * (g.mR - g.mT) * along * L(unit), e_rate, D


@pytest.fixture(scope="session")
def published():
    """The stress after each increment, by the midpoint rule on the published equations. It shares no code with ours."""

    def stresses(law, stress, increments, void_ratio=0.8):
        point = [stress - law.p_t * UNIT, void_ratio, np.array(law.starting_intergranular_strain)]
        for D in increments:
            middle = [value + rate / 2 for value, rate in zip(point, published_rates(law, *point, D), strict=True)]
            point = [value + rate for value, rate in zip(point, published_rates(law, *middle, D), strict=True)]
            yield point[0] + law.p_t * UNIT

    return lambda *arguments: np.array(list(stresses(*arguments)))
