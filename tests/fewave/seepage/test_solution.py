"""What must hold for any section: balance, symmetry, still water, and messages for bad input."""

import functools

import numpy as np
import pytest

import meshes
from fewave.base.errors import ComputationError, InputError
from fewave.model import Model, load_for_command
from fewave.section.meshing import MeshedSection
from fewave.section.water import Hydrostatic
from fewave.seepage import network, water_of
from fewave.seepage.solution import solve as solve_seepage
from fewave.seepage.triangles import Triangles

SURFACE = [[-10, 0], [0, 0], [25, 10], [30, 10], [50, 0], [60, 0]]


def dam(seepage, surface=SURFACE, soil=None, **values):
    soil = {"permeability": 1e-5} if soil is None else soil
    values = {"section": {"surface": surface, "base": -3}, "materials": {"fill": soil}, "mesh": {"size": 1}} | values
    return Model(seepage=seepage, **values)


@functools.cache
def example(name):
    return solve_seepage(load_for_command(None, name, None))


def scattered(surface, base, count):
    surface, random = np.array(surface, dtype=float), np.random.default_rng(1)
    x = random.uniform(surface[0, 0], surface[-1, 0], count)
    return np.column_stack([x, random.uniform(base, np.interp(x, *surface.T))])


@pytest.mark.parametrize("name", ["dam", "drawdown"])
def test_body_forces_equal_total_weight_plus_boundary_water_pressure(name, record_property):
    """On a block that cuts through the upstream slope and the core, by quadrature of `pressure_head` alone."""
    solution = example(name)
    mesh, materials = solution.mesh, list(solution.problem.model.materials.values())
    block = (mesh.centroids[:, 0] < 78) & (mesh.centroids[:, 1] > -4)
    corners = mesh.nodes[mesh.corners[block]]
    shares = np.random.default_rng(2).dirichlet([1, 1, 1], 12)
    wet = solution.pressure_head(np.einsum("qi,tij->tqj", shares, corners)).reshape(-1, 12) > 0
    dry_density, wet_density = np.array([(m.dry_density, m.wet_density) for m in materials])[mesh.material[block]].T
    weight = 9.81 * mesh.areas[block] @ np.where(wet.T, wet_density, dry_density).mean(axis=0)
    edges = np.stack([mesh.corners[block], np.roll(mesh.corners[block], -1, axis=1)], axis=-1).reshape(-1, 2)
    outline = set(map(tuple, edges.tolist())) - set(map(tuple, edges[:, ::-1].tolist()))
    start, end = mesh.nodes[np.array(list(outline)).T]
    pressure = np.mean(
        [solution.pressure_head(start + t * (end - start)).clip(0) for t in (0.125, 0.375, 0.625, 0.875)], 0
    )
    expected = 9810 * pressure @ ((end - start)[:, ::-1] * [-1, 1]) - [0, weight]
    found = mesh.areas[block] @ solution.body_forces.total[block]
    record_property("error", np.abs(found / expected - 1).max())
    assert found == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("name", ["dam", "drawdown"])
def test_the_pore_pressure_on_the_surface_is_that_of_the_open_water(name):
    solution = example(name)
    x = np.linspace(-40, 180, 1000)
    y = np.interp(x, *solution.section.surface.T)
    found = solution.pressure_head(np.column_stack([x, y + 1e-7])).clip(0)
    assert found == pytest.approx((solution.open_level(x) - y).clip(0), abs=1e-6)
    assert solution.summary["warnings"] == []


@pytest.mark.parametrize(
    "seepage", [{"left_level": 6.3, "right_level": 6.3}, {"left_level": 6.3, "right_level": 6.3 + 1e-12}]
)
def test_still_water_is_hydrostatic_above_and_below_its_level(seepage):
    solution = solve_seepage(dam(seepage, soil={"permeability": [1e-4, 1e-6]}))
    points = scattered(SURFACE, -3, 5000)
    assert solution.pressure_head(points) == pytest.approx(6.3 - points[:, 1], abs=1e-7)
    assert (solution.summary["discharge"], solution.summary["exit_point"]) == (0, None)
    assert "no water flows" in solution.warnings[0]


def test_a_mirrored_and_moved_dam_has_the_same_flow():
    one = solve_seepage(dam({"left_level": 9, "right_level": 1})).summary
    section = {"surface": np.array(SURFACE) * [-1, 1] + [2.5e6, 800], "base": 797}
    other = solve_seepage(dam({"left_level": 801, "right_level": 809}, section=section)).summary
    assert other["discharge"] == pytest.approx(one["discharge"], rel=2e-6)
    assert other["exit_point"] == pytest.approx([2.5e6 - one["exit_point"][0], 800 + one["exit_point"][1]], abs=1e-4)


def test_an_emptied_cover_has_no_excess_pressure_at_the_new_shore():
    x = np.linspace(16, 20, 200)
    points = np.column_stack([x, x / 3 - 0.02])
    assert example("drawdown").pressure_head(points) == pytest.approx(6 - points[:, 1], abs=1e-6)


def test_a_drawdown_by_nothing_changes_nothing():
    solution = solve_seepage(dam({"left_level": 9, "drawdown": {"left_level": 9}}))
    assert solution.head == pytest.approx(solution.heads["steady"], abs=1e-6)
    assert solution.summary["discharge"] == pytest.approx(solution.summary["before_drawdown"]["discharge"])


@pytest.mark.parametrize("seed", range(4))
def test_random_zones_converge_at_a_contrast_of_a_million(seed):
    random = np.random.default_rng(seed)
    materials = {
        name: {"permeability": [k, k / random.choice([1, 10])]}
        for name, k in zip("abc", random.permutation([1e-3, 1e-6, 1e-9]), strict=True)
    }
    foot = random.uniform(12, 30)
    core = [[foot, -2], [foot + 8, -2], [29, 10], [26, 10]]
    zones = [{"material": "a"}, {"material": "b", "below": random.uniform(0, 4)}, {"material": "c", "polygon": core}]
    solution = solve_seepage(dam({"left_level": 9, "right_level": -1}, materials=materials, zones=zones))
    assert solution.summary["outflow"] == pytest.approx(solution.summary["inflow"], rel=1e-6)
    heads = solution.head[solution.steady.wet]
    assert heads.min() >= -1 - 1e-6 and heads.max() <= 9 + 1e-6


def test_a_lake_in_the_middle_leaks_to_both_sides_alike():
    canal = [[-30, 0], [-15, 8], [-10, 8], [-4, 4], [4, 4], [10, 8], [15, 8], [30, 0]]
    whole = solve_seepage(dam({"lakes": [{"x": 1, "level": 7}]}, canal))
    half = solve_seepage(dam({"lakes": [{"x": 1, "level": 7}]}, [[0, 4], *canal[4:]]))
    assert whole.summary["discharge"] == pytest.approx(2 * half.summary["discharge"], rel=5e-4)
    assert (whole.open_level(np.array([-20, -8, 8, 20])) == 7).tolist() == [False, True, True, False]


def test_a_lake_keeps_its_level_past_the_shore_but_not_past_a_wall():
    solution = solve_seepage(dam({"left_level": 6}, [[0, 0], [20, 10], [20, 2], [30, 2]]))
    assert (solution.open_level(np.array([0, 12, 19.9, 20, 25])) == 6).tolist() == [True, True, True, False, False]
    assert solution.pressure_head(np.array([[20, 3.0]])) <= 1e-9


def test_a_drain_of_a_material_equals_an_open_end():
    zones = [{"material": "fill"}, {"material": "filter", "polygon": [[10, -3], [12, -3], [12, 7], [10, 7]]}]
    materials = {"fill": {"permeability": 1e-5}, "filter": {}}
    seepage = {"left_level": 7, "drains": [{"material": "filter"}]}
    summary = solve_seepage(dam(seepage, [[0, 7], [15, 7]], materials=materials, zones=zones)).summary
    assert summary["drains"] == pytest.approx([5e-5], rel=1e-8)


def test_a_drain_under_the_tailwater_takes_its_level():
    drains = [{"line": [[40, 0], [50, 0]]}]
    solution = solve_seepage(dam({"left_level": 9, "right_level": 2, "drains": drains}))
    assert solution.pressure_head(np.array([[42, 0.0]])) == pytest.approx(2, abs=1e-8)


def test_points_beside_a_narrow_trench_are_found():
    surface = [[0, 10], [10, 10], [10, 1], [10.05, 1], [10.05, 10], [20, 10]]
    solution = solve_seepage(dam({"left_level": 9}, surface))
    mesh, points = solution.mesh, scattered(surface, -3, 100_000)
    assert mesh.locator.interpolate(mesh.nodes @ [1, 2], points) == pytest.approx(points @ [1, 2], abs=1e-6)


def test_water_of_solves_only_when_the_model_asks():
    assert isinstance(water_of(dam(None)), Hydrostatic)
    assert water_of(dam({"left_level": 9})).open_level(np.array([0.0])) == 9


def test_the_table_survives_a_round_trip():
    model = load_for_command(None, "drawdown", ["seepage.lakes=[{x=170, level='10 cm'}]"])
    assert Model.from_values(model.values()).seepage == model.seepage


def test_failure_to_converge_is_reported(monkeypatch):
    monkeypatch.setattr(network, "MAX_ITERATIONS", 2)
    with pytest.raises(ComputationError, match=r"did not converge.*near \("):
        solve_seepage(dam({"left_level": 9}))


@pytest.mark.parametrize(
    ("seepage", "values", "message"),
    [
        ({"left_level": 9}, {"soil": {}}, r"materials\.fill\.permeability: this value is missing"),
        (None, {}, "no boundary has a given head"),
        ({}, {}, "no boundary has a given head"),
        ({"left_level": -4}, {}, "no boundary has a given head"),
        ({"left_level": 9, "right_level": 10.5}, {}, "right_level.*above the crest"),
        ({"left_level": 9, "impervious": ["fil"]}, {}, "did you mean 'fill'"),
        ({"left_level": 9, "impervious": ["fill"]}, {}, "names every material"),
        ({"left_level": 9, "drains": [{"line": [[0, 20], [5, 20]]}]}, {}, r"drains\[1\].*nowhere"),
        ({"left_level": 9, "drains": [{}]}, {}, "exactly one"),
        ({"left_level": 9, "drawdown": {"left_level": 9.5}}, {}, "above the level before"),
        ({"left_level": 9, "drawdown": {"right_level": 0}}, {}, "right_level: this value is missing"),
        ({"left_level": 9, "lakes": [{"x": 2, "level": 5}]}, {}, "no ground parts"),
        ({"lakes": [{"x": 27, "level": 5}]}, {}, "not above the ground"),
        ({"left_level": 9}, {"gravity": 0}, "gravity"),
        ({"left_level": 9}, {"mesh": {"size": 1e-3}}, "too many cells"),
        ({"left_level": 9}, {"points": {"P": [0, 30]}}, r"points\.P.*outside"),
    ],
)
def test_bad_input_names_its_cause(seepage, values, message):
    with pytest.raises(InputError, match=message):
        solve_seepage(dam(seepage, **values))


def test_a_mesh_file_gives_charnys_discharge(tmp_path):
    nodes = [(0, 0), (6, 0), (10, 0), (10, 10), (3, 10), (0, 10)]
    lines = ["*NODE", *(f"{n}, {x}, {y}" for n, (x, y) in enumerate(nodes, 1))]
    lines += ["*ELEMENT, TYPE=CPE4", "1, 1, 2, 5, 6", "*ELEMENT, TYPE=CPE3", "2, 2, 3, 4", "3, 2, 4, 5"]
    (tmp_path / "dam.inp").write_text("\n".join(lines))
    model = dam({"left_level": 10, "right_level": 0}, section={}, mesh={"file": tmp_path / "dam.inp"})
    summary = solve_seepage(model).summary
    assert summary["discharge"] == pytest.approx(5e-5, rel=1e-3)
    assert summary["exit_point"] == pytest.approx([10, 3.6824], abs=0.03)


def test_a_collapsed_quadrilateral_becomes_one_triangle():
    mesh = meshes.Mesh(np.array([[0, 0], [2, 0], [1, 1], [1, 1.0]]), np.array([[0, 1, 2, 3]]))
    triangles = Triangles.of(MeshedSection(mesh, meshes.find_boundary(mesh), np.array([0]), mesh.nodes[[0, 2, 1]], 0))
    assert (triangles.areas.tolist(), len(triangles.nodes), len(triangles.rim)) == ([1], 3, 2)


def test_an_end_that_drains_a_pervious_layer_is_warned_of_and_can_be_closed():
    def solved(**ends):
        materials = {"fill": {"permeability": 1e-7}, "gravel": {"permeability": 1e-4}}
        zones = [{"material": "fill"}, {"material": "gravel", "below": -1.5}]
        seepage = {"left_level": 8, "right_level": 0, **ends}
        return solve_seepage(dam(seepage, materials=materials, zones=zones, mesh={"size": 1.5}))

    by_default, closed = solved(), solved(closed_ends=["right"])
    assert any('closed_ends = ["right"]' in warning and "would rise" in warning for warning in by_default.warnings)
    assert closed.warnings == solved(closed_ends=[]).warnings == []
    at_end = closed.mesh.nodes[:, 0] == 60
    assert not closed.steady.outflow[at_end & (closed.mesh.nodes[:, 1] < -0.01)].round(15).any()
    under_toe = np.array([[50, -2.5]])
    assert closed.pressure_head(under_toe) > by_default.pressure_head(under_toe) + 4
