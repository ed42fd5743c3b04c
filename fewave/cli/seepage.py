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
    threads: Threads = None,  # the sparse solver uses one
    force: Force = False,
) -> None:
    """Compute steady seepage or a rapid drawdown, and draw the flow net."""
    from fewave.base.folder import REPORT, SUMMARY, check_destination, claimed, remove_files
    from fewave.base.text import write_summary
    from fewave.model import load_for_command
    from fewave.report.seepage import result_table, write_report
    from fewave.seepage import solve_seepage
    from fewave.seepage.tables import TABLES, write_tables

    model = load_for_command(path, example, assignments)
    folder = out or Path(f"{path.stem if path else example}-seepage")
    names = (SUMMARY, REPORT, *TABLES)
    check_destination(folder, names, force)
    solution = solve_seepage(model)
    print_warnings(solution.summary["warnings"])
    with claimed(folder, names, force):
        remove_files(folder, [SUMMARY, REPORT])  # they must never describe other tables than those beside them
        write_tables(solution, folder)
        if model.output.report:
            write_report(solution, folder / REPORT)
        summary = write_summary(folder, solution.summary)
    if as_json:
        print_json(summary)
    else:
        print_table(model.title or "Seepage", *result_table(summary))
        print(f"Results are in {folder}")
