"""The seepage of a model, from its keys to its summary."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

import meshes
from fewave.model import Model
from fewave.section.meshing import MeshedSection, mesh_section
from fewave.section.outline import blaming
from fewave.section.water import WATER_DENSITY
from fewave.seepage.drawdown import undrained_change
from fewave.seepage.ends import open_end_warnings
from fewave.seepage.exits import exit_gradient, exit_point
from fewave.seepage.flow import Flow
from fewave.seepage.forces import BodyForces, body_forces
from fewave.seepage.lakes import open_water
from fewave.seepage.problem import Problem, permeabilities, settings_of
from fewave.seepage.refinement import refined_flows
from fewave.seepage.triangles import Triangles

DEFAULT_CELLS = 4000  # before refinement
MAX_CELLS = 3e6  # the sparse factors of more would not fit
EXIT_LENGTH = 0.1  # of the head difference
MAX_IMBALANCE = 1e-3


@dataclass(frozen=True, eq=False)
class Solution:
    """The water in a section, after the drawdown if there is one. It is a `Water`."""

    problem: Problem
    section: MeshedSection
    steady: Flow
    drawn: Flow | None  # Meyer-Peter's flow after the drawdown

    @property
    def mesh(self) -> Triangles:
        return self.steady.mesh

    @property
    def method(self) -> str:
        drawdown = self.problem.settings.drawdown
        return "steady" if drawdown is None else drawdown.method

    @property
    def flow(self) -> Flow | None:
        """The flow that goes with `head`. The undrained rule has none."""
        return {"steady": self.steady, "meyer-peter": self.drawn, "morgenstern": None}[self.method]

    @cached_property
    def heads(self) -> dict[str, np.ndarray]:
        """The head [m] at the mesh's nodes by each method: steady and, after a drawdown, both others."""
        before = self.steady.continued_head
        if self.drawn is None:
            return {"steady": before}
        changes = {
            "steady": 0.0,
            "meyer-peter": self.drawn.head - self.steady.head,
            "morgenstern": undrained_change(self.problem, self.steady, self.section.surface),
        }
        height, noise = self.mesh.nodes[:, 1], self.steady.noise
        return {
            name: np.where(np.abs(before + change - height) < noise, height, before + change)
            for name, change in changes.items()
        }

    @property
    def head(self) -> np.ndarray:
        return self.heads[self.method]

    def pressure_head(self, points: np.ndarray) -> np.ndarray:
        """Pore pressure over the unit weight of water [m] at (n, 2) points; negative above the free surface."""
        points = np.asarray(points, dtype=float).reshape(-1, 2)
        return self.mesh.locator.interpolate(self.head, points) - points[:, 1]

    def open_level(self, x: np.ndarray) -> np.ndarray:
        return self.problem.lowered_lakes.open_level(np.asarray(x))

    def pore_pressure(self, pressure_head: np.ndarray) -> np.ndarray:
        """[Pa]; suction is ignored."""
        return WATER_DENSITY * self.problem.model.gravity * np.maximum(pressure_head, 0.0)

    @cached_property
    def body_forces(self) -> BodyForces:
        return body_forces(self.problem.model, self.mesh, self.head)

    @cached_property
    def warnings(self) -> list[str]:
        model, found = self.problem.model, []
        for key in model.section.given("water_level", "piezometric_line"):
            found.append(f"section.{key} has no part in the seepage, which takes its water levels from [seepage]")
        if self.drawn is None and not self.steady.discharge:
            found.append(
                "no water flows, because it can leave nowhere below its level. "
                "An end of the section is impervious unless it has a left_level or right_level"
            )
        found += open_end_warnings(self.problem, self.steady, self.section.surface)
        if self.flow is not None and abs(self.flow.outflow.sum()) > MAX_IMBALANCE * self.flow.discharge:
            found.append("inflow and outflow differ by more than 0.1 %; lower the contrast between the permeabilities")
        if self.drawn is not None:
            assert self.problem.settings.drawdown is not None
            for name in self.problem.settings.drawdown.cover:
                nodes = self.mesh.nodes_of(self.problem.positions((name,)))
                if not (self.drawn.conditions.level < self.steady.conditions.level)[nodes].any():
                    found.append(f"seepage.drawdown.cover: {name!r} touches no falling lake, so it is not emptied")
        return found

    @cached_property
    def summary(self) -> dict[str, Any]:
        """Plain SI values. Discharges are m³/s per metre of the dam's length."""
        model = self.problem.model
        summary = {"title": model.title, "method": self.method, **self._results(self.flow)}
        if self.drawn is not None:
            summary["before_drawdown"] = self._results(self.steady)
        return summary | {
            "points": {name: self._at(point) for name, point in model.points.items()},
            "max_pore_pressure": float(self.pore_pressure(self.head - self.mesh.nodes[:, 1]).max()),
            "seepage_force": (self.mesh.areas @ self.body_forces.seepage).tolist(),
            "elements": len(self.section.mesh.cells),
            "triangles": len(self.mesh.corners),
            "iterations": self.steady.iterations,
            "warnings": [*model.input_warnings(), *self.section.mesh.notices, *self.warnings],
        }

    def _at(self, point: tuple[float, float]) -> dict[str, float | None]:
        """Dry ground has no head."""
        (above,) = self.pressure_head(np.array(point))
        head = float(point[1] + above) if above > -self.steady.noise else None
        return {"head": head, "pore_pressure": float(self.pore_pressure(above))}

    def _results(self, flow: Flow | None) -> dict[str, Any]:
        keys = ("discharge", "inflow", "outflow", "exit_point", "exit_gradient", "exit_gradient_point", "exit_length")
        results: dict[str, Any] = dict.fromkeys(keys) | {"drains": []}
        if flow is None:
            return results
        outflow = float(flow.outflow[flow.outflow > 0].sum())
        results.update(discharge=flow.discharge, inflow=flow.discharge, outflow=outflow)
        for index in range(len(self.problem.settings.drains)):
            results["drains"].append(float(flow.outflow[flow.conditions.drain == index].sum()))
        if (point := exit_point(self.problem, flow)) is not None:
            results["exit_point"] = point.tolist()
        length = self.problem.settings.exit_length or EXIT_LENGTH * flow.head_difference
        if (peak := exit_gradient(self.problem, flow, length)) is not None:
            results.update(exit_gradient=peak[0], exit_gradient_point=peak[1].tolist(), exit_length=length)
        return results


def solve(model: Model) -> Solution:
    """The flow that `[seepage]` describes. Raises InputError, or ComputationError if it does not converge."""
    settings = settings_of(model)
    permeability = permeabilities(model, settings)
    if model.mesh.file is None:
        open_water(model, settings, np.array(model.section.surface))  # refuse a wrong level before meshing
    size = _cell_size(model)
    section = mesh_section(model, size)
    for name, point in model.points.items():
        with blaming(model, f"points.{name}"):
            meshes.locate(section.mesh, [point])
    before, after = (open_water(model, settings, section.surface, drop) for drop in (None, settings.drawdown))
    problem = Problem(model, settings, permeability, before, after)
    return Solution(problem, section, *refined_flows(problem, Triangles.of(section), size))


def _cell_size(model: Model) -> float | None:
    if model.mesh.file is not None:
        return None
    x, y = np.array(model.section.surface).T
    area = float(np.trapezoid(y - model.section.base, x))
    if model.mesh.size is None:
        return float(np.sqrt(area / DEFAULT_CELLS))
    if area / model.mesh.size**2 > MAX_CELLS:
        raise model.error(
            "mesh.size", f"{model.mesh.size:g} gives too many cells for seepage; use {np.sqrt(area / 1e6):.2g} or more"
        )
    return model.mesh.size
