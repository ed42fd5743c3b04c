"""What a finished simulation has found: its summary, and the arrays that go into result.h5."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np

from fewave.dynamics.equivalent_linear import TOLERANCE
from fewave.dynamics.estimates import SOURCES, body_period, kh_estimates
from fewave.dynamics.excitation.ground_motion import readings
from fewave.dynamics.plan import TARGET
from fewave.dynamics.recording.coefficients import point_summary, slip_summary
from fewave.dynamics.recording.gauges import centre_depths
from fewave.dynamics.recording.recorder import Channel
from fewave.dynamics.rest.loads import Weight
from fewave.dynamics.simulation import Simulation
from fewave.dynamics.soil_curves import soil_curves
from fewave.dynamics.warnings import run_warnings
from fewave.results.streams import Stream
from fewave.solver.shaking import Energies
from signals import mean_period

SMALLEST_OVERBURDEN = 100.0  # Pa, that an excess pore pressure is divided by
QUIET_VELOCITY = 1e-3  # m/s: the energy error of ground that is not shaken is measured against this


def fields_of(simulation: Simulation) -> dict[str, np.ndarray]:
    """For each element or each node, without the free-field columns."""
    grid, site = simulation.grid, simulation.plan.site
    cells, at_rest = slice(site.elements), simulation.stress_at_rest
    overburden = np.maximum(-at_rest[:, 1], SMALLEST_OVERBURDEN)
    pore_pressure = Weight(site, site.water).pore_pressure()[cells]
    return {
        "peak_shear_strain": grid.peak_shear_strain()[cells],
        "excess_pore_pressure_ratio": grid.element_row(grid.elements.pore_pressure)[cells] / overburden,
        "peak_excess_pore_pressure_ratio": grid.element_row(grid.elements.peak_pore_pressure)[cells] / overburden,
        "shear_wave_speed": simulation.resolution.speed[cells],
        "stress_at_rest": at_rest,
        "final_stress": grid.stress()[cells],
        "pore_pressure_at_rest": pore_pressure,
        "least_pore_pressure": pore_pressure - grid.element_row(grid.elements.peak_suction)[cells],
    }


def _profiles(simulation: Simulation, fields: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """A row for each element along each vertical. `profile` is the position of its name in the summary."""
    recording, parts, first = simulation.recording, [], 0
    for number, (x, vertical, stations) in enumerate(recording.gauges.profiles.values()):
        depth, cells, own = centre_depths(vertical), vertical.cells, slice(first, first := first + len(stations))
        pga, stress = (recording.recorder.state[f"station_{name}"][own] for name in ("pga", "stress"))
        stress = np.interp(depth, depth[stations], stress)
        overburden = -fields["stress_at_rest"][cells, 1]
        parts.append(
            {
                "profile": np.full(len(cells), number),
                "x": np.full(len(cells), x),
                "y": vertical.top - depth,
                "depth": depth,
                "shear_wave_speed": fields["shear_wave_speed"][cells],
                "vertical_effective_stress": overburden,
                "pga": np.interp(depth, depth[stations], pga),
                "peak_shear_strain": fields["peak_shear_strain"][cells],
                "peak_shear_stress": stress,
                "peak_stress_ratio": stress / np.maximum(overburden, SMALLEST_OVERBURDEN),
                "peak_excess_pore_pressure_ratio": fields["peak_excess_pore_pressure_ratio"][cells],
            }
        )
    return {f"profiles/{name}": np.concatenate([part[name] for part in parts]) for name in (parts or [{}])[0]}


def arrays_of(simulation: Simulation, fields: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    arrays = _ground_arrays(simulation, fields)
    curves = soil_curves(simulation, arrays["fields/peak_shear_strain"])
    return arrays | {f"curves/{number}": soil.table for number, soil in enumerate(curves)}


def _ground_arrays(simulation: Simulation, fields: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    site, mesh = simulation.plan.site, simulation.plan.site.mesh
    cells = slice(len(mesh.cells))
    across = np.linspace(site.surface[0, 0], site.surface[-1, 0], 2001)
    arrays = {
        "mesh/nodes": mesh.nodes,
        "mesh/cells": site.body.cells[cells],
        "mesh/material": site.material[cells].astype(np.int32),
        "mesh/density": site.body.density[cells],
        "mesh/surface": site.surface,
        "water/pressure_head": site.water.pressure_head(site.true_points[: len(mesh.nodes)]).astype(np.float32),
        "water/open_level": np.column_stack([across, site.water.open_level(across)]),
        **{f"fields/{name}": values[cells].astype(np.float32, copy=False) for name, values in fields.items()},
        "fields/displacement": simulation.recording.relative_displacement(),
        "fields/construction_displacement": simulation.initial.displacement[: len(mesh.nodes)],
        **_profiles(simulation, fields),
        "surface/points": site.true_points[simulation.recording.surface_nodes],
        "surface/pga": simulation.recording.recorder.state["surface_pga"],
        **{f"slip_paths/{number}": path.points for number, path in enumerate(site.paths.values())},
    }
    if simulation.recording.region is not None and len(simulation.recording.frame_nodes):
        arrays |= {"frames/nodes": simulation.recording.frame_nodes, "frames/region": simulation.recording.region}
    signals = {f"read/{key}": record.signal for key, record in simulation.plan.given.records.items()}
    for name, motion in (("given", simulation.plan.given), ("base", simulation.excitation.motion)):
        both = {name: motion.horizontal, f"{name}_vertical": motion.vertical}
        signals |= {key: signal for key, signal in both.items() if signal is not None}
    for name, signal in signals.items():
        arrays |= {f"signals/{name}/acceleration": signal.acceleration, f"signals/{name}/dt": np.array(signal.dt)}
    return arrays


def _comparisons(simulation: Simulation, name: str) -> dict[str, Any]:
    """The period of a slip body, and what published formulas give for its kh."""
    site, given, recording = simulation.plan.site, simulation.plan.given.horizontal, simulation.recording
    level = site.model.slips[name].level
    path = site.paths[name].points if level is None else site.surface[[0, -1]] * [1, 0] + [0, level]
    period = body_period(site.mesh, simulation.resolution.speed, site.surface, path)
    if given is None or given.pga == 0:
        return {"period": period, "kh_estimates": dict.fromkeys(SOURCES)}
    given = given.scaled(simulation.excitation.scale)
    stations, upper_end = site.true_points[recording.surface_nodes, 0], max(path[[0, -1]], key=lambda end: end[1])[0]
    surface_pga = float(np.interp(upper_end, stations, recording.recorder.state["surface_pga"]))
    if simulation.excitation.deconvolution is not None:
        surface_pga = given.pga
    return {"period": period, "kh_estimates": kh_estimates(given, period, site.surface, path, surface_pga)}


def _energy_error(simulation: Simulation, energies: Stream) -> float:
    """The largest imbalance over the largest energy."""
    rows = np.concatenate([np.zeros((1, len(Energies._fields))), *(block[:, 1:] for block in energies.blocks())])
    body = simulation.plan.site.body
    quiet = 0.5 * float((body.density * body.areas).sum()) * QUIET_VELOCITY**2
    shaken = simulation.excitation.motion.horizontal is not None and simulation.excitation.motion.horizontal.pga > 0
    return float(np.max(abs(Energies(*rows.T).imbalance)) / max(abs(rows).max(), 1e-300 if shaken else quiet))


def summary_of(
    simulation: Simulation,
    streams: Mapping[str, Stream],
    fields: dict[str, np.ndarray],
    seconds: dict[str, float],
    resumed_from: float,
) -> dict[str, Any]:
    plan, recorder, motion, clock = (
        simulation.plan,
        simulation.recording.recorder,
        simulation.excitation.motion,
        simulation.shaking.clock,
    )
    model, site = plan.model, plan.site

    def history(channel: Channel) -> tuple[np.ndarray, np.ndarray]:
        return streams["histories"].column(0), streams["histories"].column(simulation.recording.column_of(channel))

    arrays = _ground_arrays(simulation, fields)
    curves = list(soil_curves(simulation, arrays["fields/peak_shear_strain"]))
    changes = np.asarray(simulation.initial.iterations).tolist()
    summary: dict[str, Any] = {
        "title": model.title,
        "analysis": model.analysis,
        "slips": {
            name: slip_summary(recorder, name, body, list(model.points), motion, history, model.gravity)
            | _comparisons(simulation, name)
            for name, body in plan.bodies.items()
        },
        "points": {
            name: {**point_summary(recorder, name), "resolved_frequency": simulation.resolution.under(x)}
            for name, (x, _) in model.points.items()
        },
        "profile_names": list(simulation.recording.gauges.profiles),
        "base_pga": motion.horizontal.pga if motion.horizontal else 0.0,
        "base_pga_vertical": motion.vertical.pga if motion.vertical else 0.0,
        "base_motion": "outcrop" if model.boundaries.base == "compliant" else "within",
        "mean_period": plan.given.horizontal and mean_period(plan.given.horizontal),
        "code_spectrum": model.motion and model.motion.code_values,
        "inputs": readings(model, plan.given.records),
        "response": {
            "method": model.response.method,
            "iterations": len(changes),
            "changes": changes,
            "converged": changes[-1] <= TOLERANCE if changes else None,
        },
        "soils": {soil.name: soil.summary for soil in curves},
        "duration": simulation.excitation.duration,
        "elements": site.elements,
        "steps": clock.steps_taken,
        "element_steps": clock.steps_taken * site.elements,
        "time_step": clock.step,
        "time_step_set_by": site.describe(simulation.shaking.critical_element),
        "implicit_elements": simulation.shaking.implicit_elements,
        "resumed_from": resumed_from,
        "resolved_frequency": simulation.resolution.frequency,
        "energy_error": _energy_error(simulation, streams["energy"]),
        "construction": [dataclasses.asdict(stage) for stage in simulation.initial.stages],
        "seconds": seconds,
    }
    if simulation.excitation.deconvolution is not None:
        summary["deconvolution"] = {
            **dataclasses.asdict(simulation.excitation.deconvolution),
            "target_pga": simulation.excitation.deconvolution.target_pga * simulation.excitation.scale,
            "reached_pga": max(map(abs, recorder.extremes((*TARGET, "ax")))),
        }
    sought = [("slips", name, "force") for name in model.slips] or [("points", name, "ax") for name in model.points]
    responses = (history(channel)[1] for channel in sought)
    times = streams["histories"].column(0)
    return summary | {"warnings": run_warnings(simulation, summary, arrays, curves, times, responses)}
