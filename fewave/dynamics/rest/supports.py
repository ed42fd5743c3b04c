"""What holds the ground: while it is built, and while it shakes."""

import numpy as np

import meshes
from constitutive import Elastic, Moduli
from fewave.dynamics.rest.loads import outward_normals
from fewave.dynamics.site.site import Site
from fewave.section.water import WATER_DENSITY
from fewave.solver.grid import Supports


def _nodes(site: Site, edges: list[meshes.Edges]) -> np.ndarray:
    """Whether each node moves with a node of these edges."""
    marked = np.zeros(len(site.body.points), bool)
    for each in edges:
        marked[site.body.owner[each.nodes]] = True
    return marked[site.body.owner]


def held_at_rest(site: Site) -> np.ndarray:
    """(nodes, 2): the base is fixed, and the sides and the free-field columns are on rollers."""
    base = _nodes(site, [site.base_edges])
    on_rollers = _nodes(site, site.sides)
    on_rollers[site.body.free_field.column_nodes] = True
    return np.column_stack([base | on_rollers[site.body.owner], base])


def shaking_supports(site: Site, rim: np.ndarray, moduli: Moduli) -> Supports:
    boundaries, body = site.model.boundaries, site.body
    held = np.zeros((len(body.points), 2), bool)
    base_dashpot, side_dashpot, added_mass = np.zeros((3, len(rim), 3))
    if boundaries.base == "rigid":
        held[_nodes(site, [site.base_edges])] = True
    else:
        shear, compression = rock_impedances(site)
        base_dashpot += _on_edges(site, rim, site.base_edges, compression, shear)
    if boundaries.sides == "shear":
        held[_nodes(site, site.sides), 1] = True
    if boundaries.sides == "free-field":
        for side in site.sides:
            density, constrained = body.density[side.cells], (moduli.constrained + body.water_modulus)[side.cells]
            compression, shear = np.sqrt(density * constrained), np.sqrt(density * moduli.shear[side.cells])
            side_dashpot += _on_edges(site, rim, side, compression, shear)
    if site.model.water.added_mass:
        added_mass += lake_mass(site, rim)
    return Supports(held[rim], added_mass, base_dashpot, side_dashpot, boundaries.sides == "free-field")


def rock_impedances(site: Site) -> tuple[float, float]:
    """ρ·vs and ρ·vp of the half-space."""
    rock = site.model.boundaries.rock
    assert rock is not None
    lame = Elastic(2 * rock.density * rock.vs**2 * (1 + rock.nu), rock.nu).constants()
    return rock.density * rock.vs, float(np.sqrt(rock.density * (lame.first + 2 * lame.shear)))


def lake_mass(site: Site, nodes: np.ndarray) -> np.ndarray:
    """(nodes, 3) added mass: Westergaard's (1933) 7/8 ρ √(H z) per unit area, normal to the face (Kuo 1982).

    z is the depth under the lake's level, and H the depth of the lake that wets the face.
    """
    edges = site.surface_edges
    x, y = site.true_points[edges.nodes].transpose(2, 0, 1)
    depth = site.water.open_level(x.mean(axis=1))[:, None] - y
    deep, shallow = np.maximum(depth.max(axis=1), 0), np.maximum(depth.min(axis=1), 0)
    rise = np.ptp(depth, axis=1)
    mean_root = np.where(rise > 1e-6, (deep**1.5 - shallow**1.5) / (1.5 * np.maximum(rise, 1e-6)), np.sqrt(deep))
    # Each stretch of wet edges is one lake. A free-field column shares the lake that is nearest to it.
    order = np.argsort(x.mean(axis=1), kind="stable")
    lake = np.empty(len(order), int)
    lake[order] = np.cumsum(deep[order] == 0)
    lake_depth = np.zeros(lake.max() + 1)
    np.maximum.at(lake_depth, lake, deep)
    return _on_edges(site, nodes, edges, 7 / 8 * WATER_DENSITY * np.sqrt(lake_depth[lake]) * mean_root, 0.0)


def _on_edges(
    site: Site, nodes: np.ndarray, edges: meshes.Edges, normal: np.ndarray | float, tangential: np.ndarray | float
) -> np.ndarray:
    """(nodes, 3): lump normal · n⊗n + tangential · t⊗t, given per unit length, at the owners of the edges' nodes."""
    nx, ny = outward_normals(site.body.points, edges).T
    xx, yy, xy = (
        normal * nx**2 + tangential * ny**2,
        normal * ny**2 + tangential * nx**2,
        (normal - tangential) * nx * ny,
    )
    halves = np.column_stack([xx, yy, xy]) / (2 * np.hypot(nx, ny))[:, None]
    owners = site.body.owner[edges.nodes].ravel()
    return np.column_stack([np.bincount(owners, np.repeat(half, 2), len(site.body.points))[nodes] for half in halves.T])
