"""The picture of `fewave check`."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import meshes
from fewave.dynamics.excitation.ground_motion import readings
from fewave.model import Model
from fewave.report import section
from fewave.report.fields import column_figure, draw_faint_mesh
from fewave.report.inputs import add_inputs
from fewave.report.page import FIGURE_WIDTH, new_figure
from fewave.section.faces import faces_of
from fewave.section.meshing import MeshedSection
from fewave.section.water import Water
from signals import Record

FIGURES = (
    *("elements", "nodes", "time_step", "time_step_set_by", "resolved_frequency"),
    *("duration", "steps", "memory", "disk", "run_time", "threads"),
)


@dataclass
class Checked:
    """As far as the model goes: it may have no mesh, and then has no figures."""

    model: Model
    commands: list[str]  # that it has been checked for
    surface: np.ndarray
    base: float
    water: Water
    paths: dict[str, np.ndarray]
    section: MeshedSection | None = None
    mesh: meshes.Mesh | None = None
    material: np.ndarray | None = None  # of each cell of `mesh`
    shear_wave_speed: np.ndarray | None = None
    figures: dict[str, Any] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    records: dict[str, Record] = field(default_factory=dict)

    @property
    def summary(self) -> dict[str, Any]:
        sizes = {} if self.mesh is None else {"elements": len(self.mesh.cells), "nodes": len(self.mesh.nodes)}
        return {
            "title": self.model.title,
            "analysis": self.model.analysis,
            "commands": self.commands,
            **(dict.fromkeys(FIGURES) | {"slips": {}, "points": {}} | sizes | self.figures),
            "code_spectrum": self.model.motion and self.model.motion.code_values,
            "inputs": readings(self.model, self.records),
            "ignored_while_shaking": self._ignored_keys() if "run" in self.commands else {},
            "warnings": list(dict.fromkeys(self.warnings)),
        }

    def _ignored_keys(self) -> dict[str, list[str]]:
        used = ["void_ratio"] * self.model.water.divide_by_porosity
        names = dict.fromkeys(zone.material for zone in self.model.layers)
        keys = {name: [key for key in self.model.materials[name].ignored_keys() if key not in used] for name in names}
        return {name: ignored for name, ignored in keys.items() if ignored}


DETAIL_SHARE = 0.6  # of the section's width: a narrower slope is drawn again, enlarged


def check_figure(checked: Checked) -> Figure:
    figure, records = _ground_figure(checked), {key: record.signal for key, record in checked.records.items()}
    add_inputs(figure, checked.model, readings(checked.model, checked.records), records)
    return figure


def _ground_figure(checked: Checked) -> Figure:
    model, mesh, speed = checked.model, checked.mesh, checked.shear_wave_speed
    if model.analysis == "column" and not (mesh is None or speed is None or checked.material is None):
        return column_figure(model, mesh.nodes[::2, 1], checked.material, speed)
    whole = np.array([[checked.surface[0, 0], checked.base], checked.surface.max(axis=0)])
    windows = [whole] if (detail := _detail(checked, whole)) is None else [whole, detail]
    heights = [float(np.clip(FIGURE_WIDTH * np.ptp(w[:, 1]) / np.ptp(w[:, 0]), 1.0, 5.5)) for w in windows]
    figure = new_figure(sum(heights) + 0.6 * len(heights) + 0.6)
    grid = figure.subplots(len(windows), squeeze=False, height_ratios=heights)[:, 0]
    _draw(grid[0], checked, mesh)
    section.add_legend(grid[0])
    if detail is not None:
        _draw(grid[1], checked, mesh and _part(mesh, detail))
        grid[1].set(xlim=detail[:, 0], ylim=detail[:, 1])
    figure.suptitle(f"{model.title:.90}")
    return figure


def _detail(checked: "Checked", whole: np.ndarray) -> np.ndarray | None:
    """Two corners around the faces, the slip paths and the points."""
    corners = [corner for face in faces_of(checked.surface) for corner in (face.toe, face.crest)]
    marks = np.vstack([np.zeros((0, 2)), *corners, *checked.paths.values(), *checked.model.points.values()])
    if not len(marks) or not np.ptp(marks, axis=0).any():
        return None
    width, height = np.ptp(marks, axis=0)
    margin = max(0.1 * width, 0.5 * height)
    window = np.clip([marks.min(axis=0) - margin, marks.max(axis=0) + margin], *whole)
    window[1, 1] += 0.3 * margin
    return window if np.ptp(window[:, 0]) < DETAIL_SHARE * np.ptp(whole[:, 0]) else None


def _part(mesh: meshes.Mesh, window: np.ndarray) -> meshes.Mesh:
    is_inside = ((window[0] <= mesh.nodes) & (mesh.nodes <= window[1])).all(axis=1)[mesh.cells].any(axis=1)
    return meshes.Mesh(mesh.nodes, mesh.cells[is_inside]) if is_inside.any() else mesh


def _draw(axes: Axes, checked: "Checked", mesh: meshes.Mesh | None) -> None:
    model = checked.model
    parts = {"water": checked.water, "slips": checked.paths, "points": model.points}
    section.draw_section(axes, model, checked.section, legend=False, **parts)  # type: ignore[arg-type]
    if mesh is not None:
        draw_faint_mesh(axes, mesh)
