import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from meshes import Mesh, MeshError, Zone, assign_zones, find_boundary, generate, ground_level, surface_line, zone_at

STEP = [[0, 0], [4, 0], [4, 3], [10, 3]]


def test_measures_of_a_trapezoid_and_a_triangle():
    mesh = Mesh([[0, 0], [4, 0], [1, 3], [0, 3], [4, 3]], [[0, 1, 2, 3], [1, 4, 2, 2]])
    np.testing.assert_allclose(mesh.areas, [7.5, 4.5])
    np.testing.assert_allclose(mesh.centroids, [[1.4, 1.2], [3, 2]])
    np.testing.assert_allclose(mesh.heights, [7.5 / 18**0.5, 3 / 2**0.5])
    assert mesh.describe(1) == "cell 2 at (3, 2)"


def test_later_zones_cover_earlier_ones():
    zones = [Zone(below=0), Zone([[0, -1], [2, -1], [2, 1], [0, 1]])]
    assert zone_at(zones, [[5, -1], [1, -0.5], [5, 1]]).tolist() == [0, 1, -1]


def test_zones_by_group_and_their_faults():
    mesh = replace(generate([[0, 0], [2, 0]], -1, 1), cell_groups={"Sand": np.array([1]), "7": np.array([0])})
    assert assign_zones(mesh, [Zone(group=7), Zone(group="sand")]).tolist() == [0, 1]
    with pytest.raises(MeshError, match="'clay'; it has 'Sand', '7'"):
        assign_zones(mesh, [Zone(group="clay")])
    with pytest.raises(MeshError, match=r"material to cell 1 at \(.*, -0.5\)"):
        assign_zones(mesh, [Zone(group="Sand")])
    with pytest.raises(MeshError, match="crosses itself"):
        Zone([[0, 0], [1, 1], [1, 0], [0, 1]])


def test_ground_level_is_the_top_of_a_vertical_face():
    assert ground_level(STEP, [3.9, 4, 99]).tolist() == [0, 3, 3]
    assert ground_level(np.multiply(STEP, [-1, 1]), -4) == 3


def test_boundary_runs_counter_clockwise_and_counts_faces_as_surface():
    mesh = generate(STEP, -2, 1)
    boundary = find_boundary(mesh)
    for part, travel in {"base": [10, 0], "right": [0, 5], "surface": [-10, -3], "left": [0, -2]}.items():
        edges = getattr(boundary, part)
        np.testing.assert_allclose(np.diff(mesh.nodes[edges.nodes], axis=1).sum(axis=(0, 1)), travel)
        assert (edges.nodes[1:, 0] == edges.nodes[:-1, 1]).all()
        assert all(set(nodes) <= set(mesh.cells[cell]) for nodes, cell in zip(edges.nodes, edges.cells, strict=True))
    assert surface_line(mesh, boundary)[[0, 4, 7, -1]].tolist() == STEP


def test_boundary_by_groups():
    mesh = generate(STEP, -2, 1)
    x, y = mesh.nodes.T
    groups = {"rock": (y == -2) | (x == 0), "east": x == 10, "crest": y == 3, "inner": (x == 5) & (y == 0)}
    mesh = replace(mesh, node_groups={name: np.flatnonzero(chosen) for name, chosen in groups.items()})

    def counts(**names):
        return [len(part) for part in vars(find_boundary(mesh, **names)).values()]

    assert counts(base="rock", sides=["east"]) == [12, 0, 5, 13]
    assert counts(sides=[]) == [10, 0, 0, 20]
    assert counts(surface="crest") == [10, 2, 5, 6]
    with pytest.raises(MeshError, match="holds no edge"):
        counts(base="inner")


def test_an_overhang_is_seen_from_above():
    mesh = Mesh(
        [[0, 0], [2, 0], [4, 0], [4, 1], [2, 1], [0, 1], [3, 3], [0, 3]], [[0, 1, 4, 5], [1, 2, 3, 4], [5, 4, 6, 7]]
    )
    assert ground_level(surface_line(mesh, find_boundary(mesh)), [2.5, 3.5]).tolist() == [3, 1]


def test_import_leaves_the_heavy_libraries_alone():
    code = "import sys, meshes; sys.exit(bool({'meshio', 'scipy', 'numba', 'fewave'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
