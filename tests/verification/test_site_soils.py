"""The laws from site data, in columns and slopes."""

import math

import numpy as np
import pytest

import fewave
import signals
from tests.cases import ELASTIC, ROCK, misfit, run, slope, write_record
from tests.reference import read_curves

CLAY = {"model": "iwan", "vs": 200, "density": 1900, "plasticity_index": 15}


def test_column_with_masings_rule_meets_opensees(tmp_path, record_property):
    expected, times = read_curves("waves/column_masing"), np.arange(0, 3, 0.001)
    phase = (2 * np.pi * (times - 1)) ** 2
    layers = [(10, 160, 1800, 5e-4), (20, 280, 1950, 9e-4)]
    model = fewave.Model(
        analysis="column",
        gravity=0,
        section={"surface": 0, "base": -30},
        layers=[
            {"thickness": thickness, "vs": vs, "density": density, "curves": "hyperbolic", "reference_strain": strain}
            for thickness, vs, density, strain in layers
        ],
        mesh={"size": 0.5},
        motion=write_record(tmp_path / "pulse.txt", 2.5 * (1 - 2 * phase) * np.exp(-phase), 0.001),
        time={"duration": expected["t"][-1]},
        slips={"body": {"level": -10}},
        points={"top": [0, 0]},
    )
    result = run(model)
    body = result.histories["body.force"] / result.slips["body"].mass
    assert [body.min(), body.max()] == pytest.approx([expected["body_ax"].min(), expected["body_ax"].max()], rel=0.035)
    assert misfit(result.histories["top.ux"], expected["top_ux"]) < 0.01


def slab_on_a_seam(seam, size, su):
    """A stiff slab, 3 m thick and 100 m long, on a seam of 1 m that dips at 1 in 10. Both end in the open."""
    return fewave.Model(
        section={"surface": [[-4, -1], [0, -1], [0, 4], [100, 14], [100, 9], [104, 9]], "base": -3},
        materials={"rock": ELASTIC | {"vs": 1000}, "seam": seam | {"su": su, "density": 2000, "vs": 1000}},
        zones=[{"material": "rock"}, {"material": "seam", "polygon": [[0, 0], [100, 10], [100, 11], [0, 1]]}],
        mesh={"size": size},
        boundaries={"sides": "shear"},
        motion={"sine": 1.5, "duration": 2 / 3, "pga": 2.5},
        time={"duration": 0.8},
        points={"block": [50, 8]},
        output={"chi_map": False},
    )


def newmark(times, acceleration, downhill, uphill):
    """Of a rigid block in −x, which slips when the ground's acceleration leaves the range from −uphill to downhill."""
    velocity = slip = 0.0
    for step, ground in zip(np.diff(times), acceleration, strict=False):
        way = np.sign(velocity) or (ground > downhill) - float(ground < -uphill)
        after = velocity + step * abs(way) * (ground - (downhill if way > 0 else -uphill))
        velocity = after if after * way > 0 else 0.0
        slip += step * velocity
    return slip


@pytest.mark.parametrize(
    ("seam", "size", "tolerance"),
    [
        ({"model": "mohr-coulomb", "tensile_strength": 1e9}, 1.0, 0.1),
        ({"model": "mohr-coulomb", "tensile_strength": 1e9}, 0.5, 0.1),
        ({"model": "iwan"}, 1.0, 0.2),
    ],
)
def test_slab_on_a_weak_seam_slides_as_newmarks_block(seam, size, tolerance, record_property):
    su, dip = 13e3, math.atan(0.1)
    result = run(slab_on_a_seam(seam, size, su))
    mass, length = 2000 * (4 - size / 2), math.hypot(1, 0.1)  # above the middle of the seam's lowest elements
    downhill, uphill = ((su * length / mass - way * 9.81 * math.sin(dip)) / math.cos(dip) for way in (1, -1))
    expected = math.cos(dip) ** 2 * newmark(result.times, result.histories["base.ax"], downhill, uphill)
    record_property("slip", (result.points["block"].final_displacement, expected))
    assert -result.points["block"].final_displacement == pytest.approx(expected, rel=tolerance)


def clay_slope(size, **changes):
    """Its static factor is 1.5 by Bishop's method."""
    section = {"surface": [[-30, -10], [0, -10], [20, 0], [50, 0]], "base": -16}
    soil = CLAY | {"cohesion": 1e4, "friction_angle": 22}
    slips, points = {"body": {"through": [[0, -10], [25, 0]], "radius": 25}}, {"face": [10, -5]}
    return slope(size, soil, section=section, slips=slips, points=points, **changes)


def test_iwan_slope_is_linear_under_very_weak_shaking():
    model = clay_slope(1.0, motion={"ricker": 3.0, "pga": 1e-3}, time__duration=1.5)
    iwan, linear = (run(model.replace({"response.method": method})) for method in ("nonlinear", "linear"))
    for name in ("body.force", "face.ax", "face.ux"):
        assert misfit(iwan.histories[name], linear.histories[name]) < 1e-4


def test_iwan_slope_moves_downhill_by_an_amount_that_converges():
    motion = {"sine": 2.0, "duration": 1.5, "pga": 4.0}
    results = [run(clay_slope(size, motion=motion, time__duration=2.2)) for size in (2.0, 1.0, 0.5)]
    coarse, middle, fine = (-result.points["face"].final_displacement for result in results)
    assert fine > 0.05 and abs(fine - middle) < min(0.6 * abs(middle - coarse), 0.05 * fine)


def test_ground_that_cannot_stand_is_told_where():
    weak = {"model": "mohr-coulomb", "vs": 200, "density": 2000, "su": 4e4}
    with pytest.raises(fewave.ComputationError, match=r"cannot stand.*fails at cell \d+ at \(.*material soil"):
        run(slope(4.0, weak))


def pystrata_surface(layers, outcrop, plasticity):
    pystrata = pytest.importorskip("pystrata")
    sublayers, above = [], 0.0
    for thickness, vs, density in layers:
        for _ in range(thickness // 2):
            pressure = (above + density * 9.81) * (1 + 2 * 0.5) / 3 / 1e3
            soil = pystrata.site.DarendeliSoilType(
                density * 9.80665e-3, plasticity, stress_mean=pressure, strains=np.logspace(-7, -1.3, 80)
            )
            sublayers.append(pystrata.site.Layer(soil, 2.0, vs))
            above += 2 * density * 9.81
    rock = pystrata.site.Layer(pystrata.site.SoilType("rock", ROCK["density"] * 9.80665e-3, None, 0), 0, ROCK["vs"])
    profile, motion = (
        pystrata.site.Profile([*sublayers, rock]),
        pystrata.motion.TimeSeriesMotion("", "", outcrop.dt, outcrop.acceleration / 9.80665),
    )
    calculator = pystrata.propagation.EquivalentLinearCalculator(strain_ratio=0.65, max_iterations=40)
    calculator(motion, profile, base := profile.location("outcrop", index=-1))
    return 9.80665 * motion.calc_time_series(calculator.calc_accel_tf(base, profile.location("within", index=0)))


def site(layers, outcrop, plasticity, folder, **keys):
    soil = {"curves": "darendeli", "plasticity_index": plasticity, "k0": 0.5}
    values = {
        "analysis": "column",
        "section": {"surface": 0, "base": -sum(layer[0] for layer in layers)},
        "layers": [soil | {"thickness": thickness, "vs": vs, "density": density} for thickness, vs, density in layers],
        "mesh": {"size": 2.0},
        "boundaries": {"base": "compliant", "rock": ROCK},
        "motion": write_record(folder / "rock.txt", outcrop.acceleration, outcrop.dt) | {"location": "outcrop"},
        "time": {"duration": outcrop.duration},
        "response": {"method": "equivalent-linear"},
        "points": {"top": [0, 0]},
        "output": {"chi_map": False},
    }
    return fewave.Model(**values | keys)


def outcrop_of(pga, seconds=8):
    signal = signals.synthesize(signals.design_spectrum("ec8:1:A"), seconds, seed=2, pga=pga)
    return signals.Signal(np.pad(signal.acceleration, (0, round(seconds / 2 / signal.dt))), signal.dt)


def spectral_misfit(computed, expected):
    periods = np.geomspace(0.1, 2, 30)
    ratio = signals.response_spectrum(computed, periods) / signals.response_spectrum(expected, periods)
    return np.sqrt(np.mean(np.log(ratio) ** 2))


@pytest.mark.parametrize(
    ("layers", "plasticity", "pga"),  # thickness, vs, density
    [
        ([(8, 160, 1750), (14, 260, 1900), (20, 420, 2050)], 15, 1.5),
        ([(30, 200, 1900)], 0, 1.0),  # at twice that, damping reaches 15 % and the misfit 11 %
        ([(16, 180, 1800), (24, 400, 2000)], 30, 2.5),
    ],
)
def test_equivalent_linear_column_meets_pystrata(layers, plasticity, pga, tmp_path, record_property):
    outcrop = outcrop_of(pga)
    result = run(site(layers, outcrop, plasticity, tmp_path))
    expected = signals.Signal(pystrata_surface(layers, outcrop, plasticity), outcrop.dt)
    found = spectral_misfit(signals.Signal(result.histories["top.ax"], 0.005), expected)
    record_property("rms", found)
    assert found < 0.08


def test_equivalent_linear_ground_far_behind_a_slope_meets_its_column(tmp_path):
    layers, outcrop = [(8, 180, 1800), (16, 300, 1900)], outcrop_of(1.5, 3)
    section = {"surface": [[-30, -6], [0, -6], [12, 0], [240, 0]], "base": -24}
    keys = {"mesh": {"size": 3.0}, "points": {"top": [220, 0]}}
    alone = run(site(layers, outcrop, 15, tmp_path, mesh=keys["mesh"]))
    behind = run(site(layers, outcrop, 15, tmp_path, analysis="slope", section=section, **keys))
    found = spectral_misfit(*(signals.Signal(each.histories["top.ax"], 0.005) for each in (behind, alone)))
    assert found < 0.012
