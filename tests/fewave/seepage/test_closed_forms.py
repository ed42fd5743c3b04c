"""Seepage against exact solutions. Each test records its error, which `--junit-xml` shows."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import ellipk

from fewave.model import Model
from fewave.seepage.lines import free_surface, streamlines
from fewave.seepage.solution import solve as solve_seepage


def solve(surface, seepage, permeability=1e-5, base=0, zones=(), size=None):
    """`zones` are pairs of a permeability and the keys of an outline."""
    materials = {f"m{n}": {"permeability": k} for n, k in enumerate([permeability, *(k for k, _ in zones)])}
    layers = [{"material": "m0"}, *({"material": f"m{n}", **outline} for n, (_, outline) in enumerate(zones, 1))]
    section = {"surface": surface, "base": base}
    return solve_seepage(
        Model(section=section, materials=materials, zones=layers, seepage=seepage, mesh={"size": size})
    )


def strip(left, right):
    return {"polygon": [[left, 0], [right, 0], [right, 12], [left, 12]]}


def head_at(solution, points):
    points = np.array(points, dtype=float)
    return solution.pressure_head(points) + points[:, 1]


@pytest.fixture
def within(record_property):
    def check(found, exact, tolerance, scale=None):
        error = float(np.max(np.abs(np.subtract(found, exact)) / np.abs(exact if scale is None else scale)))
        record_property("error", error)
        assert error <= tolerance

    return check


@pytest.mark.parametrize("size", [None, 1.3])
@pytest.mark.parametrize(
    ("length", "tailwater", "exit_height"),
    [(5, 5, 6.6238), (5, 0, 6.3176), (20 / 3, 10 / 6, 5.2941), (10, 0, 3.6824), (10, 2, 3.9396), (20, 0, 1.8561)],
)
def test_charny_and_polubarinova_kochina(length, tailwater, exit_height, size, within):
    summary = solve([[0, 10], [length, 10]], {"left_level": 10, "right_level": tailwater}, size=size).summary
    within(summary["discharge"], 1e-5 * (100 - tailwater**2) / (2 * length), 1.2e-5)
    within(summary["exit_point"], [length, exit_height], 0.007, scale=10)
    within(summary["outflow"], summary["inflow"], 1e-8)


@pytest.mark.parametrize("middle", [1e-11, 1e-6, 10.0])
def test_zones_in_series(middle, within):
    levels = {"left_level": 1.7, "right_level": 10.3}
    summary = solve([[0, 12], [20, 12]], levels, zones=[(middle, strip(7, 11.3))], size=1).summary
    within(summary["discharge"], (10.3**2 - 1.7**2) / (2 * (15.7 / 1e-5 + 4.3 / middle)), 1e-8)
    within(summary["outflow"], summary["inflow"], 1e-8)


def test_anisotropy_shortens_the_dam(within):
    summary = solve([[0, 10], [30, 10]], {"left_level": 10, "right_level": 0}, [9e-5, 1e-5], size=1).summary
    within(summary["discharge"], 9e-5 * 100 / 60, 1e-8)
    within(summary["exit_point"][1], 3.6824, 0.0016, scale=10)


def test_an_anisotropic_sloping_dam_equals_its_isotropic_image(within):
    surface, levels = np.array([[0, 0], [45, 12], [54, 12], [90, 0]]), {"left_level": 10}
    layered, image = solve(surface, levels, [9e-5, 1e-5]).summary, solve(surface / [3, 1], levels, 3e-5).summary
    within(layered["discharge"], image["discharge"], 0.0013)
    within(layered["exit_point"][1], image["exit_point"][1], 0.0025, scale=10)


def test_a_sloping_core_in_open_shells_acts_as_a_dam_of_its_own(within):
    core, levels = [[20, 0], [28, 12], [31, 12], [36, 0]], {"left_level": 10}
    alone = solve(core, levels, 1e-9)
    zoned = solve([[0, 0], [26, 12], [33, 12], [56, 0]], levels, 1e-3, zones=[(1e-9, {"polygon": core})])
    within(zoned.summary["discharge"], alone.summary["discharge"], 0.004)
    within(head_at(zoned, [[28, 3], [32, 2]]), head_at(alone, [[28, 3], [32, 2]]), 0.0025, scale=10)
    assert zoned.pressure_head(np.array([[40, 1.0]])) < 0


@pytest.mark.parametrize("lift", [0, 3])
def test_kozeny(lift, within):
    """The drain lies on the base or, with `lift`, inside the mesh, on top of tight ground."""
    focal, height = 2.0, 10.0
    y = np.linspace(0, height, 25)
    face = np.column_stack([focal * y**2 / (2 * height**2) - height**2 / (2 * focal), y])
    seepage = {"left_level": height, "drains": [{"line": [[0, 0], [5, 0]]}]}
    tight = [(1e-12, {"below": 0})] if lift else []
    solution = solve([*face.tolist(), [-23, 11], [5, 11]], seepage, base=-lift, zones=tight)
    within(solution.summary["discharge"], 1e-5 * focal, 0.0015)
    x, y = max(free_surface(solution.steady), key=len).T
    within(y[x < 0], np.sqrt(focal**2 - 2 * focal * x[x < 0]), 0.02)
    within(solution.summary["exit_point"], [focal / 2, 0], 0.007, scale=height)
    within(solution.summary["drains"], solution.summary["discharge"], 1e-8)
    potential = np.sqrt(2 * focal * np.array([10 + 3j, 20 + 1j, 2 + 2j]))
    within(head_at(solution, [[-10, 3], [-20, 1], [-2, 2]]), potential.real, 0.006)
    for number, line in enumerate(streamlines(solution.steady, 4), 1):
        x, y = line[line[:, 1] > 0.3].T  # at the drain's tip the lines crowd into one cell
        within(np.sqrt(2 * focal * (-x + 1j * y)).imag, focal * number / 4, 0.04, focal)


def test_flow_and_exit_gradient_under_an_impervious_weir(within):
    """Pavlovsky's flat floor of width 10 on a layer 10 deep, under a head of 4."""
    model = Model(
        section={"surface": [[-50, 0], [-5, 0], [-5, 5], [5, 5], [5, 0], [50, 0]], "base": -10},
        materials={"sand": {"permeability": 1e-4}, "concrete": {}},
        zones=[{"material": "concrete"}, {"material": "sand", "below": 0}],
        seepage={"left_level": 4.5, "right_level": 0.5, "impervious": ["concrete"], "exit_length": 3},
    )
    summary = solve_seepage(model).summary
    edge = np.pi * 5 / 20
    modulus = np.tanh(edge) ** 2
    within(summary["discharge"], 1e-4 * 4 * ellipk(1 - modulus) / (2 * ellipk(modulus)), 0.0045)
    spread = quad(lambda x: (np.sinh(np.pi * x / 20) ** 2 - np.sinh(edge) ** 2) ** -0.5, 5, 8)[0]
    within(summary["exit_gradient"], np.pi * 4 * np.cosh(edge) / (40 * ellipk(modulus)) * spread / 3, 0.009)
    assert summary["exit_gradient_point"] == pytest.approx([6.5, 0], abs=0.1)


def test_an_artesian_layer_gives_a_uniform_gradient():
    seepage = {"drains": [{"line": [[0, 0], [8, 0]], "level": 13}]}
    summary = solve([[0, 10], [8, 10]], seepage, size=2).summary
    assert summary["exit_gradient"] == pytest.approx(0.3)
    assert summary["drains"] == pytest.approx([-0.3 * 8e-5])
    assert summary["seepage_force"] == pytest.approx([0, 0.3 * 9810 * 80], abs=1e-3)


@pytest.mark.parametrize(("length", "crest", "size"), [(10, 10, None), (10, 11.3, 1.0), (40, 12, None)])
def test_drawdown_block(length, crest, size, within):
    solution = solve([[0, crest], [length, crest]], {"right_level": 10, "drawdown": {"right_level": 0}}, size=size)
    odd = 2 * np.arange(2000) + 1
    wave, amplitude = odd * np.pi / 20, 80 / (odd * np.pi) ** 2
    for x, y in [(0, 0), (length - 3, 4)]:
        decay = np.exp(wave * (x - length)) * (1 + np.exp(-2 * wave * x)) / (1 + np.exp(-2 * wave * length))
        within(head_at(solution, [[x, y]]), 10 - np.sum(amplitude * np.cos(wave * y) * decay), 3e-4)
    within(
        solution.summary["discharge"], 1e-5 * np.sum(amplitude * (-1.0) ** (odd // 2) * np.tanh(wave * length)), 3e-4
    )
    within(solution.summary["outflow"], solution.summary["inflow"], 1e-8)


def test_a_cover_moves_the_face_to_its_underside(within):
    seepage = {"right_level": 10, "drawdown": {"right_level": 0, "cover": ["m1"]}}
    solution = solve([[0, 12], [13, 12]], seepage, zones=[(1e-1, strip(10, 13))])
    within(head_at(solution, [[0, 0]]), 6.753, 1e-4)
    within(solution.summary["discharge"], 6.753e-5, 0.01)
    assert solution.pressure_head(np.array([[11.5, 3.0]])) == pytest.approx(-3)


def test_morgensterns_rule_gives_the_depth_below_the_exposed_face():
    seepage = {"left_level": 10, "drawdown": {"left_level": 3, "method": "morgenstern"}}
    solution = solve([[-10, 0], [0, 0], [24, 12], [40, 12]], seepage, base=-4, size=1)
    assert head_at(solution, [[-5, -2], [2, -1], [12, 1], [16, 7], [35, 0]]) == pytest.approx([3, 3, 6, 8, 10])
    assert solution.summary["discharge"] is None


def test_flow_parallel_to_a_long_slope_gives_its_factor_of_safety(within):
    """F = (γ′/γsat) tan φ/tan β, from the body forces on a layer that lies on impervious rock."""
    model = Model(
        section={"surface": [[0, 50], [150, 0]], "base": -6},
        materials={"soil": {"permeability": 1e-5, "density": 1800, "saturated_density": 2000}, "rock": {}},
        zones=[{"material": "rock"}, {"material": "soil", "polygon": [[0, 50], [0, 46], [150, -4], [150, 0]]}],
        seepage={"left_level": 50, "right_level": 0, "impervious": ["rock"]},
    )
    solution = solve_seepage(model)
    mesh = solution.mesh
    middle = (mesh.material == 0) & (np.abs(mesh.centroids[:, 0] - 75) < 30)
    force = mesh.areas[middle] @ solution.body_forces.total[middle]
    within((force @ [-1, -3]) / (force @ [3, -1]), 0.5 * 3, 1e-6)


def test_the_exit_gradient_of_a_layered_slope_agrees_with_the_heads_just_inside(within):
    seepage = {"left_level": 10, "right_level": 0, "exit_length": 1}
    layered = solve([[0, 10], [4, 10], [14, 0]], seepage, [4e-5, 1e-5])
    centroids = layered.mesh.centroids
    beside = np.linalg.norm(centroids - layered.summary["exit_gradient_point"], axis=1) < 0.5
    inside = layered.body_forces.gradient[beside & (centroids.sum(axis=1) > 13.9)]
    within(layered.summary["exit_gradient"], np.linalg.norm(inside, axis=1).mean(), 0.005)
