"""`fewave check`."""

from collections.abc import Iterator, Mapping
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from fewave.base.errors import InputError
from fewave.cli.common import Example, Force, Json, ModelFile, Out, Set, Threads, print_json, print_warnings
from fewave.cli.progress import shown_progress

if TYPE_CHECKING:
    from fewave.report.check import Checked

PICTURE = "section.png"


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
    from fewave.base.folder import atomic, check_destination, claimed
    from fewave.base.text import SUMMARY_VERSION, plain
    from fewave.jobs.check import check_model
    from fewave.model import load_for_command
    from fewave.report.check import check_figure
    from fewave.report.page import png

    model = load_for_command(model_file, example, assignments)
    folder = out or Path(f"{example or Path(model.source).stem}-check")
    picture = folder / PICTURE if out or force else _unused_picture(folder)
    check_destination(folder, [picture.name], force)
    if export_mesh is not None:
        _check_mesh_file(export_mesh, force)
    with shown_progress() as progress:
        checked = check_model(model, threads, progress)
    image = png(check_figure(checked))
    with claimed(folder, [picture.name], force):
        if export_mesh is not None:
            _export(checked, export_mesh)
        with atomic(picture) as temporary:
            temporary.write_bytes(image)
    summary = plain({"format_version": SUMMARY_VERSION, **checked.summary, "picture": picture, "mesh": export_mesh})
    print_warnings(summary["warnings"])
    if as_json:
        print_json(summary)
        return
    print(f"{model.title or model.source}: valid for fewave {', '.join(summary['commands'])}\n")
    print("\n".join(f"  {name:<20}{text}" for name, text in _statements(summary)))


def _unused_picture(folder: Path) -> Path:
    """A model is checked again after each change, so the pictures in its own folder are numbered."""
    pictures = (folder / (PICTURE if number == 1 else f"section-{number}.png") for number in count(1))
    return next(picture for picture in pictures if not picture.exists())


def _check_mesh_file(path: Path, force: bool) -> None:
    if path.is_dir():
        raise InputError(f"--export-mesh {path}: this is a folder; name a file such as mesh.msh")
    if path.exists() and not force:
        raise InputError(f"--export-mesh {path}: this file exists; add --force to overwrite it, or choose another name")


def _export(checked: "Checked", path: Path) -> None:
    import meshes

    if checked.section is None:
        raise InputError('--export-mesh: this model has no 2-D mesh; that needs analysis = "slope" and a [mesh]')
    try:
        meshes.write_mesh(checked.section.mesh, path, list(checked.model.materials), checked.section.material)
    except meshes.MeshError as error:
        raise InputError(f"--export-mesh: {error}") from error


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
    yield from ((name, summary[name]) for name in ("picture", "mesh") if summary[name] is not None)


def _size(size: float) -> str:
    return f"{size / 1e9:.1f} GB" if size >= 1e9 else f"{max(size / 1e6, 1):.0f} MB"


def _span(seconds: float) -> str:
    if seconds >= 5400:
        return f"{seconds / 3600:.1f} h"
    return f"{seconds / 60:.0f} min" if seconds >= 100 else f"{max(seconds, 1):.0f} s"
