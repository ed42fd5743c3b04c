"""The solution as CSV files."""

from pathlib import Path

import numpy as np

from fewave.base.text import write_csv
from fewave.seepage.lines import free_surface
from fewave.seepage.solution import Solution

NODES, CELLS, FREE_SURFACE = TABLES = ("nodes.csv", "cells.csv", "free_surface.csv")


def write_tables(solution: Solution, folder: Path) -> None:
    _write_nodes(solution, folder / NODES)
    _write_cells(solution, folder / CELLS)
    rows = [(number, *point) for number, line in enumerate(free_surface(solution.steady), 1) for point in line]
    write_csv(folder / FREE_SURFACE, ["line", "x", "y"], rows)


def _write_nodes(solution: Solution, path: Path) -> None:
    x, y = solution.mesh.nodes.T
    columns = {
        "x": x,
        "y": y,
        "head": np.where(solution.head >= y, solution.head, np.nan),
        "pore_pressure": solution.pore_pressure(solution.head - y),
        "outflow": np.full(len(x), np.nan) if solution.flow is None else solution.flow.outflow,
    }
    if solution.drawn is not None:
        columns |= {f"pore_pressure.{name}": solution.pore_pressure(head - y) for name, head in solution.heads.items()}
    write_csv(path, list(columns), np.column_stack(list(columns.values())))


def _write_cells(solution: Solution, path: Path) -> None:
    mesh, forces, names = solution.mesh, solution.body_forces, list(solution.problem.model.materials)
    velocity = solution.problem.permeability[mesh.material] * forces.gradient
    vectors = {
        "gradient": forces.gradient,
        "velocity": velocity if solution.flow is not None else np.full(velocity.shape, np.nan),
        "seepage_force": forces.seepage,
        "body_force": forces.total,
    }
    header = ["material", "x", "y", "area", "saturated", *(f"{name}.{axis}" for name in vectors for axis in "xy")]
    values = np.column_stack([mesh.centroids, mesh.areas, forces.saturated, *vectors.values()]) + 0.0
    write_csv(path, header, ([names[index], *row.tolist()] for index, row in zip(mesh.material, values, strict=True)))
