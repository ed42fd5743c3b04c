"""What a finished run says for or against a verdict. All of it comes from what the run has stored."""

import numpy as np

from fewave.dynamics import premises
from fewave.dynamics.soil_warnings import CAVITATION
from fewave.dynamics.warnings import TARGET_BAND
from fewave.model import Model
from fewave.results.result import Result
from fewave.stability.verdict.earthquake import Earthquake
from fewave.stability.verdict.premises import Body, MeshLoss, RunEvidence, Shortfall
from fewave.stability.verdict.resolution import WaveColumns
from fewave.stability.verdict.staleness import changed_since

NEAR_LOWEST = 1.25  # a body with a higher factor cannot govern by an error of its χ


def run_evidence(model: Model, earthquake: Earthquake, bodies: list[Body]) -> RunEvidence | None:
    if (result := earthquake.result) is None:
        return None
    lowest = min((body.finding.factor for body in bodies if body.finding.factor >= 0), default=np.inf)
    decisive = [
        body
        for body in bodies
        if body.finding.surface is not None
        and (body.finding.factor <= NEAR_LOWEST * lowest or abs(body.finding.displacement) > 0)
    ]
    liquefaction = premises.liquefaction(result.model, result.array)
    return RunEvidence(
        changed=tuple(changed_since(model, result)),
        liquefaction=liquefaction and liquefaction.statement,
        early_end=_early_end(result, decisive),
        mesh_loss=_mesh_loss(result, decisive),
        ground_displacement=_ground_displacement(result),
        cavitates=result.has("fields/least_pore_pressure") and result.field("least_pore_pressure").min() < CAVITATION,
        has_converged=(result.summary.get("response") or {}).get("converged") is not False,
        lacks_vertical=earthquake.lacks_vertical,
        lost_motion=lost_motion(result),
        unmodelled_pore_pressure=_unmodelled_pore_pressure(model, result),
    )


def lost_motion(result: Result) -> str | None:
    target = result.summary.get("deconvolution")
    if target and target.reached_pga < TARGET_BAND[0] * target.target_pga:
        return f"the surface reaches {target.reached_pga:.3g} of the {target.target_pga:.3g} m/s² wanted"
    read, given = result.signal("read/motion.file"), result.signal("given")
    return None if read is None or given is None else premises.lost_motion(read, given)


def _unmodelled_pore_pressure(model: Model, result: Result) -> str | None:
    """Unless the check gives that soil a pore pressure of its own."""
    found = premises.unmodelled_pore_pressure(result.model, result.array)
    if found is None or model.stability.pu_below_water is not None:
        return None
    names = [list(result.model.materials)[index] for index in np.unique(result.array("mesh/material")[found.cells])]
    materials = [model.materials[name] for name in names if name in model.materials]
    return None if all(material.ru or material.pu for material in materials) else found.statement


def _early_end(result: Result, bodies: list[Body]) -> Shortfall | None:
    histories = [body.finding.history for body in bodies if body.finding.history is not None]
    times = histories[0].times if histories else np.zeros(0)
    forces = [np.interp(times, history.times, history.driving) for history in histories]
    found = premises.early_end(result.array, result.duration, times, forces)
    return found and Shortfall(found.statement, found.needed_duration)


def _mesh_loss(result: Result, bodies: list[Body]) -> MeshLoss | None:
    columns, losses = WaveColumns(result), []
    for surface, name in {body.finding.surface: body.name for body in bodies}.items():
        assert surface is not None
        share, frequency = columns.loss(surface.points[0])
        losses.append(MeshLoss(share if np.isfinite(share) else 1.0, name, frequency))
    if not losses:
        return None
    worst = max(losses)
    return worst._replace(frequency=max(worst.frequency, 1.5 * result.resolved_frequency))


def _ground_displacement(result: Result) -> float | None:
    """The largest that is left at the end. Elastic ground only still swings then, and curves alone cannot slide."""
    model = result.model
    laws = [model.materials[zone.material].law for zone in model.layers]
    if model.response.method != "nonlinear" or all(law.linear or not law.yields_truly for law in laws):
        return None
    return float(np.hypot(*result.field("displacement").T).max())
