import pytest

from fewave.jobs.stability import check_stability
from fewave.model import Model


def _model(overrides=None, **stability):
    """Example 1 of Arai and Tagyo (1985) with γ = 20 kN/m³, and one circle."""
    values = {
        "section": {"surface": [[0, 15], [18, 15], [48, 35], [66, 35]], "base": 0},
        "materials": {"soil": {"density": 20e3 / 9.81, "cohesion": "41.65 kPa", "friction_angle": 15}},
        "slips": {"s": {"centre": [25, 48], "radius": 34}},
        "stability": {"search": "none", "methods": ["bishop"], **stability},
    }
    model = Model(**values)
    return model.replace(overrides) if overrides else model


@pytest.fixture
def model_with():
    return _model


@pytest.fixture
def slip_of():
    """The findings for the slip "s", by method."""
    return lambda overrides=None, **stability: check_stability(_model(overrides, **stability)).summary["slips"]["s"]


@pytest.fixture
def search_of():
    """The summary of a search, without the slip."""

    def search(overrides=None, **stability):
        return check_stability(_model({"slips": {}, **(overrides or {})}, **{"search": "circles", **stability})).summary

    return search
