import numpy as np
import pytest
import shapely

from meshes import (
    Locator,
    Mesh,
    MeshError,
    check_inside,
    circle_path,
    circle_through,
    cut,
    generate,
    locate,
    polyline_path,
)

SLOPE = [[-30, 0], [0, 0], [40, 20], [80, 20]]
GROUND = shapely.Polygon([[-30, -10], [80, -10], *SLOPE[::-1]])


def jiggled(mesh):
    inner = shapely.contains_xy(GROUND.buffer(-1), *mesh.nodes.T)
    return Mesh(
        mesh.nodes + inner[:, None] * np.random.default_rng(0).uniform(-0.25, 0.25, mesh.nodes.shape), mesh.cells
    )


def triangulated(mesh):
    return Mesh(mesh.nodes, np.vstack([mesh.cells[:, [0, 1, 2, 2]], mesh.cells[~mesh.is_triangle][:, [0, 2, 3, 3]]]))


@pytest.fixture(scope="module", params=[lambda mesh: mesh, jiggled, triangulated], ids=["grid", "jiggled", "triangles"])
def mesh(request):
    return request.param(generate(SLOPE, -10, 2))


PATHS = {
    "circle": circle_path(SLOPE, [12, 38], 43),
    "through nodes": polyline_path(SLOPE, [[-4, 0], [0, -4], [30, -4], [54, 20]]),
    "along the base": polyline_path(SLOPE, [[-10, 0], [-10, -10], [60, -10], [60, 20]]),
    "tension crack": polyline_path(SLOPE, [[3, 5], [7, 1], [47.3, 12], [47.3, 25]]),
    "within two cells": polyline_path(SLOPE, [[50.2, 20], [51, 19.5], [52.5, 20]]),
}


@pytest.mark.parametrize("name", PATHS)
def test_cut_integrates_linear_fields_exactly(mesh, name):
    path = PATHS[name]
    body = shapely.Polygon([*path, [path[-1, 0], 99], [path[0, 0], 99]]).intersection(GROUND)
    rule = cut(mesh, path)
    assert len(np.unique(rule.cells)) == len(rule.cells)
    assert rule.area == pytest.approx(body.area, rel=1e-10)
    moment = np.einsum("ci,cij->j", rule.weights, mesh.nodes[mesh.cells[rule.cells]])
    np.testing.assert_allclose(moment / rule.area, body.centroid.coords[0], rtol=1e-10)
    normals = np.diff(path, axis=0)[:, ::-1] * [1, -1]
    points = np.einsum("qi,qij->qj", rule.path_shape, mesh.nodes[mesh.cells[rule.path_cells]])
    np.testing.assert_allclose(rule.path_normals.sum(axis=0), normals.sum(axis=0), atol=1e-8)
    np.testing.assert_allclose(points.T @ rule.path_normals, (path[1:] + path[:-1]).T @ normals / 2, atol=1e-6)
    assert rule.path_shape.min() > -1e-6


def test_weights_of_half_a_square():
    rule = cut(Mesh([[0, 0], [1, 0], [1, 1], [0, 1]], [[0, 1, 2, 3]]), [[0, 0], [1, 1]])
    np.testing.assert_allclose(rule.weights[0], np.array([3, 1, 3, 5]) / 24)


def test_a_path_along_edges_belongs_to_the_cells_above():
    mesh = generate(SLOPE, -10, 2)
    rule = cut(mesh, polyline_path(SLOPE, [[-10, 0], [-10, -4], [60, -4], [60, 20]]))
    assert set(rule.path_cells) <= set(rule.cells)
    np.testing.assert_allclose(rule.weights.sum(axis=1), mesh.areas[rule.cells])


@pytest.mark.parametrize("radius", [10, 10.5, 30, 3000])
def test_circular_segment_has_its_closed_form_area(radius):
    level, ends = [[-15, 0], [15, 0]], [[10, 0], [-10, 0]]
    angle = 2 * np.arcsin(10 / radius)
    for path in (circle_path(level, *circle_through(*ends, radius), limits) for limits in (None, ends)):
        area = cut(generate(level, -12, 1.3), path).area
        assert area == pytest.approx(radius**2 * (angle - np.sin(angle)) / 2, rel=1e-5)


def test_a_toe_circle_stops_at_its_ends():
    ends = [[0, 0], [50, 20]]
    centre, radius = circle_through(*ends, 90)
    assert centre[0] < 0  # so the circle runs on under the ground in front of the toe
    np.testing.assert_allclose(circle_path(SLOPE, centre, radius, ends)[[0, -1]], ends, atol=1e-9)


def test_paths_may_end_on_a_vertical_face():
    cliff = [[-10, 0], [0, 0], [0, 10], [20, 10]]
    mesh = generate(cliff, -4, 1.3)
    assert cut(mesh, polyline_path(cliff, [[-1, 1], [9, 11]])).area == pytest.approx(32)
    assert cut(mesh, circle_path(cliff, [0, 10], 6)).area == pytest.approx(9 * np.pi, rel=1e-5)


def test_polylines_are_trimmed_snapped_and_turned():
    np.testing.assert_allclose(
        polyline_path(SLOPE, [[60, 19.99], [20, -2], [-8, -2], [-12, 2]])[[0, -1]], [[-10, 0], [60, 20]]
    )


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: circle_through([0, 0], [10, 0], 4), "at least 5 m"),
        (lambda: circle_path(SLOPE, [0, 50], 10), "misses the ground"),
        (lambda: circle_path(SLOPE, [-8, 39], 39.5), "leaves the ground at .* enters it again"),
        (lambda: circle_path(SLOPE, [30, 10], 12), "ends inside the ground"),
        (lambda: circle_path(SLOPE, [60, 40], 35), r"through its side at \(80, "),
        (lambda: circle_path(SLOPE, *circle_through([0, 0], [50, 20], 27), [[0, 0], [50, 20]]), "overhangs"),
        (lambda: polyline_path(SLOPE, [[0, 0], [50, 15]]), r"ends inside the ground at \(50, 15\)"),
        (
            lambda: polyline_path(SLOPE, [[-9, 0], [-6, -1], [0, 2], [30, 2], [50, 20]]),
            r"leaves the ground at \(-4, 0\)",
        ),
        (lambda: polyline_path(SLOPE, [[0, 0], [40, 20]]), "misses the ground"),
        (lambda: check_inside(PATHS["circle"], -3, SLOPE), "below the base"),
        (lambda: check_inside([[0, 0], [90, 20]], -3, SLOPE), "past the side"),
    ],
)
def test_bad_paths_are_refused_with_the_place(make, message):
    with pytest.raises(MeshError, match=message):
        make()


def test_located_points_are_reproduced(mesh):
    points = np.random.default_rng(0).uniform([-30, -10], [80, 20], (3000, 2))
    points = np.vstack([points[shapely.contains_xy(GROUND, *points.T)], mesh.nodes])
    cells, shape = locate(mesh, points)
    np.testing.assert_allclose(np.einsum("pi,pij->pj", shape, mesh.nodes[mesh.cells[cells]]), points, atol=1e-9)
    assert shape.min() > -1e-9


def test_locate_forgives_a_hair_but_no_more(mesh):
    cells, shape = locate(mesh, [[55, 20.01]])
    np.testing.assert_allclose(shape[0] @ mesh.nodes[mesh.cells[cells[0]]], [55, 20])
    for point in ([55, 21], [-500, 900]):
        with pytest.raises(MeshError, match="outside the mesh"):
            locate(mesh, [point])


def test_a_point_outside_stands_for_the_nearest_point_of_the_mesh(mesh):
    points = np.random.default_rng(1).uniform([-60, -30], [110, 50], (2000, 2))
    locator = Locator(mesh)
    assert ((locator.find(points)[0] >= 0) == shapely.contains_xy(GROUND, *points.T)).all()
    nearest = shapely.get_coordinates(shapely.shortest_line(GROUND, shapely.points(points)))[::2]
    np.testing.assert_allclose(locator.interpolate(mesh.nodes @ [1, 2], points), nearest @ [1, 2], atol=1e-9)


def test_a_circle_that_misses_the_toe_by_millimetres_ends_there():
    path = circle_path([[20, 25], [30, 25], [50, 35], [70, 35]], [29.54, 53.643], 28.646)
    assert path[0] == pytest.approx([30, 25], abs=0.01)
