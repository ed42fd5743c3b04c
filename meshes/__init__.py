"""Plane meshes of a ground section: generation, import and export, boundaries, slip paths and clipping."""

from .boundary import Boundary, Edges, find_boundary, surface_line
from .circles import circles_by_thickness, ground_between
from .clipping import Cut, cut
from .files.formats import read_mesh, write_mesh
from .mesh import Mesh, MeshError
from .mesher.generation import generate
from .mesher.sizing import column_levels
from .paths import check_inside, circle_path, circle_through, polyline_path
from .sampling import Locator, locate
from .surface import ground_level
from .zones import Zone, assign_zones, zone_at

__all__ = [
    "Boundary",
    "Cut",
    "Edges",
    "Locator",
    "Mesh",
    "MeshError",
    "Zone",
    "assign_zones",
    "check_inside",
    "circle_path",
    "circle_through",
    "circles_by_thickness",
    "column_levels",
    "cut",
    "find_boundary",
    "generate",
    "ground_between",
    "ground_level",
    "locate",
    "polyline_path",
    "read_mesh",
    "surface_line",
    "write_mesh",
    "zone_at",
]
