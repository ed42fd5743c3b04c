"""`fewave stability`."""

import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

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

if TYPE_CHECKING:
    from fewave.results.result import Result

RUN_FOLDER = "run"


def command(
    file: ModelFile = None,
    example: Example = None,
    result: Annotated[
        Path | None, typer.Option("--result", metavar="DIR", help="A finished run, for kh and the displacement.")
    ] = None,
    out: Out = None,
    as_json: Json = False,
    assignments: Set = None,
    threads: Threads = None,
    force: Force = False,
) -> None:
    """Find factors of safety, yield coefficients and sliding displacements."""
    from fewave.base.folder import check_destination, claimed
    from fewave.jobs import stability as output
    from fewave.jobs.run import run
    from fewave.jobs.stability import check_stability
    from fewave.model import load_for_command
    from fewave.stability.verdict import wording

    model = load_for_command(file, example, assignments)
    if result is not None:
        model = model.replace({"stability.result": str(result)})
    folder = out or Path(f"{example or Path(str(file)).stem}-stability")
    check_destination(folder, output.FILES, force)

    def shake() -> "Result":
        print(f"shaking the section; the run goes to {folder / RUN_FOLDER}", file=sys.stderr)
        with shown_progress() as progress:
            return run(model, folder / RUN_FOLDER, threads=threads, force=force, progress=progress)

    check = check_stability(model, threads=threads or os.cpu_count() or 1, shake=shake)
    with claimed(folder, output.FILES, force):
        summary = output.write_check(folder, check)
    print_warnings(summary["warnings"])
    if as_json:
        print_json(summary)
        return
    print_table(model.title or "Stability", wording.HEADER, wording.result_rows(summary))
    print("\n".join([*wording.assumptions(summary), wording.conclusion(summary), f"The results are in {folder}"]))
