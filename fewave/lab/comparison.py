"""A material beside measured tests."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from constitutive import ParameterError
from constitutive.laboratory.control import ControlError
from constitutive.laboratory.programmes import liquefaction
from constitutive.laboratory.replay import Columns, Measurement, errors, first_loading, replay, residuals
from fewave.base.errors import ComputationError, InputError
from fewave.lab.material import input_warnings, soil_of
from fewave.model import Material


class Comparison(NamedTuple):
    test: Measurement
    simulated: Columns
    fitted: bool = False

    @property
    def misfit(self) -> float:
        return float(np.linalg.norm(residuals(self.test, self.simulated)))

    def summary(self) -> dict[str, Any]:
        test, curves = self.test, errors(self.test, self.simulated)
        return {
            "kind": test.kind,
            "pressure": test.pressure,
            "void_ratio": test.void_ratio,
            "misfit": self.misfit,
            "misfits": {name: float(np.sqrt(np.mean(values**2))) for name, values in curves.items()},
            "measured": _figures(test),
            "simulated": _figures(test._replace(columns=self.simulated)),
        }


def _figures(test: Measurement) -> dict[str, float | None]:
    """What an engineer reads off first."""
    columns = test.columns
    if test.kind == "oedometer":
        return {"peak_axial_strain": float(first_loading(test)["axial_strain"][-1])}
    if test.kind.startswith("cyclic"):
        return {"final_volumetric_strain": columns["volumetric_strain"][-1]} if test.drained else liquefaction(columns)
    return {} if test.kind == "curves" else {"peak_q": float(columns["q"][np.argmax(np.abs(columns["q"]))])}


def compare(material: Material, tests: Sequence[Measurement], depth: float | None = None) -> list[Comparison]:
    soil, found = soil_of(material, depth), []
    for test in tests:
        try:
            found.append(Comparison(test, replay(soil, [test])[0]))
        except ParameterError as error:
            raise InputError(f"{test.name}: {error}; check the void ratio of the test and the material") from None
        except ControlError as error:
            raise ComputationError(f"{test.name} cannot be simulated: {error}; check the parameters") from None
    return found


def specimen_warnings(material: Material, tests: Sequence[Measurement]) -> Iterator[str]:
    general = input_warnings(material, [], "")
    yield from general
    for test in tests:
        specimen = material.model_copy(update={"void_ratio": test.void_ratio or material.void_ratio})
        yield from (f"{test.name}: {text}" for text in input_warnings(specimen, [test.pressure], "")[len(general) :])
