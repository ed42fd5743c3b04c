import numpy as np
import pytest

from fewave.dynamics import estimates
from signals import Signal, ricker
from tests.cases import ELASTIC, column, run, slope

INDEN = np.array([[-1500, -177], [0, -177], [761.1, 0], [2300, 0]])


def test_the_formulas_meet_published_values():
    times = np.arange(4000) * 0.005
    signal = Signal(np.sin(2 * np.pi * times) + 2 * np.sin(10 * np.pi * times), 0.005)
    assert estimates.mean_period(signal) == pytest.approx(0.36)
    assert estimates.rathje_antonakos(0.35, 0.2, 0.45) / 0.35 == pytest.approx(0.8781, abs=1e-4)
    ratios = [estimates.rathje_antonakos(0.4, 0.1 * ratio, 0.1) / 0.4 for ratio in (0.25, 1, 8)]
    assert ratios == pytest.approx([0.997, 0.529, 0.049], abs=5e-4)
    assert estimates.nchrp_611(0.3, 0.3, 60 * 0.3048) == pytest.approx(0.7 * 0.3)
    assert estimates.eurocode_8(0.16 * 1.15, 20, False) == pytest.approx(0.1104)
    assert estimates.saygili_rathje(0.1, 0.35, 0.30) == pytest.approx(0.09156, rel=1e-3)
    assert estimates.flexible_displacement(0.1, 0.35, 0.30, 0.2, 0.45) == pytest.approx(0.1105, rel=1e-3)
    assert estimates.bray_macedo(0.1, 0.6, 0.2, 7) == pytest.approx(0.09935, rel=1e-3)


def test_none_is_given_outside_its_range():
    assert estimates.rathje_antonakos(0.3, 1.6, 0.5) is estimates.rathje_antonakos(0.3, 0.9, 0.1) is None
    rigid, flexible = (estimates.displacement_estimates(ricker(2.0).scaled(4), 0.1, *more) for more in ([0], [0.3, 7]))
    assert [[value is None for value in each.values()] for each in (rigid, flexible)] == [[0, 1, 1], [1, 0, 0]]
    for mirror in (1, -1):
        surface = (INDEN * [mirror, 1])[::mirror]
        deep, far = (
            estimates.kh_estimates(
                ricker(2.0), 2.0, surface, (np.array([[0, -177], [x, 0]]) * [mirror, 1])[::mirror], 1.6
            )
            for x in (911.1, 1200)
        )
        assert deep["tabelle_13"] == pytest.approx(0.1 * 1.6 / 9.80665)
        assert deep["eurocode_8"] == pytest.approx(0.5 / 9.80665)
        assert deep["nchrp_611"] is deep["rathje_antonakos"] is far["tabelle_13"] is None


def test_a_run_gives_the_period_of_each_body_and_its_design_values():
    zones = [{"material": "soil"}, {"material": "stiff", "below": -4}]
    result = run(column(size=2, materials__stiff=ELASTIC | {"vs": 400}, zones=zones, motion__pga=2.0, gravity=10))
    body = result.slips["body"]
    assert body.period == pytest.approx(4 * (4 / 200 + 6 / 400))
    assert body.chi_design == max(body.chi, body.chi_opposite) and body.kh == pytest.approx(body.chi_design / 5)
    assert body.kh_estimates.rathje_antonakos == estimates.rathje_antonakos(
        2 / 9.80665, body.period, result.mean_period
    )
    wedge = {"polyline": [[0, -20], [60, -12], [80, 0]]}
    assert run(slope(10, slips__body=wedge, time__duration=0.1)).slips["body"].period == pytest.approx(
        4 * 12 / 200, 0.01
    )
