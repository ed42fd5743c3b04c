import numpy as np
import pytest

import fewave
from fewave.section.outline import slip_paths
from tests import cases


def slope(height=20.0, vs=200, slip=("0.5 H", "0.4 H"), **shape):
    return fewave.Model(
        section={"slope": {"height": height, "ratio": 2.5, "bedrock_depth": "0.5 H"} | shape},
        materials={"soil": cases.ELASTIC | {"vs": vs, "damping": 0.03}},
        slips={"deep": dict(zip(("behind_crest", "thickness"), slip, strict=True))},
        mesh={"size": height / 5},
        motion={"ricker": 2.0},
        output={"chi_map": False},
    )


def test_the_outline_of_a_slope_and_of_a_dam_with_a_berm():
    model = slope(margin=30)
    assert (model.section.surface, model.section.base) == (((-30, 0), (0, 0), (50, 20), (80, 20)), -10)
    assert model.points == {"crest": (50, 20), "toe": (0, 0)}
    dam = slope(ratio=None, angle=45, bedrock_depth=0, crest_width=6, berms={"count": 1, "width": 4}, slip=(3, 9))
    assert dam.section.surface == ((0, 0), (10, 10), (14, 10), (24, 20), (30, 20), (40, 10), (44, 10), (54, 0))


@pytest.mark.parametrize("shape", [{}, {"berms": {"count": 2, "width": 5}}, {"crest_width": 4}])
@pytest.mark.parametrize("slip", [(10, 8), (-10, 5), (0, 12)])
def test_a_slip_has_the_exit_and_the_thickness_that_were_asked_for(shape, slip):
    model = slope(slip=slip, **shape)
    surface = np.array(model.section.surface)
    path = slip_paths(model, surface, model.section.base)["deep"].points
    x = np.union1d(path[:, 0], surface[(surface[:, 0] > 0) & (surface[:, 0] < path[-1, 0]), 0])
    assert path[[0, -1], 0] == pytest.approx([0, model.points["crest"][0] + slip[0]], abs=1e-6)
    assert (np.interp(x, *surface.T) - np.interp(x, *path.T)).max() == pytest.approx(slip[1], rel=1e-4)


def test_chi_stays_when_height_and_wave_speed_are_doubled():
    low = slope()
    high = low.replace({"section.slope.height": 40, "materials.soil.vs": 400, "mesh.size": 8})
    assert high == slope(40.0, 400)
    first, second = (cases.run(each).slips["deep"] for each in (low, high))
    assert second.area == pytest.approx(4 * first.area)
    assert second.chi_design == pytest.approx(first.chi_design, rel=1e-3)


def test_layers_give_the_bedrock():
    layers = [{"thickness": 15, "density": 1800}, {"thickness": 20, "density": 2000}]
    model = fewave.Model(section={"slope": {"height": 20, "angle": 30}}, layers=layers)
    assert (model.section.base, model.zones[1].below) == (-15, 5)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"slips.deep.thickness": 1}, "must exceed 3.333 m"),
        ({"slips.deep.thickness": "3 H"}, "overhangs"),
        ({"slips.deep.behind_crest": "30 H"}, "outside the section"),
        ({"section.base": -5}, "section.base: section.slope gives"),
        ({"section.slope.hight": 5}, "section.slope.hight: .*did you mean 'height'"),
        ({"section.slope.bedrock_depth": None}, "bedrock_depth: this value is missing"),
        ({"section": {"surface": [[0, 0], [9, 9]], "base": -1}}, r"need \[section.slope\]"),
    ],
)
def test_a_bad_slope_is_refused(changes, message):
    with pytest.raises(fewave.InputError, match=message):
        slope().replace(changes)
