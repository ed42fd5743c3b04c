"""`fewave report`."""

import json
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from fewave.base.errors import InputError
from fewave.cli.common import Force, Json, Out, print_json

ANIMATION = "animation.gif"


def command(
    path: Annotated[Path, typer.Argument(metavar="RESULT", help="The folder of a finished run or study.")],
    animation: Annotated[bool, typer.Option("--animation", help="Also make a GIF of a run's snapshots.")] = False,
    field: Annotated[
        Literal["velocity", "displacement", "excess_pore_pressure"], typer.Option(help="What the animation shows.")
    ] = "velocity",
    out: Out = None,
    as_json: Json = False,
    force: Force = False,
) -> None:
    """Write the report again, in place of the one in RESULT or to --out. Nothing is computed again."""
    from fewave.base.folder import REPORT
    from fewave.base.text import SUMMARY_VERSION

    summary = _summary_in(path)
    if "cases" not in summary:
        written = _of_run(path, out, force, field if animation else None, summary)
    elif animation or out is not None:
        raise InputError(f"{path} holds a study, whose report stays in its folder; --animation and --out are for a run")
    else:
        from fewave.report.study import rewrite_study_report

        rewrite_study_report(path)
        written = {"report": path / REPORT}
    if as_json:
        print_json({"format_version": SUMMARY_VERSION, **{name: str(file) for name, file in written.items()}})
    else:
        print("\n".join(f"The {name} is {file}" for name, file in written.items()))


def _summary_in(folder: Path) -> dict[str, Any]:
    """Empty if there is none: a run's report needs only result.h5."""
    from fewave.base.folder import SUMMARY

    try:
        summary = json.loads((folder / SUMMARY).read_text(encoding="utf-8"))
    except (FileNotFoundError, NotADirectoryError, ValueError):
        return {}
    return summary if isinstance(summary, dict) else {}


def _of_run(path: Path, out: Path | None, force: bool, field: str | None, summary: dict[str, Any]) -> dict[str, Path]:
    from fewave.base.folder import REPORT, claimed
    from fewave.report.run import write_run_report
    from fewave.results.paraview import snapshot_times
    from fewave.results.result import open_result

    result = open_result(path)
    if field is not None:
        snapshot_times(result)
    folder = out or (path if path.is_dir() else path.parent)
    written = {"report": folder / REPORT} | ({} if field is None else {"animation": folder / ANIMATION})
    with claimed(folder, [file.name for file in written.values()], force or out is None):
        write_run_report(result, written["report"], summary or None)
        if field is not None:
            from fewave.report.animation import write_animation

            write_animation(result, written["animation"], field)
    return written
