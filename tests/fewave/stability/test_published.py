"""The limit-equilibrium benchmarks and the worked examples of the source papers."""

import csv
import math
import tomllib
from functools import reduce
from itertools import groupby
from operator import getitem

import numpy as np
import pytest

from fewave.jobs.stability import check_stability
from fewave.model import Model
from fewave.stability.methods import prater, vischer
from fewave.stability.methods.borowicka import borowicka
from fewave.stability.methods.inner_forces import closing_error
from fewave.stability.methods.slices import SLICE
from fewave.stability.methods.terms import Circle
from tests.reference import FIGURES

FURTHER = FIGURES / "stability" / "further"
BENCHMARKS = [
    "acads_1a",
    "acads_1c_1d",
    "acads_3b",
    "arai_tagyo_1",
    "fredlund_krahn_1977",
    "loukidis_2003_dry",
    "morgenstern_1963",
]
FACTORS = {name: name for name in ("fellenius", "bishop", "spencer", "borowicka")} | {"janbu_uncorrected": "krey"}


def benchmark_model(section, case, methods, mirror):
    metre = 0.3048 if section["units"].startswith("ft") else 1.0
    density = 1000 / section["gamma_w"]

    def points(rows):
        return [[mirror * x * metre, y * metre] for x, y in rows]

    values = {
        "section": {"surface": points(section["ground"]), "base": section["base_level"] * metre},
        "materials": {
            soil["name"]: {
                "density": soil["gamma"] * density,
                "cohesion": soil["c"] * density * 9.81 * metre,
                "friction_angle": soil["phi_deg"],
                "ru": case.get("ru", 0),
            }
            for soil in section["soils"]
        },
        "zones": [{"material": s["name"], "polygon": points(p)} for s in section["soils"] for p in s["polygons"]],
        "stability": {"methods": methods, "kh": case.get("kh", 0)},
    }
    if "piezometric_line" in case:
        values["section"]["piezometric_line"] = points(case["piezometric_line"])
    if "outside_water_level" in case:
        values["section"]["water_level"] = case["outside_water_level"] * metre
    if (surface := case["surface"]) != "search":
        values["stability"]["search"] = "none"
        if "polyline" in surface:
            values["slips"] = {"s": {"polyline": points(surface["polyline"])}}
        else:
            values["slips"] = {
                "s": {"centre": points([surface["circle"][:2]])[0], "radius": surface["circle"][2] * metre}
            }
    return Model(**values)


def read_benchmark(name):
    return tomllib.loads((FIGURES / "stability" / "benchmarks" / f"{name}.toml").read_text(encoding="utf-8"))


@pytest.mark.parametrize("mirror", [1, -1])
@pytest.mark.parametrize("name", BENCHMARKS)
def test_benchmark_within_half_a_percent(name, mirror):
    section = read_benchmark(name)
    for case in section["cases"][: None if mirror > 0 else 1]:
        expected = {FACTORS[key]: value for key, value in case["recomputed"].items() if key in FACTORS}
        summary = check_stability(benchmark_model(section, case, list(expected), mirror)).summary
        found = summary["critical"] if case["surface"] == "search" else summary["slips"]["s"]
        assert {method: found[method]["factor"] for method in expected} == pytest.approx(expected, rel=5e-3)
        for method in expected:
            if (kh := case["recomputed"].get(f"critical_kh_{method}")) is not None:
                assert found[method]["yield_coefficient"] == pytest.approx(kh, rel=5e-3)


def test_froehlich_and_vischer_on_the_circle_of_fredlund_and_krahn():
    section = read_benchmark("fredlund_krahn_1977")
    model = benchmark_model(section, section["cases"][0], ["froehlich", "vischer"], 1)
    found = check_stability(model).summary["slips"]["s"]
    forms = [found[method][key] for method in found for key in ("factor", "factor_fellenius")]
    assert forms == pytest.approx([1.922, 2.012, 2.035, 1.926], abs=2e-3)


def test_borowicka_above_spencer_is_warned_of():
    section = read_benchmark("acads_3b")
    summary = check_stability(benchmark_model(section, section["cases"][0], ["borowicka"], 1)).summary
    assert ["5.3 % above Spencer's 1.276" in warning for warning in summary["warnings"]] == [True]


def test_praters_tables():
    with (FIGURES / "stability" / "prater_tables.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert len(rows) > 200
    for row in rows:
        case = prater.Case(math.radians(float(row["slope_deg"])), *(float(row[key]) for key in ("tan_phi", "kh", "kv")))
        number = (prater.plane_number if row["surface"] == "plane" else prater.spiral_number)(case)[0]
        if row["Ns_recomputed"]:
            assert number == pytest.approx(float(row["Ns_recomputed"]), abs=2e-5), row
        else:
            assert not number > 1e-5, row
        assert case.is_unbounded or "unbounded" not in row["note"] or "kv = 0 gives" in row["note"], row


def vischer_zones(*rows):
    """Rows of tan φ and the lists of (γ, A, J) above it, with the area under the pressure head last."""
    zones = np.zeros(len(rows), vischer.ZONE)
    for zone, (tan_phi, *areas, (area, inertia)) in zip(zones, rows, strict=True):
        zone["tan_phi"], zone["uplift"], zone["uplift_inertia"] = tan_phi, area, inertia
        zone["weight"], zone["weight_inertia"] = sum(gamma * np.array(moments) for gamma, *moments in areas)
    return zones


def test_vischers_example_a():
    """Vischer (1963), section 8a, in tonnes and metres, with his estimate tan φ/F = 0.6."""
    zones, driving = vischer_zones((0.75, (1.9, 47.9, 5150), (13.6, 1468))), 1.9 * 456
    assert vischer.bishop_moment(zones, 20.0, 0.75 / 0.6) / driving == pytest.approx(1.21, abs=5e-3)
    assert vischer.fellenius_moment(zones, 20.0) / driving == pytest.approx(1.03, abs=5e-3)


def test_vischers_example_b():
    """Vischer (1963), Bild 4, with his estimate F = 1.4."""
    zones = vischer_zones(
        (0.8, (1.0, 12, 118200), (2.35, 311, 1417000), (2.5, 761, 3796000), (546, 2700000)),
        (0.6, (2.35, 861, 820000), (2.5, 398, 819000), (2.25, 1158, 670000), (1581, 1300000)),
    )
    driving = 1382 + 2.35 * 43900 + 2.5 * 70800
    friction = vischer.bishop_moment(zones, 100.0, 1.4)
    zones[1]["cohesion"], zones[1]["xi_from"], zones[1]["xi_to"] = 1.5, -0.54, 0.54
    assert vischer.fellenius_moment(zones, 100.0) / driving == pytest.approx(1.14, abs=5e-3)
    # He works out z(0.54) with b for b/3, and so gets 0.53 for 0.509.
    assert (friction + 1.5 * 100**2 * 2 * 0.53) / driving == pytest.approx(1.42, abs=5e-3)
    assert vischer.bishop_moment(zones, 100.0, 1.4) - friction == pytest.approx(1.5 * 100**2 * 2 * 0.509, rel=1e-3)


# Borowicka, Tabelle 1, in tonnes and metres.
ALPHA = np.radians(5.5 * np.arange(10))
TAN_PHI = np.repeat([0.7, 0.6, 0.5], [3, 4, 3])
PK = np.repeat([0.5, 0.3, 0.0], [3, 4, 3])
WEIGHTS = [0.55, 1.535, 2.272, 2.741, 2.941, 2.883, 2.593, 2.113, 1.494, 0.555]
WATER = [0.2, 0.561, 0.842, 1.04, 1.153, 1.118, 0.716, 0.249, 0, 0]
INERTIA = [0, 0.015, 0.044, 0.083, 0.121, 0.15, 0.168, 0.168, 0.144, 0.093]
LOAD_CASES = [(False, 0.0, 1.424, 1.330), (True, 0.0, 1.190, 1.093), (True, 0.05, 1.064, 0.959)]


@pytest.mark.parametrize(("wet", "kh", "printed", "swedish"), LOAD_CASES)
def test_borowickas_load_cases_from_his_loads(wet, kh, printed, swedish):
    slices = np.zeros(10, SLICE)
    slices["sin"] = slices["rise"] = np.sin(ALPHA)
    slices["cos"] = slices["width"] = np.cos(ALPHA)
    slices["length"], slices["tan_phi"], slices["vertical"] = 1, TAN_PHI, WEIGHTS
    slices["pore"], slices["cohesion"] = wet * np.array(WATER), wet * PK * TAN_PHI
    slices["horizontal"] = np.array(INERTIA) * (kh > 0)
    assert [borowicka(slices, form)[0] for form in (False, True)] == pytest.approx([printed, swedish], abs=6e-4)


@pytest.mark.parametrize(("wet", "kh", "printed", "swedish"), LOAD_CASES)
def test_borowickas_load_cases_from_his_section(wet, kh, printed, swedish):
    path = np.vstack([[0, 0], np.column_stack([np.cos(ALPHA), np.sin(ALPHA)]).cumsum(axis=0)])
    top = path[-1, 1]
    x = np.union1d(path[:, 0], [2 * 2.574])
    table = 0.2 * np.interp(x, *path.T) + 0.8 * np.minimum(x / 2, 2.574)  # w = 0.8 times the depth below the water
    soils = {"top": 9, "middle": 6, "foot": 2}
    model = Model(
        section={"surface": [[-2, 0], [0, 0], [2 * top, top], [12, top]], "base": -1}
        | ({"piezometric_line": np.column_stack([x, table]).tolist()} if wet else {}),
        materials={
            name: {
                "density": 2200,
                "friction_angle": math.degrees(math.atan(TAN_PHI[index])),
                "cohesion": wet * 9810 * PK[index] * TAN_PHI[index],
            }
            for name, index in soils.items()
        },
        zones=[{"material": name, "below": path[index + 1, 1]} for name, index in soils.items()],
        slips={"s": {"polyline": path.tolist()}},
        stability={"methods": ["borowicka"], "kh": kh, "search": "none"},
    )
    found = check_stability(model).summary["slips"]["s"]["borowicka"]
    assert [found["factor"], found["factor_swedish"]] == pytest.approx([printed, swedish], abs=5e-3)


@pytest.mark.parametrize(
    ("kh", "kv", "factors"),
    [
        (0.0, 0.0, [2.087, 2.087, 2.087, 2.087]),
        (0.1, 0.0, [1.522, 1.522, 1.410, 1.415]),
        (0.1, 0.05, [1.460, 1.408, 1.356, 1.360]),
        (0.1, -0.05, [1.593, 1.636, 1.472, 1.478]),
    ],
)
def test_readings_of_pu(slip_of, kh, kv, factors):
    """Without pu, then with pu = 1 in each reading; the values are from an independent calculation."""
    loads = {"kh": kh, "kv": abs(kv), "kv_direction": "up" if kv < 0 else "down"}
    found = [
        slip_of({"section.water_level": 35, "materials.soil.pu": pu}, pu_reading=reading, **loads)["bishop"]["factor"]
        for pu, reading in [(0, "B"), (1, "A"), (1, "B"), (1, "B'")]
    ]
    assert found == pytest.approx(factors, rel=1e-3)


def further_cases():
    """Those without a strength reduction, which are in benchmarks/published_slopes.py."""
    with (FURTHER / "expected.csv").open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if "reduction" not in row["key"] and row["file"] != "acads_4.toml"]
    return [pytest.param(name, list(group), id=name) for name, group in groupby(rows, lambda row: row["file"])]


@pytest.mark.parametrize(("name", "rows"), further_cases())
def test_further_slopes_within_one_per_cent(name, rows):
    summary = check_stability(FURTHER / name).summary
    found = [reduce(getitem, row["key"].split("."), summary) for row in rows]
    assert found == pytest.approx([float(row["expected"]) for row in rows], rel=0.01)


def test_acads_4_has_no_root_with_forces_that_dip_against_the_slope():
    """Published minima lie between 0.683 and 0.707. The surface with a nearly vertical head had 0.644 at −19°."""
    found = check_stability(FURTHER / "acads_4.toml").critical["spencer"]
    assert 0.683 < found.factor < 0.707 and 5 < found.interslice_angle < 12


def test_borowickas_closing_error_and_residual_moment():
    slices = np.zeros(10, SLICE)
    slices["sin"], slices["cos"] = np.sin(ALPHA), np.cos(ALPHA)
    slices["length"], slices["tan_phi"], slices["vertical"] = 1, TAN_PHI, WEIGHTS
    found, _ = closing_error(slices, borowicka(slices, False)[0], Circle(0, 0, 1))
    # He prints 1.233 and 0.025 r; from his own loads the second is 0.0273 r.
    assert [found["closing_error"], found["residual_moment"]] == pytest.approx([1.233, 0.0273], abs=1.1e-3)
