"""The damping of each element: that of its soil, or a Maxwell body of its own where the law holds its ratio."""

from dataclasses import replace

import numpy as np

from constitutive.simd.width import WIDTH
from fewave.solver.grid import Grid
from fewave.solver.storage.damping import Damping, Hysteretic

LARGEST_RATIO = 0.25  # beyond it, the relaxed stiffness of a Maxwell body nears zero


class ElementDamping:
    """`grid` must be at rest. A law whose state has a `reference_frequency` above zero is damped hysteretically."""

    def __init__(self, grid: Grid) -> None:
        self._grid, body = grid, grid.body
        self._of_soil, self._ratio = [soil.damping for soil in body.soils], np.zeros(0)
        self.instant_gain = np.array([each.instant_gain for each in self._of_soil])[body.soil]
        self.viscosity = np.array([each.viscosity for each in self._of_soil])[body.soil]
        self._with_own = [number for number, soil in enumerate(body.soils) if soil.law.has_own_damping]
        if self._with_own:
            ratio, frequency = (grid.state_field(name, 1)[:, 0] for name in ("damping_ratio", "reference_frequency"))
            self._ratio = np.minimum(ratio, LARGEST_RATIO, dtype=float)
        for number in self._with_own:
            elements = np.flatnonzero(body.soil == number)
            if frequency[elements[0]] > 0:
                self._of_soil[number] = Hysteretic(0.0, float(frequency[elements[0]]))
            self.instant_gain[elements] = self._own(number, elements).instant_gain

    def _own(self, soil: int, elements: np.ndarray | int) -> Damping:
        return replace(self._of_soil[soil], ratio=self._ratio[elements])

    def of(self, element: int) -> Damping:
        soil = self._grid.body.soil[element]
        return self._own(soil, element) if soil in self._with_own else self._of_soil[soil]

    def set_filters(self, step: float) -> None:
        """Give the kernels the filters for this time step."""
        grid = self._grid
        for damping, record in zip(self._of_soil, grid.elements.filters, strict=True):
            record["direct"], record["decay"], record["gain"] = damping.filter(step)
        for soil, first, packs, at in grid.patches[["soil", "first_pack", "packs", "weights_at"]].tolist():
            if at >= 0:
                elements = grid.layout.element_of_lane[first * WIDTH : (first + packs) * WIDTH]
                direct, _, gain = self._own(soil, elements).filter(step)
                weights = np.column_stack([direct, gain]).reshape(packs, WIDTH, -1).swapaxes(1, 2)
                grid.elements.filter_weights[at : at + weights.size] = weights.ravel()
