"""`fewave check`."""

from collections.abc import Iterator, Mapping
from itertools import count
from pathlib import Path
from typing import Annotated, Any

import typer

from fewave.cli.common import Example, Force, Json, ModelFile, Out, Set, Threads, print_json, print_warnings
from fewave.cli.progress import shown_progress


def command(
    model_file: ModelFile = None,
    example: Example = None,
    out: Out = None,
    assignments: Set = None,
    as_json: Json = False,
    threads: Threads = None,
    force: Force = False,
    export_mesh: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the mesh as .msh, .inp, .vtu, .vtk or .xdmf.")
    ] = None,
) -> None:
    """Validate a model, draw it into NAME-check, and state elements, time step, resolution, memory and run time."""
    from fewave.jobs.check import PICTURE, check
    from fewave.model import load_for_command

    model = load_for_command(model_file, example, assignments)
    folder = out or Path(f"{example or Path(model.source).stem}-check")
    picture = PICTURE if out or force else _unused_picture(folder / PICTURE)
    with shown_progress() as progress:
        summary = check(
            model, folder, threads=threads, force=force, export_mesh=export_mesh, picture=picture, progress=progress
        ).summary
    print_warnings(summary["warnings"])
    if as_json:
        print_json(summary)
        return
    print(f"{model.title or model.source}: valid for fewave {', '.join(summary['commands'])}\n")
    print("\n".join(f"  {name:<20}{text}" for name, text in _statements(summary)))


def _unused_picture(first: Path) -> str:
    """A model is checked again after each change, so the pictures in its own folder are numbered."""
    pictures = (first if number == 1 else first.with_stem(f"{first.stem}-{number}") for number in count(1))
    return next(picture.name for picture in pictures if not picture.exists())


def _statements(summary: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    if summary["elements"] is not None:
        yield "elements", f"{summary['elements']}"
    if summary["time_step"] is not None:
        yield "time step", f"{1e3 * summary['time_step']:.3g} ms, set by {summary['time_step_set_by']}"
        points = [f"{point['resolved_frequency']:.3g} Hz under {name}" for name, point in summary["points"].items()]
        yield "resolved frequency", "; ".join([f"{summary['resolved_frequency']:.3g} Hz in the mesh", *points])
        yield "memory", _size(summary["memory"])
    if summary["steps"] is not None:
        yield "disk", f"up to {_size(summary['disk'])}"
        yield "steps", f"{summary['steps']} for {summary['duration']:g} s"
    if summary["run_time"] is not None:
        shaking = f"about {_span(summary['run_time'])} of shaking with --threads {summary['threads']}"
        yield "run time", f"{shaking}, more if soil yields; construction comes on top"
    for name, slip in summary["slips"].items():
        yield "slip body", f"{name}: {slip['area']:.6g} m², {slip['mass'] / 1e3:.6g} t/m"
    if code := summary["code_spectrum"]:
        yield "spectrum", code_statement(code)
    yield from (("read", f"{key} = {reading}") for key, reading in summary["inputs"].items())
    for name, keys in summary["ignored_while_shaking"].items():
        yield "ignored in shaking", f"materials.{name}: {', '.join(keys)}"
    yield from ((name, summary[name]) for name in ("picture", "mesh") if summary[name] is not None)


def code_statement(values: Mapping[str, float]) -> str:
    return "a_g = {ag:.4g} m/s², S = {soil_factor:g}, peak a_g·S = {peak:.4g} m/s²".format(**values)


def _size(size: float) -> str:
    return f"{size / 1e9:.1f} GB" if size >= 1e9 else f"{max(size / 1e6, 1):.0f} MB"


def _span(seconds: float) -> str:
    if seconds >= 5400:
        return f"{seconds / 3600:.1f} h"
    return f"{seconds / 60:.0f} min" if seconds >= 100 else f"{max(seconds, 1):.0f} s"
