"""The open lines of a DXF drawing, through the optional ezdxf."""

import io
import re
from typing import Any

import numpy as np

from signals.errors import SignalError
from signals.series import Array
from signals.text import decode

_SAGITTA = 1e-4  # of a line's extent: how far a chord may lie from its arc


def is_dxf(content: bytes) -> bool:
    if re.match(rb"AC10\d\d\0", content):
        raise SignalError("this is a DWG drawing; save it as DXF")
    return bool(re.match(rb"AutoCAD Binary DXF|(?:\xef\xbb\xbf)?(?:\s*999\s+[^\r\n]*)*\s*0\s+SECTION", content[:4000]))


def read_polylines(content: bytes) -> tuple[list[tuple[str, Array]], float | None]:
    """Layer and (n, 2) points of each open line in the model space, and the metres in the drawing's unit if it has one.

    Lines of one layer that meet end to end are joined. Arcs become chords.
    """
    try:
        from ezdxf import path, units
        from ezdxf.enums import InsertUnits
    except ImportError:
        raise SignalError("DXF drawings need ezdxf; install it with: pip install ezdxf") from None
    import shapely

    pieces: dict[str, list[Any]] = {}
    try:
        drawing = _load(content)
        for entity in drawing.modelspace().query("LWPOLYLINE POLYLINE LINE ARC SPLINE"):
            if entity.dxftype() == "POLYLINE" and not (entity.is_2d_polyline or entity.is_3d_polyline):
                continue
            if len(line := path.make_path(entity)):
                extent = np.ptp(np.array(line.control_vertices()), axis=0).max()
                points = _in_plane(np.array(list(line.flattening(_SAGITTA * extent))))
                pieces.setdefault(entity.dxf.layer, []).append(shapely.LineString(points))
        has_unit = b"$INSUNITS" in content and drawing.units
        metres = units.conversion_factor(drawing.units, InsertUnits.Meters) if has_unit else None
    except SignalError:
        raise
    except Exception as error:  # ezdxf passes on whatever a damaged entity raises
        raise SignalError("not readable as a DXF drawing; it may be cut off: export it again") from error
    return [
        (layer, shapely.get_coordinates(line))
        for layer, parts in pieces.items()
        for line in shapely.get_parts(shapely.line_merge(shapely.multilinestrings(parts)))
        if not line.is_closed
    ], metres and float(f"{metres:.9g}")


def _load(content: bytes) -> Any:
    from ezdxf.document import Drawing
    from ezdxf.lldxf.tagger import binary_tags_loader

    if content.startswith(b"AutoCAD Binary"):
        return Drawing.load(binary_tags_loader(content))
    lines, tags = (line.strip() for line in decode(content).split("\n")), []
    lacks_markers, entity = b"AcDbPolyline" not in content, ""
    for code in filter(None, lines):
        value = next(lines)
        entity = value if code == "0" else entity
        if lacks_markers and (entity, code) == ("LWPOLYLINE", "90"):  # small programs leave out what ezdxf needs
            tags.append("100\nAcDbEntity\n100\nAcDbPolyline")
        tags.append(f"{code}\n{value}")
    return Drawing.read(io.StringIO("\n".join(tags) + "\n"))


def _in_plane(points: Array) -> Array:
    """A section is drawn in x and y, or stands upright in x and z."""
    _, in_y, in_z = np.ptp(points, axis=0) > 1e-9 * np.ptp(points, axis=0).max()
    if in_y and in_z:
        raise SignalError("a line of the DXF drawing lies in space or in plan; export the section's own view")
    return points[:, [0, 2 if in_z else 1]]
