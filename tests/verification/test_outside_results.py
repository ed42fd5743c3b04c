"""Against other programs: OpenSees, a separate integration of the soil laws, and pyStrata."""

import numpy as np
import pytest

import fewave
import signals
from tests.cases import DUMP, GROUND, ROCK, column, misfit, run, write_record
from tests.reference import read_curves


def elastic_slope(**mesh):
    return fewave.Model(
        gravity=0,
        section={"surface": [[-400, -40], [0, -40], [80, 0], [480, 0]], "base": -120},
        materials={"soil": {"model": "elastic", "E": "300 MPa", "nu": 0.3, "density": 2000}},
        mesh=mesh,
        boundaries={"sides": "shear"},
        motion={"ricker": 2.0, "pga": 1.0},
        time={"duration": 3.0},
        slips={"wedge": {"polyline": [[0, -40], [140, 0]]}},
        points={"toe": [0, -40], "mid": [40, -20], "crest": [80, 0]},
        output={"chi_map": False},
    )


def slope_curves(result):
    curves = {
        f"{point}_{axis}": result.histories[f"{point}.{axis}"] for point in result.points for axis in ("ax", "ay")
    }
    return curves | {"wedge_ax": result.histories["wedge.force"] / result.slips["wedge"].mass}


def test_elastic_slope_meets_opensees(record_property):
    expected = read_curves("waves/elastic_slope")
    result = run(elastic_slope(size=2))
    for name, computed in slope_curves(result).items():
        record_property(name, (abs(computed).max() / abs(expected[name]).max() - 1, misfit(computed, expected[name])))
        assert abs(computed).max() == pytest.approx(abs(expected[name]).max(), rel=0.01), name
        assert misfit(computed, expected[name]) < 0.03, name
    record_property("mismatch", result.slips["wedge"].force_mismatch)
    assert 0 < result.slips["wedge"].force_mismatch < 0.02
    assert result.energy_error < 4e-4


def test_elastic_slope_on_triangles_meets_opensees(triangulated, record_property):
    expected = read_curves("waves/elastic_slope")
    for name, computed in slope_curves(run(triangulated(elastic_slope(size=2)))).items():
        record_property(name, abs(computed).max() / abs(expected[name]).max() - 1)
        assert abs(computed).max() == pytest.approx(abs(expected[name]).max(), rel=0.015), name


@pytest.mark.parametrize(("name", "water_level", "peak"), [("dry", None, 2.0), ("saturated", 0, 1.0)])
def test_nonlinear_column_meets_separate_integration(name, water_level, peak, record_property):
    expected = read_curves(f"waves/column_{name}")
    model = column(
        depth=100,
        gravity=10,
        materials={"dump": DUMP, "ground": GROUND},
        zones=[{"material": "dump"}, {"material": "ground", "below": -60}],
        section__water_level=water_level,
        motion={"ricker": 1.5, "pga": peak},
        time__duration=expected["t"][-1],
        slips__body__level=-30,
    )
    result = run(model)
    body = result.histories["body.force"] / result.slips["body"].mass
    top_misfit = misfit(result.histories["top.ux"], expected["top_ux"])
    record_property(name, (body.min() / expected["body_ax"].min(), body.max() / expected["body_ax"].max(), top_misfit))
    assert body.min() == pytest.approx(expected["body_ax"].min(), rel=0.015)
    assert body.max() == pytest.approx(expected["body_ax"].max(), rel=0.005)
    assert top_misfit < 0.02


@pytest.mark.parametrize(
    "layers",  # thickness, vs, density, damping
    [
        [(8, 160, 1750, 0.05), (14, 260, 1900, 0.03), (20, 420, 2050, 0.02)],
        [(10, 200, 1800, 0.05), (20, 300, 1900, 0.05), (30, 500, 2000, 0.05)],
        [(30, 180, 1800, 0.03), (70, 400, 2000, 0.02)],
    ],
)
def test_damped_profile_meets_pystrata(layers, tmp_path, record_property):
    pystrata = pytest.importorskip("pystrata")
    outcrop = signals.synthesize(signals.design_spectrum("din4149:A-R"), 8, seed=3)
    padded, periods = np.pad(outcrop.acceleration, (0, 3000)), np.geomspace(0.08, 4, 40)

    def layer(thickness, vs, density, damping):
        return pystrata.site.Layer(pystrata.site.SoilType("soil", density * 9.80665e-3, None, damping), thickness, vs)

    profile = pystrata.site.Profile([*(layer(*each) for each in layers), layer(0, ROCK["vs"], ROCK["density"], 0)])
    motion = pystrata.motion.TimeSeriesMotion("", "", outcrop.dt, padded)
    calculator, rock = pystrata.propagation.LinearElasticCalculator(), profile.location("outcrop", index=-1)
    calculator(motion, profile, rock)
    surface = motion.calc_time_series(calculator.calc_accel_tf(rock, profile.location("within", index=0)))

    tops = -np.cumsum([0] + [each[0] for each in layers])
    model = column(
        depth=-tops[-1],
        materials={
            str(i): {"model": "elastic", "vs": vs, "nu": 0.3, "density": density, "damping": damping}
            for i, (_, vs, density, damping) in enumerate(layers)
        },
        zones=[{"material": str(i), "below": top} for i, top in enumerate(tops[:-1])],
        boundaries={"base": "compliant", "rock": ROCK},
        motion=write_record(tmp_path / "rock.txt", padded, outcrop.dt) | {"location": "outcrop"},
        time__duration=16,
    )
    computed = signals.response_spectrum(signals.Signal(run(model).histories["top.ax"], 0.005), periods)
    expected = signals.response_spectrum(signals.Signal(surface, outcrop.dt), periods)
    record_property("spectrum", abs(computed / expected - 1).max())
    assert computed == pytest.approx(expected, rel=0.1)
