"""`fewave study`."""

import sys
import textwrap
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from fewave.base.errors import ComputationError
from fewave.cli.common import Force, Json, Out, Set, Threads, print_json, print_table, print_warnings
from fewave.cli.progress import shown_progress


def command(
    study_file: Annotated[
        Path | None, typer.Argument(metavar="STUDY", help="Study file (TOML).", show_default=False)
    ] = None,
    example: Annotated[
        str | None, typer.Option(metavar="NAME", help="Run a bundled study: tabelle-6, tabelle-7, tabelle-12, ...")
    ] = None,
    out: Out = None,
    assignments: Set = None,
    cases: Annotated[str | None, typer.Option(metavar="A,B", help="Run only the cases with these names.")] = None,
    workers: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Runs at a time; default: one a core.")
    ] = None,
    scheduler: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help='Run on a dask scheduler, given by its address or file; or "slurm".'),
    ] = None,
    listen: Annotated[
        str | None, typer.Option(metavar="HOST", help="Let dask workers join at this machine's name, with a key.")
    ] = None,
    wait: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="How long to wait when all workers are lost; default: 45.")
    ] = None,
    threads: Threads = None,
    resume: Annotated[bool, typer.Option("--resume", help="Keep finished runs and continue stopped ones.")] = False,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Run many cases and signals, and give design values of χ and kh. Results go to NAME-result or --out."""
    from fewave.jobs.study.job import run_study
    from fewave.model.overrides import parse_assignments

    folder = out or Path(f"{study_file.stem if study_file else example}-result")
    options: dict[str, Any] = {"example": example, "overrides": parse_assignments(assignments or []), "cases": cases}
    options |= {"workers": workers, "threads": threads, "scheduler": scheduler, "listen": listen, "wait": wait}
    try:
        with shown_progress() as progress:
            summary = run_study(study_file, folder, resume=resume, force=force, progress=progress, **options).summary
    except (KeyboardInterrupt, SystemExit):
        print("The study is stopped; continue it with --resume.", file=sys.stderr)
        raise
    print_warnings(summary["warnings"])
    if as_json:
        print_json(summary)
    else:
        _print_tables(summary)
        unsound = f", of which {summary['unsound']} break a premise of the method," if summary["unsound"] else ""
        print(f"{summary['runs']} runs finished{unsound} and {summary['failed']} failed. The results are in {folder}.")
    if failed := summary["failed"]:
        raise ComputationError(
            f"{failed} of {failed + summary['runs']} runs failed and are left out of the statistics; "
            f"{folder / 'runs.csv'} gives the reasons, and --resume tries them again"
        )


def _print_tables(summary: Mapping[str, Any]) -> None:
    from fewave.study import tables

    if summary["title"]:
        print(summary["title"], end="\n\n")
    if chart := summary["chart"]:
        print("Design chart", *tables.chart_lines(chart), sep="\n  ", end="\n\n")
        for sheet in (tables.chart_error_sheet(chart), tables.chart_range_sheet(chart)):
            if sheet.rows:
                print_table(*sheet)
    if (design := tables.design_sheet(summary)).rows:
        print_table(*design)
        print(textwrap.fill(summary["design"]["rule"], 100), end="\n\n")
    statistics = tables.chi_sheet if tables.chi_sheet(summary).rows else tables.points_sheet
    checks = (tables.signal_sets_sheet, tables.verdicts_sheet, tables.stability_sheet)
    comparisons = (tables.customary_sheet, tables.published_sheet, tables.comparisons_sheet, tables.agreement_sheet)
    for make in (*checks, statistics, *comparisons):
        if (sheet := make(summary)).rows:
            print_table(*sheet)
