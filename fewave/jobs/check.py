"""`fewave check`: what a model will cost and whether it is sound, without building the ground."""

import os
import time
from collections.abc import Iterator
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

import meshes
from fewave.base.errors import ComputationError, InputError
from fewave.base.folder import atomic, check_destination, claimed
from fewave.base.limits import available_cores, check_disk, memory_needed
from fewave.base.progress import Progress, silent
from fewave.base.summary import Summarised, Values, as_values
from fewave.base.text import SUMMARY_VERSION, plain
from fewave.dynamics.excitation.ground_motion import read_motion
from fewave.dynamics.plan import plan_run
from fewave.dynamics.rest.construction import unbuilt_state
from fewave.dynamics.simulation import Simulation
from fewave.dynamics.site.size_checks import check_mesh_size, longest_state
from fewave.dynamics.warnings import setup_warnings
from fewave.model import Model
from fewave.report.check import Checked, check_figure
from fewave.report.images import finished, png
from fewave.results.stopped import bytes_on_disk
from fewave.section.meshing import mesh_section
from fewave.section.outline import blaming, slip_paths
from fewave.section.water import hydrostatic_water
from fewave.seepage.solution import solve as solve_seepage
from fewave.solver.grid import Grid
from fewave.stability.methods.strips import geometry_of
from fewave.stability.verdict import refusals
from signals import Record

PICTURE = "section.png"
TRIAL_SECONDS = 0.5  # of wall time
TRIAL_DURATION = 1.0  # s, for a model that states none


class CheckResult(Summarised):
    """The keys of `summary` are attributes too. What a model cannot give, for want of a mesh or a law, is None."""

    commands: list[str]  # of "run", "seepage" and "stability", those that the model is valid for
    elements: int | None
    time_step: float | None  # s
    resolved_frequency: float | None  # Hz
    duration: float | None  # s
    steps: int | None
    memory: float | None  # bytes
    disk: float | None  # bytes
    run_time: float | None  # s
    slips: Values
    points: Values
    inputs: Values  # how each record and profile was read, by its key
    ignored_while_shaking: Values  # for each material, the keys that its law does not use
    warnings: list[str]

    def __init__(self, checked: Checked, picture: Path | None, mesh: Path | None) -> None:
        self._checked = checked
        summary = {"format_version": SUMMARY_VERSION, **checked.summary, "picture": picture, "mesh": mesh}
        self.summary = as_values(plain(summary))

    def _figures(self) -> dict[str, Figure]:
        return {"section": check_figure(self._checked)}

    def __repr__(self) -> str:
        return f"<fewave.CheckResult of {self._checked.model.source}>"

    def figure(self) -> Figure:
        """The ground with its mesh, and below it each file as it was read."""
        return finished(self._figures()["section"])


def check(
    model: Model,
    out: str | os.PathLike[str] | None = None,
    *,
    threads: int | None = None,
    force: bool = False,
    export_mesh: str | os.PathLike[str] | None = None,
    picture: str = PICTURE,
    progress: Progress = silent,
) -> CheckResult:
    """Validate a model and state what it will cost, without building the ground. Raises InputError.

    out: a folder for the picture, which is named `picture`. Without it nothing is drawn.
    threads: with which the run time is estimated; all cores by default.
    force: overwrite the picture and the mesh file.
    export_mesh: a file for the mesh: .msh, .inp, .vtu, .vtk or .xdmf.
    """
    if not isinstance(model, Model):
        raise InputError(f"check takes a model, not {type(model).__name__}; use fewave.load(path) or fewave.Model(...)")
    if threads is not None and threads < 1:
        raise InputError(f"threads must be at least 1, not {threads}")
    mesh_file = None if export_mesh is None else Path(export_mesh)
    if out is not None:
        check_destination(Path(out), [picture], force)
    if mesh_file is not None:
        _check_mesh_file(mesh_file, force)
    checked = _checked(model, threads, progress)
    found = CheckResult(checked, None if out is None else Path(out, picture), mesh_file)
    image = b"" if out is None else png(check_figure(checked))
    with nullcontext() if out is None else claimed(Path(out), [picture], force):
        if mesh_file is not None:
            _export(checked, mesh_file)
        if out is not None:
            with atomic(Path(out, picture)) as temporary:
                temporary.write_bytes(image)
    return found


def _check_mesh_file(path: Path, force: bool) -> None:
    if path.is_dir():
        raise InputError(f"--export-mesh {path}: this is a folder; name a file such as mesh.msh")
    if path.exists() and not force:
        raise InputError(f"--export-mesh {path}: this file exists; add --force to overwrite it, or choose another name")


def _export(checked: Checked, path: Path) -> None:
    if checked.section is None:
        raise InputError('--export-mesh: this model has no 2-D mesh; that needs analysis = "slope" and a [mesh]')
    try:
        meshes.write_mesh(checked.section.mesh, path, list(checked.model.materials), checked.section.material)
    except meshes.MeshError as error:
        raise InputError(f"--export-mesh: {error}") from error


def _checked(model: Model, threads: int | None, progress: Progress) -> Checked:
    """Check a model for each command that it has keys for. Raises InputError where that command would."""
    used = [model.materials[zone.material] for zone in model.layers]
    has_strength = any(material.given("cohesion", "friction_angle", "su", "su_ratio") for material in used)
    asks_stability = "stability" in model.model_fields_set
    asks_seepage = model.seepage is not None and any(material.permeability for material in used)
    has_other_use = has_strength or asks_stability or model.seepage is not None
    has_laws, has_mesh = any(material.model for material in used), model.mesh.given("size", "max_frequency", "file")
    is_shaken = model.motion is not None or model.time.duration is not None
    is_complete = has_mesh and all(material.model and material.density for material in used)
    if not has_other_use or is_complete or (has_laws and is_shaken):
        checked = _for_shaking(model, threads, progress)
    else:
        checked = _without_shaking(model)
    if asks_seepage or (model.seepage is not None and not (checked.commands or has_strength)):
        if not model.uses_seepage:
            checked.warnings += solve_seepage(model).warnings
        checked.commands.append("seepage")
    if has_strength or asks_stability:
        try:
            checked.warnings += _for_stability(model)
            checked.commands.append("stability")
        except InputError as error:
            if (asks_stability and has_strength) or not checked.commands:
                raise
            checked.warnings.append(f"fewave stability would refuse this model: {error}")
    return checked


def _without_shaking(model: Model) -> Checked:
    geometry, warnings = geometry_of(model), model.input_warnings()
    section, water = geometry.meshed, hydrostatic_water(model)
    solution = solve_seepage(model) if model.uses_seepage else None
    if solution is not None:
        section, warnings = solution.section, [*warnings, *solution.warnings]
    elif section is None and model.mesh.size is not None and model.analysis == "slope":
        check_mesh_size(model, model.mesh.size)
        section = mesh_section(model, model.mesh.size)
    records: dict[str, Record] = {}
    for component in filter(None, (model.motion, model.motion and model.motion.vertical)):
        read_motion(model, component, warnings, records=records)
    paths = {} if model.analysis == "column" else slip_paths(model, geometry.surface, geometry.base)
    lines = {name: path.points for name, path in paths.items()}
    checked = Checked(model, [], geometry.surface, geometry.base, solution or water, lines, section)
    checked.warnings, checked.records = warnings, records
    if section is not None:
        checked.mesh, checked.material = section.mesh, section.material
        checked.warnings += section.mesh.notices
        for name, point in model.points.items():
            with blaming(model, f"points.{name}"):
                meshes.locate(section.mesh, [point])
    return checked


def _for_stability(model: Model) -> Iterator[str]:
    warnings = refusals.check_input(model)
    if "stability" in model.model_fields_set or model.motion is None:
        yield from (f"for fewave stability: {warning}" for warning in warnings)


def _for_shaking(model: Model, threads: int | None, progress: Progress) -> Checked:
    has_duration = model.motion is not None or model.time.duration is not None
    plan = plan_run(model if has_duration else model.replace({"time.duration": TRIAL_DURATION}))
    site, threads = plan.site, threads or available_cores()
    progress("loading the kernels; the first run compiles them", 0.0)
    grid = Grid(site.body, threads)
    simulation = Simulation(plan, grid, unbuilt_state(site, grid))
    warnings = list(setup_warnings(simulation))
    figures = _figures(simulation)
    if has_duration:
        figures |= _costs(simulation, warnings) | {"threads": threads}
    else:
        warnings.append("fewave run also needs a [motion] or time.duration")
    mesh, paths = site.mesh, {name: path.points for name, path in site.paths.items()}
    cells, base = slice(len(mesh.cells)), float(mesh.nodes[:, 1].min())
    drawn = (site.surface, base, site.water, paths, site.section, mesh, site.material[cells])
    return Checked(model, ["run"], *drawn, simulation.resolution.speed[cells], figures, warnings, plan.given.records)


def _figures(simulation: Simulation) -> dict[str, Any]:
    plan, site = simulation.plan, simulation.plan.site
    return {
        "elements": site.elements,
        "time_step": simulation.shaking.clock.step,
        "time_step_set_by": site.describe(simulation.shaking.critical_element),
        "resolved_frequency": simulation.resolution.frequency,
        "memory": memory_needed(len(site.body.cells), longest_state(plan.model)),
        "slips": {name: {"area": body.area, "mass": body.mass} for name, body in plan.bodies.items()},
        "points": {
            name: {"resolved_frequency": simulation.resolution.under(x)} for name, (x, _) in plan.model.points.items()
        },
    }


def _costs(simulation: Simulation, warnings: list[str]) -> dict[str, Any]:
    """The run time is that of the shaking, from its first steps."""
    clock = simulation.shaking.clock
    steps, disk = int(np.ceil(simulation.excitation.duration / clock.step)), bytes_on_disk(simulation)
    costs = {"duration": simulation.excitation.duration, "steps": steps, "disk": disk}
    try:
        check_disk(Path.cwd(), disk)
    except InputError as error:
        warnings.append(str(error))  # the run may go to another drive
    try:
        simulation.shaking.advance(1)  # loads the kernel
        start, first = time.perf_counter(), clock.steps_taken
        while not simulation.recording.recorder.finished and time.perf_counter() < start + TRIAL_SECONDS:
            simulation.advance()
    except ComputationError as error:
        warnings.append(f"a trial from the geostatic state broke down: {error}")
        return costs
    return costs | {"run_time": steps * (time.perf_counter() - start) / max(clock.steps_taken - first, 1)}
