"""`fewave stability`."""

from pathlib import Path
from typing import Annotated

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
    from fewave.jobs.stability import check_stability
    from fewave.model import load_for_command
    from fewave.stability.verdict import wording

    model = load_for_command(file, example, assignments)
    folder = out or Path(f"{example or Path(str(file)).stem}-stability")
    with shown_progress() as progress:
        summary = check_stability(model, result, folder, threads=threads, force=force, progress=progress).summary
    print_warnings(summary["warnings"])
    if as_json:
        print_json(summary)
        return
    print_table(model.title or "Stability", *wording.result_table(summary))
    if summary["partial_factors"]:
        print_table("Partial factors", *wording.factor_table(summary))
    print("\n".join([*wording.assumptions(summary), summary["conclusion"], f"The results are in {folder}"]))
