"""The slip bodies that a chart adds to every slope of a study, and what each run finds for them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

import meshes
from fewave.model import Model
from fewave.model.fingerprint import digest
from fewave.model.study import ChartSettings
from fewave.section.faces import faces_of
from fewave.section.meshing import mesh_section


@dataclass(frozen=True)
class ChartBody:
    slip: dict[str, Any]  # as under [slips]
    slope: str  # equal for all runs of one outline, whatever their soil and shaking
    sizes: dict[str, float]  # as in chart.csv


def chart_bodies(model: Model, settings: ChartSettings) -> dict[str, ChartBody]:
    """By the name of its slip, each circle of the settings that fits into the ground, on every face."""
    if model.analysis != "slope":
        raise model.error("analysis", f'[chart] needs "slope", not {model.analysis!r}; remove one of the two')
    if model.motion is None:
        raise model.error("motion", "[chart] needs an earthquake; add one")
    if not (bodies := dict(_bodies(*_outline(model), settings))):
        raise model.error(
            "section", "none of the circles of [chart] fits into this ground; give it a slope, or change their sizes"
        )
    return bodies


def _outline(model: Model) -> tuple[np.ndarray, float]:
    if model.mesh.file is not None:
        section = mesh_section(model, None)
        return section.surface, section.base
    assert model.section.base is not None
    return np.array(model.section.surface), model.section.base


def _bodies(surface: np.ndarray, base: float, settings: ChartSettings) -> Iterator[tuple[str, ChartBody]]:
    faces, thicknesses = faces_of(surface), np.array(settings.thickness)
    # Neither its place nor its margins make a slope another one.
    slope = digest([np.round([face.height, face.run, face.toe[1] - base], 3).tolist() for face in faces])
    for number, face in enumerate(faces, 1):
        sizes = {
            "height": face.height,
            "ratio": face.run / face.height,
            "bedrock_depth": float(face.toe[1] - base) / face.height,
        }
        for behind in settings.behind_crest:
            x = face.crest[0] - face.toe_direction * behind * face.height
            end = np.array([x, meshes.ground_level(surface, x)])
            is_behind_toe = face.toe_direction * (face.toe[0] - x) > 0
            if not (is_behind_toe and surface[0, 0] < x < surface[-1, 0] and end[1] > face.toe[1]):
                continue
            _, radii = meshes.circles_by_thickness(surface, face.toe, end, face.height * thicknesses, base)
            for thickness, radius in zip(settings.thickness, radii.tolist(), strict=True):
                if np.isfinite(radius):
                    name = f"chart: {thickness:g} H thick, {behind:g} H behind crest {number}"
                    slip = {"through": sorted([face.toe.tolist(), end.tolist()]), "radius": radius}
                    yield name, ChartBody(slip, slope, sizes | {"thickness": thickness, "behind_crest": behind})


def body_rows(bodies: Mapping[str, ChartBody], summary: Mapping[str, Any], model: Model) -> list[dict[str, Any]]:
    """From the summary of a run. One that was not shaken, or only by waves without a mean period, has none."""
    if not (summary["base_pga"] and (mean_period := summary["mean_period"])):
        return []
    rows, pga = [], summary["base_pga"] / model.gravity
    soil = ", ".join(dict.fromkeys(zone.material for zone in model.layers))
    for name, body in bodies.items():
        slip = summary["slips"][name]
        estimate = slip["kh_estimates"]["rathje_antonakos"]
        rows.append(
            {
                "slope": body.slope,
                "soil": soil,
                **body.sizes,
                "base_motion": summary["base_motion"],
                "pga": pga,
                "mean_period": mean_period,
                "period": slip["period"],
                "kh": slip["kh"],
                "chi": slip["chi_design"],
                "chi_rathje_antonakos": estimate and estimate / pga,
            }
        )
    return rows
