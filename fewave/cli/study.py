"""`fewave study`."""

import sys
import textwrap
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from fewave.base.errors import ComputationError, InputError
from fewave.cli.common import Force, Json, Out, Set, Threads, print_json, print_table, print_warnings
from fewave.cli.progress import shown_progress


def command(
    study_file: Annotated[Path, typer.Argument(metavar="STUDY", help="Study file (TOML).", show_default=False)],
    out: Out = None,
    assignments: Set = None,
    cases: Annotated[str | None, typer.Option(metavar="A,B", help="Run only the cases with these names.")] = None,
    workers: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Runs at a time; default: one a core.")
    ] = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this dask scheduler.")] = None,
    threads: Threads = None,
    resume: Annotated[bool, typer.Option("--resume", help="Keep finished runs and continue stopped ones.")] = False,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Run many cases and signals, and give statistics and design values of χ. Results go to NAME-result or --out."""
    if workers is not None and scheduler is not None:
        raise InputError("--workers counts processes on this machine, and a scheduler has its own; give one of the two")
    from fewave.jobs.study.job import run_study
    from fewave.model.overrides import parse_assignments
    from fewave.model.study import load_study

    study = load_study(study_file, parse_assignments(assignments or []), cases)
    folder = out or Path(f"{study_file.stem}-result")
    options: dict[str, Any] = {"workers": workers, "threads": threads, "scheduler": scheduler}
    try:
        with shown_progress() as progress:
            summary = run_study(study, folder, resume=resume, force=force, progress=progress, **options)
    except (KeyboardInterrupt, SystemExit):
        print("The study is stopped; continue it with --resume.", file=sys.stderr)
        raise
    print_warnings(summary["warnings"])
    if as_json:
        print_json(summary)
    else:
        _print_tables(summary)
        print(f"{summary['runs']} runs finished and {summary['failed']} failed. The results are in {folder}.")
    if failed := summary["failed"]:
        raise ComputationError(
            f"{failed} of {failed + summary['runs']} runs failed and are left out of the statistics; "
            f"{folder / 'runs.csv'} gives the reasons, and --resume tries them again"
        )


def _print_tables(summary: Mapping[str, Any]) -> None:
    from fewave.study import tables

    if summary["title"]:
        print(summary["title"], end="\n\n")
    chi, design = tables.chi_sheet(summary), tables.design_sheet(summary)
    for sheet in (chi if chi.rows else tables.points_sheet(summary), tables.stability_sheet(summary), design):
        if sheet.rows:
            print_table(*sheet)
    if design.rows:
        print(textwrap.fill(summary["design"]["rule"], 100), end="\n\n")
    for make in (tables.customary_sheet, tables.published_sheet, tables.agreement_sheet):
        if (sheet := make(summary)).rows:
            print_table(*sheet)
