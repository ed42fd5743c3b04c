import tracemalloc

import numpy as np
import pytest
import shapely

from meshes import MeshError, Zone, assign_zones, column_levels, find_boundary, generate, ground_level, surface_line

INDEN = [[-1500, -177], [0, -177], [761.1, 0], [2300, 0]]
DUMP = [[0, -177], [530, -177], [1061, 0], [761.1, 0]]
SLOPE = [[-30, 0], [0, 0], [40, 20], [80, 20]]
DAM = [[0, 0], [60, 24], [68, 24], [116, 0]]
CORE = [[52, 0], [76, 0], [66, 24], [62, 24]]


def layers(*levels):
    return [Zone(), *(Zone(below=y) for y in levels)]


def by_depth(surface, finest, coarsest, factor):
    # The root warns, and so fails the test, if the mesher asks about a point in the air.
    return lambda p: np.clip(factor * np.sqrt(ground_level(surface, p[:, 0]) - p[:, 1]), finest, coarsest)


SECTIONS = {
    "inden": (INDEN, -800, 10, [Zone(), Zone(DUMP)], [-177]),
    "berms": (
        [[-30, 0], [0, 0], [20, 10], [26, 10], [41, 20], [44, 20], [84, 30], [120, 30]],
        -15,
        2,
        layers(24.3, 13, -4),
    ),
    "layer just above the toe": (SLOPE, -15, 2, layers(0.3)),
    "zoned dam on its base": (DAM, 0, 2, [Zone(), Zone(CORE)]),
    "cliffs": ([[-20, 0], [0, 0], [0, 9], [10, 9], [14, 21], [22, 22], [30, 10], [45, 10]], -8, 1.5, layers(14.2, 4)),
    "gravity dam": ([[0, 0], [0, 30], [5, 30], [26, 0]], 0, 2, layers()),
    "gorge": ([[0, 10], [10, 10], [14, 0], [18, 10], [30, 10]], -6, 1.5, layers(5)),
    "valley": ([[-50, 12], [-30, 12], [-10, 0], [10, 0], [30, 12], [50, 12]], -15, 2.2, layers(6)),
    "map coordinates": (np.add(SLOPE, [5.6e6, 100]), 85, 2, layers(107)),
}
pytestmark = pytest.mark.filterwarnings("error")


def section(surface, base):
    points = np.asarray(surface, dtype=float)
    return shapely.make_valid(shapely.Polygon([[points[0, 0], base], [points[-1, 0], base], *points[::-1]]))


def drawn_areas(surface, base, zones):
    left, areas = section(surface, base), []
    for zone in zones[::-1]:
        top = 1e4 if zone.below is None else zone.below
        region = shapely.box(-1e8, -1e4, 1e8, top) if zone.polygon is None else shapely.Polygon(zone.polygon)
        areas.insert(0, left.intersection(region).area)
        left = left.difference(region)
    return areas


def edges(cells):
    pairs = np.stack([cells, np.roll(cells, -1, axis=1)], axis=-1).reshape(-1, 2)
    return pairs[pairs[:, 0] != pairs[:, 1]]


def longest_edges(mesh):
    corners = mesh.nodes[mesh.cells]
    return np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max(axis=1)


def shared_triangle_edges(mesh):
    pairs = np.sort(edges(mesh.cells[mesh.is_triangle]), axis=1)
    return len(pairs) - len(np.unique(pairs, axis=0))


def assert_conforming(mesh):
    """Cells are convex, and all edges without a twin form the one outline: no hanging node, crack or overlap."""
    corners = mesh.nodes[mesh.cells]
    (ax, ay), (bx, by) = (np.roll(corners, -1, axis=1) - corners).T, (np.roll(corners, 1, axis=1) - corners).T
    assert (ax * by - ay * bx >= 0).all() and (mesh.areas > 0).all()
    _, uses = np.unique(np.sort(edges(mesh.cells), axis=1), axis=0, return_counts=True)
    boundary = find_boundary(mesh)
    assert uses.max() <= 2
    assert (uses == 1).sum() == len(boundary.base) + len(boundary.left) + len(boundary.right) + len(boundary.surface)
    assert len(np.unique(mesh.nodes.round(6), axis=0)) == len(mesh.nodes) == len(np.unique(mesh.cells))


def assert_mirrored(mesh, twin):
    a, b = (points[np.lexsort(points.round(4).T)] for points in (mesh.centroids, twin.centroids * [-1, 1]))
    np.testing.assert_allclose(a, b, rtol=0, atol=1e-7)


@pytest.mark.parametrize("name", SECTIONS)
def test_sections_are_followed_exactly_without_slivers(name):
    surface, base, size, zones, *_ = SECTIONS[name]
    mesh = generate(*SECTIONS[name])
    assert_conforming(mesh)
    np.testing.assert_allclose(
        np.bincount(assign_zones(mesh, zones), mesh.areas), drawn_areas(surface, base, zones), 1e-8
    )
    assert mesh.heights.min() >= 0.45 * size
    assert shared_triangle_edges(mesh) <= ("zoned" in name)  # one pair, across the face of the core
    assert mesh.notices == ()


@pytest.mark.parametrize("graded", [False, True])
@pytest.mark.parametrize("name", list(SECTIONS)[1:])
def test_mirrored_input_gives_the_mirrored_mesh(name, graded):
    surface, base, size, zones = SECTIONS[name]
    flipped = np.multiply(surface, [-1, 1])[::-1]
    twins = [zone if zone.polygon is None else Zone(np.multiply(zone.polygon, [-1, 1])) for zone in zones]
    sizes = [by_depth(line, size, 3 * size, size / 2) if graded else size for line in (surface, flipped)]
    assert_mirrored(generate(surface, base, sizes[0], zones), generate(flipped, base, sizes[1], twins))


def test_inden_is_nearly_a_plain_grid():
    mesh = generate(*SECTIONS["inden"])
    assert len(mesh.cells) == pytest.approx(27_000, rel=0.03)
    assert mesh.is_triangle.mean() < 0.003
    assert mesh.is_triangle[find_boundary(mesh).surface.cells].sum() == 2  # the two tips of the dump


def test_level_ground_is_a_grid_of_exactly_that_size():
    mesh = generate([[0, 0], [7, 0], [30, 0]], -20, 2, layers(-6))
    assert len(mesh.cells) == 150
    np.testing.assert_allclose([mesh.heights, longest_edges(mesh)], 2)


@pytest.mark.parametrize("breaks", [(), (-3.3,), (-5, -5.4, -11.9)])
def test_column_has_the_levels_of_level_ground(breaks):
    mesh = generate([[0, 0], [9, 0]], -21, 1.7, layers(*breaks))
    np.testing.assert_allclose(np.unique(mesh.nodes[:, 1]), column_levels(0, -21, 1.7, breaks))


def test_graded_column_follows_size_and_breaks():
    levels = column_levels(0, -100, lambda y: 1 - y / 10, [-33.3, 5])
    assert {0, -33.3, -100} <= set(levels)
    assert len(levels) - 1 == pytest.approx(10 * np.log(11), abs=1.5)  # ∫ dy / size
    np.testing.assert_allclose(np.diff(levels), 1 - (levels[1:] + levels[:-1]) / 20, rtol=0.2)


@pytest.mark.parametrize("graded", [False, True])
def test_like_ends_have_like_levels_and_level_rows(graded):
    surface = [[-40, 0], [0, 0], [20, 11], [26, 11], [61, 0], [120, 0]]
    mesh = generate(surface, -33, by_depth(surface, 1, 4, 0.8) if graded else 2, layers(-7.7))
    boundary = find_boundary(mesh)
    left, right = (np.unique(mesh.nodes[side.nodes, 1]) for side in (boundary.left, boundary.right))
    np.testing.assert_allclose(left, right)
    beside = mesh.nodes[mesh.cells[np.r_[boundary.left.cells, boundary.right.cells]]]
    assert all(len(set(cell[:, 1].round(9))) == 2 and len(np.unique(cell, axis=0)) == 4 for cell in beside)
    assert graded or all(len(set(cell[:, 0])) == 2 for cell in beside)


def test_a_water_table_is_followed_unless_it_costs_a_sliver():
    assert -3.1 in generate(SLOPE, -15, 2, levels=[-3.1]).nodes[:, 1]
    assert generate(SLOPE, -15, 2, layers(-3), levels=[-3.1, -0.05, 11.1]).heights.min() > 0.9


def test_thin_layers_are_kept_and_named():
    zones = layers(10.5, 10, -5, -5.4)
    mesh = generate(SLOPE, -15, 2.5, zones)
    np.testing.assert_allclose(np.bincount(assign_zones(mesh, zones), mesh.areas), drawn_areas(SLOPE, -15, zones))
    assert "only 0.4 m thick" in mesh.notices[0]


def test_a_cut_off_wall_narrower_than_a_cell_is_kept():
    zones = [Zone(), Zone([[42.8, -9], [43.3, -9], [43.3, 20], [42.8, 20]])]
    mesh = generate(SLOPE, -15, 2, zones)
    assert mesh.areas[assign_zones(mesh, zones) == 1].sum() == pytest.approx(0.5 * 29)


def test_a_hairline_layer_is_left_out_with_a_notice():
    mesh = generate(SLOPE, -15, 2, layers(-5, -5.01))
    assert mesh.heights.min() > 1
    assert "zone 2 has 0 m²" in mesh.notices[0]


@pytest.mark.parametrize("noise", [0.0, 0.08, 0.6])
def test_survey_points_cause_no_slivers(noise):
    x = np.linspace(0, 200, 700)
    surface = np.column_stack([x, 15 * np.tanh((x - 100) / 25) + np.random.default_rng(1).normal(0, noise, 700)])
    mesh = generate(surface, -40, 3, layers(3))
    assert_conforming(mesh)
    assert mesh.heights.min() > 0.45 * 3
    assert mesh.areas.sum() == pytest.approx(section(surface, -40).area, rel=1e-3)
    assert any("misses the surface" in notice for notice in mesh.notices) == (noise > 0.5)


def test_graded_inden_follows_the_size_in_both_directions():
    size, zones = by_depth(INDEN, 3, 18, 0.8), SECTIONS["inden"][3]
    mesh = generate(INDEN, -800, size, zones)
    wanted = size(mesh.centroids)
    assert_conforming(mesh)
    np.testing.assert_allclose(np.bincount(assign_zones(mesh, zones), mesh.areas), drawn_areas(INDEN, -800, zones))
    assert len(mesh.cells) < 1.25 * (mesh.areas / wanted**2).sum()
    assert (mesh.heights / wanted).min() > 0.45
    stretch = longest_edges(mesh) / wanted
    assert np.percentile(stretch, 99.9) < 1.5 and stretch.max() < 2.5  # the longest lie at the tips of the dump
    assert mesh.is_triangle.mean() < 0.04


@pytest.mark.parametrize("soft", [Zone(below=-30), Zone([[-99, -20], [99, -20], [99, -16], [-99, -16]]), Zone(CORE)])
def test_size_may_jump_at_a_zone(soft):
    def size(points):
        return np.where(soft.covers(points), 0.7, 6)

    mesh = generate(SLOPE, -40, size, [Zone(), soft])
    assert_conforming(mesh)
    stretch = longest_edges(mesh) / size(mesh.centroids)
    assert np.percentile(stretch, 95) < 1.5 and stretch.max() < 2.5  # the longest lie along a steep face
    assert mesh.heights.min() > 0.35 * 0.7


def random_section(seed):
    rng = np.random.default_rng(seed)
    points = [[0, 0], [rng.uniform(8, 25), 0]]
    for _ in range(rng.integers(1, 5)):
        rise, run = rng.uniform(3, 12) * rng.choice([1, 1, -1]), rng.choice([0, 0.1, 0.4, 0.7, 1, 1.5, 2, 3, 5])
        x, y = np.add(points[-1], [abs(rise) * run, rise])
        points += [[x, y], [x + rng.uniform(4, 10), y]]
    return np.array(points), min(y for _, y in points) - rng.uniform(5, 20), rng.uniform(1, 3)


@pytest.mark.parametrize("seed", range(30))
def test_any_stepped_surface_is_met_exactly(seed):
    surface, base, size = random_section(seed)
    mesh = generate(surface, base, by_depth(surface, size, 4 * size, size / 1.5) if seed % 3 == 0 else size)
    assert_conforming(mesh)
    meshed = shapely.LineString(surface_line(mesh, find_boundary(mesh)))
    assert shapely.hausdorff_distance(meshed, shapely.LineString(surface)) < 1e-8
    assert mesh.heights.min() > 0.35 * size


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([[0, 0], [5, 1], [4, 2], [9, 2]], -5, 1), r"turns back at \(5, 1\)"),
        (([[0, 0], [5, np.nan]], -5, 1), "point 2 of the surface"),
        (([[0, 0]], -5, 1), "at least 2"),
        ((SLOPE, 1, 1), "not above the base"),
        (([[0, 5], [5, 0], [10, 5]], 0, 1), r"touches the base at \(5, 0\)"),
        ((SLOPE, -5, 0), "positive length"),
        ((SLOPE, -5, lambda p: p[:, 1]), "positive length"),
        ((SLOPE, -5, 1e-3), "choose a larger one"),
        ((SLOPE, -5, 1, [Zone(group="dump")]), "needs a mesh file"),
    ],
)
def test_bad_sections_are_refused(arguments, message):
    with pytest.raises(MeshError, match=message):
        generate(*arguments)


def surveyed(count):
    x = np.linspace(-100, 200, count)
    return np.c_[x, np.interp(x, [0, 75], [0, 30]) + np.random.default_rng(1).normal(0, 0.1, count)].round(4)


def test_the_work_on_a_surveyed_surface_is_linear_in_its_points(monkeypatch):
    """A buffer takes time and memory with the square of its points: 1 GB for 20 000 of these in one piece."""
    sizes, buffer = [], shapely.buffer

    def counted(geometry, *args, **options):
        sizes.extend(np.ravel(shapely.get_num_coordinates(geometry)))
        return buffer(geometry, *args, **options)

    monkeypatch.setattr(shapely, "buffer", counted)
    peaks = []
    for count in (5000, 20_000):
        sizes.clear()
        tracemalloc.start()
        generate(surveyed(count), -30, 10, layers(12))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert 0 < np.square(sizes).sum() < 40 * count
    assert peaks[1] < 4 * peaks[0]


def test_a_surface_that_is_buffered_in_pieces_gives_the_same_mesh(monkeypatch):
    surface = surveyed(2100)
    zones = [*layers(0.1, 12), Zone(polygon=[*surface[1400:], [200, 25], [100, 25]])]
    in_pieces = generate(surface, -30, 10, zones)
    monkeypatch.setattr("meshes.mesher.polylines.WHOLE_POINTS", 10**6)
    whole = generate(surface, -30, 10, zones)
    assert np.array_equal(in_pieces.nodes, whole.nodes) and np.array_equal(in_pieces.cells, whole.cells)
