"""Reading and writing a mesh in the format that suits the file."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from numpy.typing import ArrayLike

from ..mesh import Ints, Mesh, MeshError
from . import abaqus, gmsh
from .assembly import Listing, assemble
from .text import check_file

TEXT_WRITERS = {".msh": gmsh.write, ".inp": abaqus.write}


def read_mesh(path: str | os.PathLike[str], unit: float | None = None) -> Mesh:
    """Read a plane mesh from a Gmsh or Abaqus file, or from any other that meshio reads.

    `unit` is the length [m] of the file's unit. Without it that is the metre, with a notice where this is unlikely.
    """
    try:
        check_file(Path(path))
        return assemble(_listing(Path(path)), unit)
    except MeshError as error:
        raise MeshError(f"{path}: {error}") from None
    except OSError as error:
        raise MeshError(f"{path}: it cannot be read ({error.strerror})") from None


def _listing(path: Path) -> Listing:
    with path.open("rb") as file:
        start = file.read(4096)
    if gmsh.is_gmsh(start):
        return gmsh.read(path.read_bytes())
    if path.suffix.lower() == ".inp":
        return abaqus.read(path)
    if path.suffix.lower() == ".msh" and not start.lstrip().startswith(b"("):  # ANSYS uses the extension too
        raise MeshError("it does not begin with $MeshFormat: export the mesh in Gmsh's format 2.2 or 4.1")
    from . import others

    return others.read(path)


def write_mesh(
    mesh: Mesh,
    path: str | os.PathLike[str],
    zone_names: Sequence[str] | None = None,
    zone_of_cell: ArrayLike | None = None,
) -> None:
    """Write the mesh and its groups as .msh, .inp, .vtu, .vtk or .xdmf, replacing any file of that name.

    `zone_of_cell` gives each cell's index in `zone_names`. Each name becomes a group of cells.
    """
    from . import others

    target = Path(path)
    suffix, known = target.suffix.lower(), [*TEXT_WRITERS, *others.WRITER_OPTIONS]
    if suffix not in known:
        raise MeshError(f"{path}: a mesh cannot be written in this format; end the name in one of {', '.join(known)}")
    mesh = replace(mesh, cell_groups=mesh.cell_groups | _zone_groups(len(mesh.cells), zone_names, zone_of_cell))
    for name in [*mesh.cell_groups, *mesh.node_groups]:
        if not name or '"' in name or "$" in name or not name.isprintable():
            raise MeshError(f'{path}: the group name {name!r} cannot be written; use one line without " and $')
    try:
        with TemporaryDirectory(dir=target.parent) as folder:  # a failure leaves no half-written file
            draft = Path(folder, "mesh" + suffix)
            if suffix in TEXT_WRITERS:
                draft.write_text(TEXT_WRITERS[suffix](mesh), encoding="utf-8", newline="\n")
            else:
                others.write(mesh, draft)
            draft.replace(target)
    except OSError as error:
        raise MeshError(f"{path}: it cannot be written ({error.strerror})") from None


def _zone_groups(count: int, names: Sequence[str] | None, zone_of_cell: ArrayLike | None) -> dict[str, Ints]:
    if names is None and zone_of_cell is None:
        return {}
    zones = np.asarray(zone_of_cell)
    if zones.shape != (count,) or zones.dtype.kind not in "iu" or (names is not None and zones.max() >= len(names)):
        raise MeshError("zone_of_cell must give each cell's index in zone_names")
    labels = [f"zone {k + 1}" for k in range(zones.max() + 1)] if names is None else list(names)
    groups = {
        name: np.flatnonzero(np.isin(zones, [k for k, other in enumerate(labels) if other == name])) for name in labels
    }
    return {name: cells for name, cells in groups.items() if cells.size}
