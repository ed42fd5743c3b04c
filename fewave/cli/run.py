"""`fewave run`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from fewave.cli.check import code_statement
from fewave.cli.common import (
    Example,
    Force,
    Json,
    ModelFile,
    Out,
    Set,
    Threads,
    print_json,
    print_table,
    print_warnings,
)
from fewave.cli.progress import shown_progress


def command(
    model_file: ModelFile = None,
    example: Example = None,
    out: Out = None,
    assignments: Set = None,
    as_json: Json = False,
    threads: Threads = None,
    force: Force = False,
    resume: Annotated[bool, typer.Option("--resume", help="Continue a stopped run from its checkpoint.")] = False,
    refine: Annotated[bool, typer.Option("--refine", help="Repeat on finer meshes and show what changes.")] = False,
    refinements: Annotated[int, typer.Option(min=1, max=6, help="How often --refine halves the elements.")] = 2,
) -> None:
    """Build the ground, shake it, and report F₁(t) and χ. Results go to NAME-result unless --out says otherwise."""
    from fewave.base.text import SUMMARY_VERSION
    from fewave.jobs.run import run
    from fewave.model import load_for_command
    from fewave.report.assumptions import displacement_caveat

    model = load_for_command(model_file, example, assignments)
    folder = out or Path(f"{example or Path(model.source).stem}-result")
    print_warnings(model.input_warnings())
    with shown_progress() as progress:
        if refine:
            from fewave.jobs.refine import run_refined

            summary = run_refined(
                model, folder, refinements, threads=threads, resume=resume, force=force, progress=progress
            )
        else:
            summary = run(model, folder, threads=threads, resume=resume, force=force, progress=progress).summary
    print_warnings(warning for warning in summary["warnings"] if warning not in model.input_warnings())
    if as_json:
        print_json({"format_version": SUMMARY_VERSION, **summary})
    else:
        _print_tables(summary)
        if summary["points"] and (caveat := displacement_caveat(model)):
            print(caveat)
        print(f"The results are in {folder}.")


def _larger(*values: float | None) -> float | None:
    return max((value for value in values if value is not None), default=None)


def _print_tables(summary: Mapping[str, Any]) -> None:
    slips, points = summary["slips"], summary["points"]
    if summary["title"]:
        print(summary["title"], end="\n\n")
    if code := summary.get("code_spectrum"):
        print(f"Spectrum: {code_statement(code)}", end="\n\n")
    if slips:
        place = "at the rock outcrop" if summary["base_motion"] == "outcrop" else "at the base"
        keys = ("chi_design", "kh", "chi", "chi_opposite", "chi_rms", "area")
        print_table(
            f"Design values: the larger χᵘ of both directions, referred to {summary['base_pga']:.3g} m/s² {place}",
            ["slip", "χ design", "kh", "χ", "χ opposite", "χ rms", "area m²", "F₁ kN/m", "mismatch %"],
            [
                [
                    name,
                    *map(s.get, keys),
                    max(s["peak_force"], s["peak_force_opposite"]) / 1e3,
                    100 * s["force_mismatch"],
                ]
                for name, s in slips.items()
            ],
        )
    if points:
        print_table(
            "Points, and the larger χ° of both directions, each referred to the point's peak in that direction",
            ["point", "peak m/s²", "peak u cm", "final u cm", *(f"χ° {name}" for name in slips)],
            [
                [name, p["pga"], 100 * p["peak_displacement"], 100 * p["final_displacement"]]
                + [_larger(slip["chi_surface"][name], slip["chi_surface_opposite"][name]) for slip in slips.values()]
                for name, p in points.items()
            ],
        )
    if "refinement" in summary:
        levels, changes = summary["refinement"]["levels"], summary["refinement"]["last_change"]
        print_table(
            "On finer meshes",
            ["", *(f"{level['elements']} elements" for level in levels), "last change %"],
            [
                [key, *(level[key] for level in levels), None if change is None else 100 * change]
                for key, change in changes.items()
            ],
        )
    for name, slip in slips.items():
        if slip["chi_vertical"] is not None:
            print(f"Vertical force on {name}: χ = {slip['chi_vertical']:.3g}, referred to the vertical peak.")
    if target := summary.get("deconvolution"):
        print(
            f"Surface peak at x = {target['x']:g} m: {target['reached_pga']:.3g} m/s² reached, "
            f"{target['target_pga']:.3g} m/s² wanted (cut-off {target['cutoff']:.3g} Hz)."
        )
    if (response := summary.get("response")) and response["iterations"]:
        print(
            f"Equivalent-linear: {'' if response['converged'] else 'not '}converged after {response['iterations']} "
            f"iterations, with a last change of {100 * response['changes'][-1]:.2g} %."
        )
    for stage in summary["construction"]:
        print(f"Stage '{stage['name']}': residual {stage['residual']:.1e} of the weight after {stage['steps']} steps.")
    print(
        f"{summary['elements']} elements resolve {summary['resolved_frequency']:.3g} Hz. {summary['steps']} steps of "
        f"{1e3 * summary['time_step']:.3g} ms took {summary['seconds']['shaking']:.1f} s; "
        f"energy error {100 * summary['energy_error']:.2g} %."
    )
