"""report.html of a run. It is made from result.h5 alone, so it can be written again anywhere."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from fewave.base.errors import InputError
from fewave.chi.frames import why_no_frames
from fewave.chi.maps import chi_map
from fewave.dynamics.estimates import SOURCES
from fewave.report import histories as plots
from fewave.report import site_response
from fewave.report.assumptions import assumptions, displacement_caveat, reference_place
from fewave.report.chi_map import map_figure
from fewave.report.fields import Ground
from fewave.report.inputs import inputs_figure
from fewave.report.page import Page, number
from fewave.results.result import Result

MAP_CIRCLES = 600
KINDS = {"slope": "Slope in two dimensions", "lamellae": "Lamellae", "column": "Soil column"}

Summary = Mapping[str, Any]


def write_run_report(result: Result, path: Path, summary: Summary | None = None) -> None:
    run_page(result, summary).write(path, result.model.values())


def run_page(result: Result, summary: Summary | None = None) -> Page:
    """`summary` may add what was found after the run: its `refinement`, and the `warnings` that go with it."""
    later = {key: summary[key] for key in ("refinement", "warnings") if summary and "refinement" in summary}
    summary = {**result.summary, **later}
    ground, histories = Ground(result), plots.read_histories(result)
    page = Page(summary["title"] or "Earthquake loading", _subtitle(summary))
    page.warnings(summary["warnings"])
    _coefficients(page, summary)
    page.heading("Ground")
    page.figure("section", ground.section_figure(), "Zones, mesh, water, slip paths and points.")
    if summary["base_pga"]:
        page.heading("Earthquake")
        page.figure("signal", *plots.signal_figure(result))
    _inputs(page, result)
    _forces(page, result, histories)
    _surface(page, result, histories)
    _site_response(page, result)
    _soils(page, result)
    _fields(page, ground)
    _map(page, result)
    _checks(page, result, summary)
    page.heading("Assumptions")
    page.table(["subject", "what this run rests on"], assumptions(result.model, summary, result.scheme))
    _repeating(page, result)
    return page


def _subtitle(summary: Summary) -> str:
    shaking = f"{summary['base_pga']:.3g} m/s² {reference_place(summary)}" if summary["base_pga"] else "not shaken"
    return f"{KINDS[summary['analysis']]} · {shaking} · {summary['duration']:g} s · {summary['elements']} elements"


def _coefficients(page: Page, summary: Summary) -> None:
    slips = summary["slips"]
    page.heading("Pseudo-static coefficient χ")
    if not slips:
        page.paragraph("No slip body was named. The command fewave chi finds χ of any body from a run that was shaken.")
        return
    keys = {"chi_design": "χ design", "kh": "kh", "chi": "χᵘ", "chi_opposite": "χᵘ opposite", "chi_rms": "χᵘ rms"}
    keys |= {"chi_rms_lamellae": "rms by lamella", "chi_vertical": "χ vertical"}
    keys = {key: name for key, name in keys.items() if key == "chi_design" or any(s.get(key) for s in slips.values())}
    caption = "Nothing was shaken, so there is no χ."
    if summary["base_pga"]:
        caption = (
            f"χᵘ is referred to the peak of {summary['base_pga']:.3g} m/s² {reference_place(summary)}. χ design is the "
            "larger of both directions, and kh = χ design · peak / g is the seismic coefficient."
        )
    page.table(
        ["slip", *keys.values(), "area [m²]", "mass [t/m]", "peak F₁ [kN/m]"],
        [[name, *map(s.get, keys), s["area"], s["mass"] / 1e3, _peak_force(s) / 1e3] for name, s in slips.items()],
        caption,
    )
    _estimates(page, summary)
    if summary["base_pga"] and summary["points"]:
        page.table(
            ["slip", "point", "χ°", "χ° opposite", "resolved there [Hz]"],
            [
                [name, point, s["chi_surface"][point], s["chi_surface_opposite"][point], values["resolved_frequency"]]
                for name, s in slips.items()
                for point, values in summary["points"].items()
            ],
            "χ° is referred to the peak at the point, in the same direction. It depends on resolution and damping.",
        )


def _peak_force(slip: Summary) -> float:
    return float(max(slip["peak_force"], slip["peak_force_opposite"]))


def _estimates(page: Page, summary: Summary) -> None:
    if not (signal_period := summary.get("mean_period")):
        return
    slips = summary["slips"]
    sources = {key: name for key, name in SOURCES.items() if any(s["kh_estimates"][key] for s in slips.values())}
    page.table(
        ["slip", "Ts [s]", "Ts / Tm", "kh of this run", *sources.values()],
        [
            [name, s["period"], s["period"] / signal_period, s["kh"], *map(s["kh_estimates"].get, sources)]
            for name, s in slips.items()
        ],
        f"For comparison only: kh by the published formulas that hold here, for the motion as it was given, whose mean "
        f"period is Tm = {signal_period:.3g} s. Ts = 4 H / vs at the body's greatest thickness."
        + " Eurocode 8's value is half of a peak, and so allows for some sliding."
        * ("eurocode_8" in sources),
    )


def _inputs(page: Page, result: Result) -> None:
    if readings := result.summary.get("inputs"):
        page.heading("Files as they were read")
        figure = inputs_figure(result.model, readings, {key: result.signal(f"read/{key}") for key in readings})
        page.figure("inputs", figure, "Before any scaling or correction.")


def _site_response(page: Page, result: Result) -> None:
    if not result.summary["base_pga"]:
        return
    few = _first_few(len(result.summary["points"]))
    for name, figure, caption in (
        (
            "spectra",
            site_response.spectra_figure(result),
            "Response spectra for 5 % damping, and their ratio to that of the base motion (spectra.csv). The mesh does "
            f"not resolve periods left of the dotted line.{few}",
        ),
        (
            "profiles",
            site_response.profiles_figure(result),
            "Peaks along the verticals (profiles.csv). τ and Δu are changes from rest, and σ′v is that at rest.",
        ),
        (
            "loops",
            site_response.loops_figure(result),
            f"Shear stress against strain at the points, and any excess pore pressure, as changes from rest.{few}",
        ),
    ):
        if figure is not None:
            page.figure(name, figure, caption)


def _soils(page: Page, result: Result) -> None:
    if not (soils := result.summary.get("soils")):
        return
    response = result.summary["response"]
    page.heading("Soil curves and strength")
    if response["method"] != "linear":
        page.figure(
            "soil_curves",
            site_response.curves_figure(result),
            "The target (dashed) and what the law achieves (solid) in the most strained element of each soil; the dot "
            "marks its peak strain. Towards a given strength the modulus leaves the target on purpose."
            + f" The {plots.MAX_LINES} most strained soils are drawn."
            * (len(soils) > plots.MAX_LINES),
        )
    page.table(
        ["soil", "strength is", "from [kPa]", "to [kPa]", "used [%]", "peak γ [%]", "p′ there [kPa]"],
        [
            [
                name,
                "given" if soil["has_strength"] else "implied by the curves",
                *(soil[key] / 1e3 for key in ("least_strength", "greatest_strength")),
                *(100 * soil[key] for key in ("mobilised_strength", "peak_shear_strain")),
                soil["pressure"] / 1e3,
            ]
            for name, soil in soils.items()
        ],
        "The shear strength at rest, and the largest share of it that the backbone has at an element's peak strain.",
    )
    if changes := response["changes"]:
        page.paragraph(
            f"The equivalent-linear method has {'' if response['converged'] else 'not '}converged after {len(changes)} "
            f"iterations. The largest change of a modulus or a damping ratio in each, in per cent: "
            f"{', '.join(number(100 * change, 2) for change in changes)}."
        )


def _first_few(count: int) -> str:
    return f" The first {plots.MAX_LINES} of {count} are drawn." if count > plots.MAX_LINES else ""


def _forces(page: Page, result: Result, histories: dict[str, np.ndarray]) -> None:
    if not (slips := result.summary["slips"]):
        return
    page.heading("Force on the slip bodies")
    page.figure(
        "force", plots.force_figure(result, histories), f"F₁(t) by both routes, positive in +x.{_first_few(len(slips))}"
    )
    page.table(
        ["slip", "χᵘ by volume", "χᵘ by traction", "χᵘ by effective stress", "mismatch [%]"],
        [
            [name, s["chi"], s["chi_traction"], s["chi_effective_stress"], 100 * s["force_mismatch"]]
            for name, s in slips.items()
        ],
        "The volume integral is the result. The traction of the effective stress leaves out the pore pressure.",
    )


def _surface(page: Page, result: Result, histories: dict[str, np.ndarray]) -> None:
    summary, points = result.summary, result.summary["points"]
    has_profile = summary["base_pga"] and summary["analysis"] != "column"
    if summary["base_pga"] or points:
        page.heading("Motion of the ground")
    if has_profile:
        page.figure(
            "surface_peaks",
            plots.surface_figure(result),
            "Peak horizontal acceleration along the ground, over its outline.",
        )
    if not points:
        return
    caption = f"Total horizontal acceleration, and displacement relative to the base.{_first_few(len(points))}"
    page.figure("points", plots.point_figure(result, histories), caption)
    lengths = ("peak_displacement", "final_displacement", "final_settlement")
    page.table(
        ["point", "peak a [m/s²]", "vertical [m/s²]", "peak u [cm]", "final u [cm]", "settlement [cm]"],
        [[name, p["pga"], p["pga_vertical"], *(100 * p[key] for key in lengths)] for name, p in points.items()],
        displacement_caveat(result.model) or "",
    )


def _fields(page: Page, ground: Ground) -> None:
    if (figure := ground.fields_figure()) is None:
        return
    caption = (
        "Displacement is relative to the base and includes any vibration that is left. Excess pore pressure is "
        "divided by the vertical effective stress at rest. A field that is zero throughout is left out."
    )
    if ground.model.analysis != "column" and abs(ground.exaggeration - 1) > 0.01:
        caption += f" Heights are drawn {ground.exaggeration:.3g} times."
    page.heading("Fields")
    page.figure("fields", figure, caption)


def _map(page: Page, result: Result) -> None:
    page.heading("χ map")
    if reason := why_no_frames(result):
        page.paragraph(f"There is none: {reason}.")
        return
    try:
        found = chi_map(result, MAP_CIRCLES)
    except InputError as error:
        page.paragraph(f"There is none: {str(error).removeprefix(f'{result.folder}: ')}.")
        return
    caption = "χᵘ of the ground above each level."
    if found.faces:
        caption = (
            f"χᵘ of {found.summary()['circles']} circles from the toe, by their upper end and their greatest vertical "
            "thickness. Where it is white, no such circle fits into the ground that the run kept."
        )
    page.warnings(found.warnings)
    page.figure(
        "chi_map", map_figure(result, found), f"{caption} The command fewave chi gives a finer map and its table."
    )


def _checks(page: Page, result: Result, summary: Summary) -> None:
    page.heading("Numerical checks")
    if len(result.energy["time"]):
        caption = (
            "Energy since the start. That of the soil is stored and dissipated, less the work of the static loads. "
            f"The largest imbalance is {100 * summary['energy_error']:.2g} % of the largest energy."
        )
        page.figure("energy", plots.energy_figure(result.energy), caption)
    seconds = summary["seconds"]
    rows = [
        ["elements", f"{summary['elements']}"],
        ["resolved frequency", f"{summary['resolved_frequency']:.3g} Hz"],
        ["time step", f"{1e3 * summary['time_step']:.3g} ms, set by {summary['time_step_set_by']}"],
        ["steps", f"{summary['steps']}"],
        ["wall time", f"{seconds['construction']:.3g} s for construction and {seconds['shaking']:.3g} s for shaking"],
        *([["resumed from", f"t = {summary['resumed_from']:.4g} s"]] if summary["resumed_from"] else []),
    ]
    page.table(["computation", ""], rows)
    if stages := summary["construction"]:
        page.table(
            ["construction stage", "steps", "residual"],
            [[stage["name"], stage["steps"], stage["residual"]] for stage in stages],
            "The residual is the root mean square of the unbalanced force over the weight.",
        )
    if refinement := summary.get("refinement"):
        levels = refinement["levels"]
        page.table(
            ["on finer meshes", *(f"{level['elements']} elements" for level in levels), "last change [%]"],
            [
                [key, *(level[key] for level in levels), change and 100 * change]
                for key, change in refinement["last_change"].items()
            ],
        )


def _repeating(page: Page, result: Result) -> None:
    page.heading("Repeating this run")
    page.paragraph(
        f"The run was made with fewave {result.program_version}. To repeat it, save the model below as model.toml, put "
        "the files that it names in place, and type: fewave run model.toml. The signal as given and as applied is "
        f"stored in result.h5. The fingerprint of the model and its files is {result.fingerprint}."
    )
