import shutil

import h5py
import numpy as np
import pytest
import shapely

import fewave
import meshes
from fewave.base.errors import InputError
from fewave.chi import body_forces as further
from fewave.chi.body_forces import BodyForces
from fewave.chi.slips import further_slips
from fewave.results.seal import seal


def named_paths(result, forces):
    if result.analysis == "column":
        return [forces.level_path(slip.level) for slip in result.model.slips.values()]
    return [result.array(f"slip_paths/{number}") for number in range(len(result.slips))]


def test_a_further_body_has_the_values_of_a_named_one(result):
    again = further_slips(result, {"slips": result.model.values()["slips"]}).slips
    assert list(again) == list(result.slips)
    for name, named in result.slips.items():
        assert again[name]["toe_direction"] == named.toe_direction
        for key in ("area", "mass"):
            assert again[name][key] == pytest.approx(named[key], rel=1e-5)
        for key in ("peak_force", "chi", "chi_opposite", "chi_rms", "chi_surface", "chi_surface_opposite"):
            assert again[name][key] == pytest.approx(named[key], rel=0.003), (name, key)


def test_the_quick_rule_follows_the_history_of_a_named_body(result):
    forces = BodyForces(result)
    paths = named_paths(result, forces)
    for name, history, peaks in zip(result.slips, forces.accelerations(paths), forces.peaks(paths), strict=True):
        named = result.slips[name]
        recorded = np.interp(forces.times, result.times, result.histories[f"{name}.force"]) / named.mass
        assert abs(history - recorded).max() < 0.012 * abs(recorded).max()
        chi = abs(peaks[:: -named.toe_direction]) / result.base_pga
        assert chi == pytest.approx([named.chi, named.chi_opposite], rel=0.003)


@pytest.mark.parametrize("duration", [0.33, 0.333, 0.336])
def test_a_force_that_still_grows_at_the_end_has_its_peak_there(slope_model, duration):
    result = fewave.run(slope_model.replace({"time.duration": duration}), threads=1)
    named, force = result.slips["deep"], result.histories["deep.force"]
    assert len(force) - 1 in (force.argmin(), force.argmax())
    again = further_slips(result, {"slips.deep.radius": 45}).slips["deep"]
    assert (again["chi"], again["chi_opposite"]) == pytest.approx((named.chi, named.chi_opposite), rel=0.003, abs=3e-5)


def test_a_linear_field_at_uneven_times_gives_the_motion_of_the_centroid(shaken, tmp_path):
    shutil.copy(shaken("cliff").path, tmp_path)
    omega, random = 2 * np.pi * 3, np.random.default_rng(1)
    with h5py.File(tmp_path / "result.h5", "r+") as file:
        x, y = file["mesh/nodes"][()][file["frames/nodes"][()]].T
        times = np.cumsum(random.uniform(0.012, 0.024, 110))
        del file["frames/times"], file["frames/velocity_packets"]
        file["frames/times"] = times
        file["frames/velocity"] = np.outer(np.sin(omega * times), 1 + 0.02 * x + 0.1 * y).astype(np.float32)
        file["mesh/density"][:] = 2000
    seal(tmp_path / "result.h5")
    forces, path = BodyForces(fewave.open_result(tmp_path)), [[-20, 0], [5, -11.3], [50, 2], [77, 20]]
    body = shapely.Polygon([*path, [40, 20], [10, 15], [10, 5], [0, 0]])
    peak = omega * (1 + 0.02 * body.centroid.x + 0.1 * body.centroid.y)
    assert forces.times[-1] <= 1.5 < times[-1]
    assert forces.accelerations([path])[0] == pytest.approx(peak * np.cos(omega * forces.times), abs=3e-4 * peak)
    assert forces.peaks([path])[0] == pytest.approx([-peak, peak], rel=3e-4)
    assert forces.sizes([path])[0] == pytest.approx([body.area, 2000 * body.area], rel=1e-9)


def test_circles_equal_their_polylines_however_the_work_is_split(shaken, monkeypatch):
    forces, random = BodyForces(shaken("slope")), np.random.default_rng(2)
    ends = np.column_stack([random.uniform(45, 100, 40), np.full(40, 20)])
    radii = random.uniform(70, 200, 40)
    centres = [meshes.circle_through([0, 0], end, radius)[0] for end, radius in zip(ends, radii, strict=True)]
    paths = [
        meshes.circle_path(forces.surface, centre, radius, [[0, 0], end])
        for centre, radius, end in zip(centres, radii, ends, strict=True)
    ]
    at_once = forces.circle_peaks(centres, radii, 0, ends[:, 0])
    assert at_once == pytest.approx(forces.peaks(paths), rel=1e-5)
    monkeypatch.setattr(further, "STRIPS_AT_ONCE", 1000)
    monkeypatch.setattr(further, "BLOCK_BYTES", 1)
    assert at_once == pytest.approx(forces.circle_peaks(centres, radii, 0, ends[:, 0]), rel=1e-6)


def test_a_body_beyond_the_kept_region_has_no_value(slope_model, shaken):
    result = fewave.run(slope_model.replace({"output.chi_region": [[-5, -8], [35, 18]]}), threads=1)
    inside, too_wide, too_deep = [[0, 0], [20, 2], [30, 15]], [[0, 0], [50, 20]], [[0, 0], [15, -12], [30, 15]]
    in_the_air = [[0, 5], [10, 15]]
    peaks = BodyForces(result).peaks([too_wide, inside, too_deep, in_the_air])
    assert np.isnan(peaks[[0, 2, 3]]).all()
    assert peaks[1] == pytest.approx(BodyForces(shaken("slope")).peaks([inside])[0], rel=4e-4)  # their rounding
    assert np.isnan(BodyForces(result).accelerations([too_wide])).all()
    with pytest.raises(InputError, match=r"slips\.x.*output\.chi_region"):
        further_slips(result, {"slips.x.polyline": too_wide})


def test_a_body_whose_top_was_not_kept_has_no_value(slope_model):
    result = fewave.run(slope_model.replace({"output.chi_region": [[-5, -8], [70, 12]]}), threads=1)
    assert np.isnan(BodyForces(result).peaks([[[0, 0], [45, 6], [50, 20]]])).all()


@pytest.mark.parametrize(
    ("changes", "remedy"),
    [
        ({"output.chi_map": False}, "output.chi_map"),
        ({"motion": None}, "not shaken"),
        ({"analysis": "lamellae", "lamellae.foot": "slip", "slips.wedge": None}, "lamellae.foot"),
    ],
)
def test_a_run_without_frames_says_why(slope_model, changes, remedy):
    with pytest.raises(InputError, match=remedy):
        BodyForces(fewave.run(slope_model.replace({**changes, "time.duration": 0.1}), threads=1))
