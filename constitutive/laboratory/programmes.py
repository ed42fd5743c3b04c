"""The usual tests of a soil laboratory. The axis of a specimen is y.

Arguments and results are SI and follow the laboratory's signs: compression is positive, q = σ_axial − σ_radial.
"""

import dataclasses
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from constitutive.laboratory.control import STRESS_TOLERANCE, UNIT, ControlError, Hold, Specimens, eased
from constitutive.laws.iwan import Iwan
from constitutive.laws.law import Law, Points
from constitutive.laws.specimens import moduli

AXIAL = np.array([0.0, 1.0, 0.0, 0.0])
RADIAL = np.array([1.0, 0.0, 1.0, 0.0])
SHEAR = np.array([0.0, 0.0, 0.0, 1.0])
ISOCHORIC_COMPRESSION = RADIAL / 2 - AXIAL  # as a strain, a unit of axial strain; as a gauge of stress, q

MONOTONIC_STEPS = 400
QUICK_TOLERANCE = 5e-5
LEG_STEPS = 60  # from one reversal to the next
OEDOMETER_LIMIT = 0.4  # of strain in one stage
LIQUEFIED = 0.95  # pore pressure ratio


class Soil(NamedTuple):
    """A law with what else its specimens need."""

    law: Law
    k0: float
    void_ratio: float | None = None
    density: float = math.nan  # kg/m³
    depth: float = 0.0  # m, for a stiffness or a strength that grows with it

    def with_void_ratio(self, void_ratio: float | None) -> "Soil":
        """Another specimen of this soil. Without a void ratio of its own it has the soil's."""
        if void_ratio is None:
            return self
        own = {"void_ratio": void_ratio} if hasattr(self.law, "void_ratio") else {}
        return self._replace(law=dataclasses.replace(self.law, **own), void_ratio=void_ratio)

    def points(self, stress: np.ndarray) -> Points:
        """The depth counts from the ground, from the top of the soil and from its `su_level` alike."""
        level = (getattr(self.law, "su_level", None) or 0.0) - self.depth
        return Points(stress, self.density, level, self.depth, self.depth)

    def consolidated(self, vertical: float, ratio: float, points: int = 1) -> Specimens:
        stress = np.tile(-vertical * (AXIAL + ratio * RADIAL), (points, 1))
        return Specimens(self.law, self.law.resting_state(self.points(stress)))


class Outcome(NamedTuple):
    columns: dict[str, np.ndarray]
    figures: dict[str, float | None]


class Cycles(NamedTuple):
    """Cycles of a strain `amplitude`; or, with a cyclic `stress_ratio`, of stress until the strain reaches `limit`."""

    loops: int
    amplitude: float = 0.0
    stress_ratio: float | None = None
    limit: float = 0.05


def triaxial(soil: Soil, pressure: float, strain: float, water_modulus: float = 0.0) -> Outcome:
    """From an isotropic state at constant cell pressure; a negative `strain` is extension.

    The water's bulk modulus is 0 for a drained test and may be infinite, for constant volume.
    """
    return triaxials([soil], [pressure], [strain], water_modulus)[0]


def triaxials(
    soils: Sequence[Soil],
    pressures: Sequence[float],
    strains: Sequence[float],
    water_modulus: float = 0.0,
    quick: bool = False,
) -> list[Outcome]:
    """Several `triaxial` tests at the cost of one. The soils may differ only in their void ratio.

    `quick` takes a tenth of the steps and holds the cell pressure less tightly, which changes q by under 0.5 %.
    """
    states = [soil.consolidated(pressure, 1.0).present_state for soil, pressure in zip(soils, pressures, strict=True)]
    specimens = Specimens(soils[0].law, np.concatenate(states))
    steps, tolerance = (MONOTONIC_STEPS // 10, QUICK_TOLERANCE) if quick else (MONOTONIC_STEPS, STRESS_TOLERANCE)
    increments = np.outer(np.diff(np.linspace(0, 1, steps + 1) ** 2), strains)[..., None]
    if math.isinf(water_modulus):
        specimens.strain_by(increments * ISOCHORIC_COMPRESSION)
    else:
        specimens.strain_holding(increments * -AXIAL, Hold(RADIAL, RADIAL / 2, water_modulus, tolerance))
    return [
        _triaxial_outcome(soil, _axial_columns(soil, specimens, point), pressures[point], water_modulus)
        for point, soil in enumerate(soils)
    ]


def _triaxial_outcome(soil: Soil, columns: dict[str, np.ndarray], pressure: float, water_modulus: float) -> Outcome:
    shift = getattr(soil.law, "p_t", 0.0)
    with np.errstate(invalid="ignore", divide="ignore"):
        sine = np.abs(columns["q"]) / (columns["axial_stress"] + columns["radial_stress"] + 2 * shift)
        columns["friction_angle"] = np.degrees(np.arcsin(np.where(sine >= 0, sine, np.nan)))
    if water_modulus:
        columns["pore_pressure"] = pressure - columns["radial_stress"]
    last = ("q", "p", "friction_angle", "pore_pressure" if water_modulus else "volumetric_strain", "void_ratio")
    return Outcome(columns, _peak(columns) | _final(columns, *last))


def oedometer(soil: Soil, pressure: float, loads: Sequence[float]) -> Outcome:
    """From the state at rest under the vertical stress `pressure` to each of the vertical stresses `loads` in turn."""
    specimen = soil.consolidated(pressure, soil.k0)
    for before, load in zip([pressure, *loads], loads, strict=False):
        direction = -AXIAL if load > before else AXIAL
        if not specimen.strain_until(direction, -AXIAL, load, OEDOMETER_LIMIT, LEG_STEPS):
            raise ControlError(f"{load:g} Pa is not reached within a strain of {OEDOMETER_LIMIT:.0%}")
    columns = _axial_columns(soil, specimen)
    columns["stage"] = np.ceil(np.arange(len(columns["p"])) / LEG_STEPS)
    stress, strain = (columns[name][::LEG_STEPS] for name in ("axial_stress", "axial_strain"))
    secants = np.diff(stress) / np.diff(strain)
    figures: dict[str, float | None] = {f"modulus_{stage}": float(value) for stage, value in enumerate(secants, 1)}
    figures["k0"] = float(columns["radial_stress"][LEG_STEPS] / stress[1])
    return Outcome(columns, figures | _final(columns, "axial_strain", "void_ratio"))


def cyclic_triaxial(soil: Soil, pressure: float, cycles: Cycles) -> Outcome:
    """Undrained, at constant volume, from an isotropic state. The cyclic stress ratio is q / (2 p₀)."""
    specimen = soil.consolidated(pressure, 1.0)
    failed = _cycle(specimen, cycles, ISOCHORIC_COMPRESSION, ISOCHORIC_COMPRESSION, 2 * pressure)
    columns = _axial_columns(soil, specimen)
    return _cyclic_outcome(columns, pressure, pressure - columns["radial_stress"], failed)


def cyclic_shear(soil: Soil, pressure: float, cycles: Cycles, drained: bool = False) -> Outcome:
    """Simple shear from the state at rest: at constant volume, or drained at constant vertical stress.

    The amplitude is γ = 2 ε_xy, and the cyclic stress ratio τ / σ_v₀. A drained test is controlled by strain.
    """
    specimen, failed = soil.consolidated(pressure, soil.k0), None
    if drained:
        _shear(specimen, np.array([cycles.amplitude]), cycles.loops, drained)
    else:
        failed = _cycle(specimen, cycles, SHEAR / 2, SHEAR, pressure)
    stress, strain = specimen.stress[:, 0], specimen.strain[:, 0]
    columns = {
        "shear_strain": 2 * strain @ SHEAR,
        "volumetric_strain": -strain @ UNIT,
        "shear_stress": stress @ SHEAR,
        "vertical_stress": -stress @ AXIAL,
        "p": -stress @ UNIT / 3,
        "void_ratio": specimen.void_ratio(soil.void_ratio)[:, 0],
    }
    return _cyclic_outcome(columns, pressure, None if drained else pressure - columns["vertical_stress"], failed)


def modulus_and_damping(soil: Soil, pressure: float, amplitudes: np.ndarray, count: int, drained: bool) -> Outcome:
    """The secant modulus and damping ratio of the last of `count` loops of simple shear, a new specimen for each γ.

    G₀ is the law's modulus at very small strain in the initial state, mR L with intergranular strain.
    """
    specimens = soil.consolidated(pressure, soil.k0, len(amplitudes))
    without_memory = specimens.present_state.copy()
    if "intergranular_strain" in soil.law.fields:
        soil.law.fields.put(without_memory, {"intergranular_strain": 0})
    small_strain = float(moduli(soil.law, without_memory).shear[0])
    _shear(specimens, amplitudes, count, drained)
    loop = slice(-2 * LEG_STEPS - 1, None)
    tau, gamma = specimens.stress[loop] @ SHEAR, 2 * specimens.strain[loop] @ SHEAR
    secant = ((tau[0] + tau[-1]) / 2 - tau[LEG_STEPS]) / (2 * amplitudes)
    stored = secant * amplitudes**2 / 2
    damping = np.trapezoid(tau, gamma, axis=0) / (4 * math.pi * np.where(stored > 0, stored, np.nan))
    columns = {"amplitude": amplitudes, "shear_modulus": secant, "modulus_ratio": secant / small_strain}
    return Outcome(columns | {"damping_ratio": damping}, {"small_strain_modulus": small_strain})


def curves(soil: Soil, pressure: float, amplitudes: np.ndarray, count: int, drained: bool) -> Outcome:
    """`modulus_and_damping`. Soil that follows given curves gets their damping at small strain added, as in a run,
    and the curves themselves as targets.
    """
    outcome = modulus_and_damping(soil, pressure, amplitudes, count, drained)
    if isinstance(soil.law, Iwan):
        points = soil.points(soil.consolidated(pressure, soil.k0).stress[0])
        backbone, least = soil.law.backbone(points), float(soil.law.small_strain_damping(points)[0])
        outcome.figures["small_strain_damping"] = least
        outcome.columns["damping_ratio"] += least
        outcome.columns["modulus_ratio_target"] = backbone.modulus_ratio(amplitudes[None])[0]
        outcome.columns["damping_ratio_target"] = least + backbone.hysteretic_damping(amplitudes[None])[0]
    return outcome


def _unit_cycles(count: int) -> np.ndarray:
    """The increments of a first loading to +1 and of `count` loops through −1 back to +1."""
    return np.outer([1, *[-2, 2] * count], np.diff(eased(LEG_STEPS))).ravel()


def _shear(specimens: Specimens, amplitudes: np.ndarray, count: int, drained: bool) -> None:
    increments = np.outer(_unit_cycles(count), amplitudes)[..., None] * SHEAR / 2
    if drained:
        specimens.strain_holding(increments, Hold(AXIAL, AXIAL))
    else:
        specimens.strain_by(increments)


def _cycle(
    specimen: Specimens, cycles: Cycles, direction: np.ndarray, gauge: np.ndarray, reference: float
) -> bool | None:
    """Cycle along a strain direction, and tell whether the strain limit ended the test; None if it has none."""
    if cycles.stress_ratio is None:
        specimen.strain_by(cycles.amplitude * _unit_cycles(cycles.loops)[:, None, None] * direction)
        return None
    for sign in [1, *[-1, 1] * cycles.loops]:
        room = cycles.limit - sign * (specimen.present_strain[0] @ direction) / (direction @ direction)
        if not specimen.strain_until(sign * direction, gauge, sign * cycles.stress_ratio * reference, room, LEG_STEPS):
            return True
    return False


def _cyclic_outcome(
    columns: dict[str, np.ndarray], pressure: float, pore: np.ndarray | None, failed: bool | None
) -> Outcome:
    legs = np.arange(len(columns["p"])) / LEG_STEPS
    cycle = np.where(legs < 1, legs / 4, legs / 2 - 1 / 4)
    columns = {"cycle": cycle, **columns}
    if pore is None:
        return Outcome(columns, _final(columns, "volumetric_strain", "void_ratio"))
    columns |= {"pore_pressure": pore, "pore_pressure_ratio": pore / pressure}
    figures = liquefaction(columns)
    if failed is not None:
        figures["cycles_to_strain_limit"] = float(cycle[-1]) if failed else None
    return Outcome(columns, figures | _final(columns, "p"))


def liquefaction(columns: dict[str, np.ndarray]) -> dict[str, float | None]:
    """Of an undrained cyclic test."""
    ratio = columns["pore_pressure_ratio"]
    liquefied = columns["cycle"][ratio >= LIQUEFIED]
    return {
        "peak_pore_pressure_ratio": float(ratio.max()),
        "cycles_to_liquefaction": float(liquefied[0]) if len(liquefied) else None,
    }


def _axial_columns(soil: Soil, specimen: Specimens, point: int = 0) -> dict[str, np.ndarray]:
    stress, strain = -specimen.stress[:, point], -specimen.strain[:, point]
    return {
        "axial_strain": strain @ AXIAL,
        "volumetric_strain": strain @ UNIT,
        "axial_stress": stress @ AXIAL,
        "radial_stress": stress @ RADIAL / 2,
        "p": stress @ UNIT / 3,
        "q": -stress @ ISOCHORIC_COMPRESSION,
        "void_ratio": specimen.void_ratio(soil.void_ratio)[:, point],
    }


def _peak(columns: dict[str, np.ndarray]) -> dict[str, float | None]:
    """The largest |q| of the test, and the secant modulus at half of it."""
    q, strain = np.abs(columns["q"]), np.abs(columns["axial_strain"])
    peak = int(q.argmax())
    half = int(np.argmax(q >= q[peak] / 2))
    half_strain = np.interp(q[peak] / 2, q[half - 1 : half + 1], strain[half - 1 : half + 1])
    return {
        "peak_q": float(columns["q"][peak]),
        "strain_at_peak": float(columns["axial_strain"][peak]),
        "peak_friction_angle": float(columns["friction_angle"].max()),
        "E50": float(q[peak] / 2 / half_strain),
    }


def _final(columns: dict[str, np.ndarray], *names: str) -> dict[str, float | None]:
    return {f"final_{name}": float(columns[name][-1]) for name in names}
