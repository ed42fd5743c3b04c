"""One material point along a given strain path."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from constitutive import Hypoplastic, Law, Points
from constitutive.laboratory.control import UNIT, ControlError, Specimens
from constitutive.laws.mohr_coulomb import Elastoplastic
from constitutive.laws.specimens import strain_points
from fewave.base.errors import ComputationError, InputError
from fewave.lab.material import checked_material, input_warnings
from fewave.model.units import to_si

LARGEST_STRAIN = 10.0


@dataclass(frozen=True, eq=False)
class ElementTest:
    """One row for each row of the strain. Tensors have the components xx, yy, zz, xy, with tension positive."""

    strain: np.ndarray
    stress: np.ndarray  # effective, Pa
    void_ratio: np.ndarray  # NaN for a material without one
    intergranular_strain: np.ndarray  # zero for a law without it
    gap: np.ndarray  # the extension that the grains did not follow
    pore_pressure: np.ndarray  # in excess of the initial one, Pa, compression positive

    @property
    def total_stress(self) -> np.ndarray:
        return self.stress - self.pore_pressure[:, None] * UNIT


def element_test(
    material: Mapping[str, Any],
    strain: ArrayLike,
    stress: ArrayLike | None = None,
    intergranular_strain: ArrayLike | None = None,
    *,
    water_modulus: float | str = 0.0,
) -> ElementTest:
    """Drive one point of a material along a strain path, with the solver's own integrator.

    `material` has the keys of a model file's material. `strain` is an (n, 4) array of accumulated xx, yy, zz and tensor
    xy strain, straight between rows; its first row is the initial state. `stress` is the initial effective stress in
    Pa, zero by default. `intergranular_strain` defaults to the material's, h_yy = −R unless it says otherwise; laws
    without one ignore it. With `water_modulus`, K_w in Pa, the point is undrained: its pore pressure is −K_w tr ε.
    """
    soil = checked_material(material)
    law, path, bulk_modulus = soil.law, _strain_path(strain), _water_modulus(water_modulus)
    initial = np.zeros(4) if stress is None else _tensor("stress", stress)
    _refuse_tension(law, initial)
    if isinstance(law, Hypoplastic):
        h = law.initial_intergranular_strain if law.intergranular else None
        if law.intergranular and intergranular_strain is not None:
            h = tuple(_tensor("intergranular_strain", intergranular_strain))
        law = replace(law, initial_intergranular_strain=h)
    for warning in input_warnings(soil, [-initial @ UNIT / 3]):
        warnings.warn(warning, stacklevel=2)

    specimen = Specimens(law, law.resting_state(Points(initial[None], soil.density or np.nan)))
    if isinstance(law, Elastoplastic):
        carried = law.fields.of(strain_points(law, specimen.present_state, np.zeros((1, 1, 4))), "stress")[0, 0]
        if not np.allclose(carried, initial, 1e-6, 1e-3):
            raise InputError("stress: it lies beyond the strength of this soil; compression is negative here")
    try:
        specimen.strain_by(np.diff(path, axis=0)[:, None])
    except ControlError as error:
        raise ComputationError(f"{error}; the path has left the range of the law") from None
    return ElementTest(
        strain=path,
        stress=specimen.stress[:, 0],
        void_ratio=specimen.void_ratio(soil.void_ratio)[:, 0],
        intergranular_strain=specimen.tensor("intergranular_strain")[:, 0],
        gap=specimen.tensor("gap")[:, 0],
        pore_pressure=bulk_modulus * ((path[0] - path) @ UNIT),
    )


def _numbers(name: str, values: ArrayLike) -> np.ndarray:
    try:
        numbers = np.array(values, float)
    except (TypeError, ValueError):
        raise InputError(f"{name}: expected an array of numbers, not {values!r:.60}") from None
    if not np.isfinite(numbers).all():
        raise InputError(f"{name}: holds NaN or infinity; give finite numbers")
    return numbers


def _tensor(name: str, values: ArrayLike) -> np.ndarray:
    tensor = _numbers(name, values)
    if tensor.shape != (4,):
        raise InputError(f"{name}: expected the four components xx, yy, zz and xy, not the shape {tensor.shape}")
    return tensor


def _strain_path(strain: ArrayLike) -> np.ndarray:
    path = _numbers("strain", strain)
    if path.ndim != 2 or path.shape[1] != 4 or not len(path):
        raise InputError(f"strain: expected the shape (n, 4), with rows of xx, yy, zz and xy, not {path.shape}")
    if np.abs(path).max() > LARGEST_STRAIN:
        raise InputError(f"strain: {np.abs(path).max():g} is too large; strains are ratios, so write 0.01 for 1 %")
    return path


def _water_modulus(value: float | str) -> float:
    try:
        modulus = to_si(value, "stress")
    except ValueError as error:
        raise InputError(f"water_modulus: {error}") from None
    if modulus < 0:
        raise InputError('water_modulus: must not be negative; water has "2 GPa"')
    return modulus


def _refuse_tension(law: Law, stress: np.ndarray) -> None:
    xx, yy, zz, xy = stress
    largest = max(zz, (xx + yy) / 2 + np.hypot((xx - yy) / 2, xy))
    if largest > getattr(law, "p_t", np.inf):
        raise InputError(
            f"stress: {law.name} soil cannot carry a tension of {largest:g} Pa; compression is negative here, "
            "as in [-1e5, -1e5, -1e5, 0]"
        )
