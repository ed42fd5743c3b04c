"""All further formats, through meshio. This is the only module that knows it."""

import io
import re
from collections.abc import Iterator
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote

import meshio
import numpy as np

from ..mesh import Flags, Ints, Mesh, MeshError
from .assembly import SOLID_CELLS, Listing

# Formats without sets carry a group as a field of zeros and ones whose name begins like this.
GROUP_FIELD = "group:"
WRITER_OPTIONS: dict[str, dict[str, Any]] = {".vtu": {}, ".vtk": {}, ".xdmf": {"data_format": "XML"}}


def read(path: Path) -> Listing:
    """The cells of a file, with groups from its sets and its whole-number cell fields."""
    if not any(path.name.lower().endswith(suffix) for suffix in meshio.extension_to_filetypes):
        raise MeshError("its format is not known: export the mesh from Gmsh (.msh), Abaqus (.inp) or as VTK (.vtu)")
    try:
        # meshio prints its complaints and leaves by sys.exit; on damaged files its readers raise anything at all.
        with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
            return _listing(meshio.read(path))
    except MeshError:
        raise
    except ImportError as error:
        raise MeshError(f"its format needs the package {error.name}: install that, or export a .msh file") from None
    except (Exception, SystemExit) as error:
        reason = "" if isinstance(error, SystemExit) else f" ({str(error)[:100]})"
        raise MeshError(f"it is not a readable {path.suffix} mesh{reason}: export it again") from None


def _listing(source: meshio.Mesh) -> Listing:
    listing = Listing(np.asarray(source.points, dtype=float).reshape(len(source.points), -1))
    if listing.points.shape[1] not in (2, 3):
        raise MeshError("its nodes need two or three coordinates")
    for index, block in enumerate(source.cells):
        members: Ints = np.asarray(block.data, dtype=np.int64)
        groups = listing.node_groups
        if block.dim == 3:
            raise MeshError(SOLID_CELLS)
        if block.dim == 2:
            corners = 3 if "triangle" in block.type else 4 if "quad" in block.type else int(members.shape[1])
            if corners > 4 or not re.fullmatch(r"triangle\d*|quad\d*|polygon", block.type):
                raise MeshError(f"it holds cells of type {block.type}: export triangles or quadrilaterals")
            members, groups = listing.add_cells(members, corners), listing.cell_groups
        for name, chosen in _groups_of_block(source, index):
            groups.setdefault(name, []).append(members[chosen])
    nodes = np.arange(len(listing.points))
    for name, chosen in [*source.point_sets.items(), *_marked(source.point_data)]:
        listing.node_groups.setdefault(name, []).append(nodes[chosen])
    for parts in listing.node_groups.values():
        parts[:] = [nodes[part] for part in parts]
    return listing


def _marked(fields: dict[str, Any]) -> Iterator[tuple[str, Flags]]:
    for name, values in fields.items():
        if name.startswith(GROUP_FIELD):
            yield unquote(name.removeprefix(GROUP_FIELD)), np.ravel(values) != 0


def _groups_of_block(source: meshio.Mesh, index: int) -> Iterator[tuple[str, Ints | Flags]]:
    for name, blocks in source.cell_sets.items():
        if blocks[index] is not None and not name.startswith("gmsh:"):
            yield name, np.asarray(blocks[index], dtype=np.int64)
    fields = {name: np.ravel(blocks[index]) for name, blocks in source.cell_data.items()}
    yield from _marked(fields)
    labels = {
        name: values
        for name, values in fields.items()
        if values.dtype.kind in "iu" and len(values) == len(source.cells[index]) and not name.startswith(GROUP_FIELD)
    }
    for name, values in labels.items():
        if len(distinct := np.unique(values)) <= 1000:  # more are the cells' own numbers
            yield from ((str(k) if len(labels) == 1 else f"{name}={k}", values == k) for k in distinct)


def write(mesh: Mesh, path: Path) -> None:
    """Write one of the formats in `WRITER_OPTIONS`, keeping the order of the cells."""
    changes = np.flatnonzero(np.diff(mesh.is_triangle)) + 1
    blocks = [
        ("triangle", run[:, :3]) if run[0, 2] == run[0, 3] else ("quad", run) for run in np.split(mesh.cells, changes)
    ]
    cell_data = {name: np.split(marks, changes) for name, marks in _marks(mesh.cell_groups, len(mesh.cells)).items()}
    points = np.column_stack([mesh.nodes, np.zeros(len(mesh.nodes))])
    target = meshio.Mesh(points, blocks, _marks(mesh.node_groups, len(points)), cell_data)
    target.write(path, **WRITER_OPTIONS[path.suffix.lower()])


def _marks(groups: dict[str, Ints], count: int) -> dict[str, Ints]:
    return {
        GROUP_FIELD + quote(name): np.isin(np.arange(count), members).astype(np.int32)
        for name, members in groups.items()
    }
