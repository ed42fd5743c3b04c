import dataclasses

import numpy as np
import pytest

from fewave.dynamics.scheme import CURRENT
from fewave.forces import BodyForces
from fewave.jobs.chi import chi_map
from fewave.results import frames
from fewave.results.packing import pack, unpack
from tests import cases

UNPACKED = dataclasses.replace(CURRENT, compact_frames=False)
NOISE = {"spectrum": "ec8:1:A", "duration": 2.0, "pga": 1.0}
MODELS = {
    "slope": cases.slope(motion=NOISE | {"vertical": {"ricker": 3.0, "pga": 0.5}}, output__chi_map=True),
    "isolated": cases.column(  # the soft layer passes on a fiftieth of the shaking
        size=2.0,
        materials={"soil": cases.ELASTIC, "soft": cases.ELASTIC | {"vs": 6}},
        zones=[{"material": "soil"}, {"material": "soft", "below": -34}],
        motion=NOISE,
        output__chi_map=True,
    ),
    "rigid": cases.column(4, 1.0, cases.ELASTIC | {"vs": 2000}, motion=NOISE, output__chi_map=True),
}


@pytest.fixture(scope="module")
def runs():
    """Packed as coarsely as large meshes are, and not packed."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(frames, "FEW_NODES", (1, 1))
        return {name: (cases.run(model), cases.run(model, scheme=UNPACKED)) for name, model in MODELS.items()}


def unpacked(values, step):
    return unpack(np.frombuffer(pack(values.astype(np.float32), step), np.uint8), values.shape[1])


@pytest.mark.parametrize("shape", [(32, 1000), (1, 4001), (7, 333)])
def test_the_error_is_that_of_rounding(shape):
    values = np.random.default_rng(0).normal(size=shape) * np.logspace(0, 3, shape[1])
    assert (unpacked(values, 0.1) - values).std() == pytest.approx(0.1 / 12**0.5, rel=0.03)


@pytest.mark.parametrize("size", [0.0, 1e-20, 1e20])
def test_numbers_of_any_size_survive_a_step_that_is_too_fine(size):
    values = size * np.random.default_rng(0).choice([-1.0, 1.0], (32, 5))
    values[:, :2] = size, -size
    assert unpacked(values, 0.0) == pytest.approx(values, rel=1e-5, abs=0)


@pytest.mark.parametrize("name", MODELS)
def test_packed_frames_give_the_chi_of_exact_ones(runs, name):
    packed, exact = (chi_map(result, circles=100).table for result in runs[name])
    for key in ("chi", "chi_opposite"):
        assert abs((packed[key] - exact[key]) / exact["chi_design"]).max() < (0.01 if name == "isolated" else 0.005)


def test_packed_frames_take_a_few_bits(runs):
    packed, exact = runs["slope"]
    assert packed.array("frames/velocity_packets").nbytes < exact.array("frames/velocity").nbytes / 6


@pytest.mark.parametrize(
    "part", [(), ..., 40, -1, np.s_[30:70:3], np.s_[:, 5], np.s_[..., 2:4], np.s_[33, [1, 7]], np.s_[:0]]
)
def test_packed_frames_are_read_like_a_dataset(runs, part):
    found, expected = (result.array("frames/velocity", part) for result in runs["slope"])
    assert found.shape == expected.shape and found.dtype == expected.dtype
    assert abs(found - expected).max(initial=0) < 2e-3  # m/s: the rounding adds up, to 0.3 % of the peak


def test_many_nodes_are_packed_in_parts(runs, monkeypatch):
    exact = runs["slope"][1].array("frames/velocity")
    monkeypatch.setattr(frames, "NODES_AT_ONCE", 100)
    assert cases.misfit(cases.run(MODELS["slope"]).array("frames/velocity"), exact) < 1.5e-3


def test_a_further_body_has_the_vertical_force_of_a_named_one(runs):
    result = runs["slope"][0]
    named, forces = result.slips["body"], BodyForces(result, axis=1)
    recorded = np.interp(forces.times, result.times, result.histories["body.vertical_force"]) / named.mass
    for _ in range(3):  # from the file, and then from memory
        assert cases.misfit(forces.accelerations([result.array("slip_paths/0")])[0], recorded) < 0.01
    again = chi_map(result, overrides={"slips.body.radius": 80}).slips["body"]
    assert again.chi_vertical == pytest.approx(named.chi_vertical, rel=3e-3)
