"""`fewave seepage`."""

from pathlib import Path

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


def command(
    path: ModelFile = None,
    example: Example = None,
    out: Out = None,
    as_json: Json = False,
    assignments: Set = None,
    threads: Threads = None,
    force: Force = False,
) -> None:
    """Compute steady seepage or a rapid drawdown, and draw the flow net."""
    from fewave.jobs.seepage import solve_seepage
    from fewave.model import load_for_command
    from fewave.report.seepage import result_table

    model = load_for_command(path, example, assignments)
    folder = out or Path(f"{path.stem if path else example}-seepage")
    summary = solve_seepage(model, folder, threads=threads, force=force).summary
    print_warnings(summary["warnings"])
    if as_json:
        print_json(summary)
    else:
        print_table(model.title or "Seepage", *result_table(summary))
        print(f"Results are in {folder}")
