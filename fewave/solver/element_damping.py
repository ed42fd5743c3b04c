"""The damping of each element: that of its soil, or a Maxwell body of its own where the law holds its ratio."""

from dataclasses import replace

import numpy as np

from constitutive.simd.width import WIDTH
from fewave.solver.grid import Grid
from fewave.solver.storage.damping import BRANCHES, Damping, Maxwell

LARGEST_RATIO = 0.25  # beyond it, the relaxed stiffness of a Maxwell body nears zero


class ElementDamping:
    """`grid` must be at rest. A law may also hold the `reference_frequency` of each point, where it is not zero."""

    def __init__(self, grid: Grid) -> None:
        self._grid, body = grid, grid.body
        self._is_own = np.array([soil.law.has_own_damping for soil in body.soils])[body.soil]
        self.instant_gain = np.array([soil.damping.instant_gain for soil in body.soils])[body.soil]
        self.viscosity = np.array([soil.damping.viscosity for soil in body.soils])[body.soil]
        self._own = Maxwell()
        if self._is_own.any():
            ratio, frequency = (grid.state_field(name, 1)[:, 0] for name in ("damping_ratio", "reference_frequency"))
            usual = np.array([getattr(soil.damping, "reference_frequency", 1.0) for soil in body.soils])[body.soil]
            ratio = np.minimum(np.nan_to_num(ratio), LARGEST_RATIO)
            self._own = Maxwell(ratio.astype(float), np.where(frequency > 0, frequency, usual))
            self.instant_gain[self._is_own] = self._own.instant_gain[self._is_own]

    def of(self, element: int) -> Damping:
        if not self._is_own[element]:
            return self._grid.body.soils[self._grid.body.soil[element]].damping
        own = self._own
        return replace(own, ratio=own.ratio[element], reference_frequency=own.reference_frequency[element])

    def set_filters(self, step: float) -> None:
        """Give the kernels the filters for this time step."""
        grid = self._grid
        for soil, record in zip(grid.body.soils, grid.elements.filters, strict=True):
            record["direct"], record["decay"], record["gain"] = soil.damping.filter(step)
        if self._is_own.any():
            direct, _, gain = self._own.filter(step)
            elements = grid.layout.element_of_lane
            elements = elements[self._is_own[elements]]
            weights = np.column_stack([direct[elements], gain[elements]])
            grid.elements.filter_weights[:] = weights.reshape(-1, WIDTH, 1 + BRANCHES).swapaxes(1, 2).ravel()
