import pytest

import fewave

SLOPE = {
    "section": {"surface": [[-60, 0], [0, 0], [40, 20], [120, 20]], "base": -30, "water_level": 4},
    "materials": {
        "clay": {"model": "elastic", "vs": 250, "nu": 0.3, "density": 1700, "saturated_density": 2100},
        "fill": {"model": "elastic", "vs": 150, "nu": 0.3, "density": 1300, "damping": 0.02},
    },
    "zones": [{"material": "clay"}, {"material": "fill", "polygon": [[0, 0], [30, 0], [70, 20], [40, 20]]}],
    "water": {"bulk_modulus": 1e8},
    "mesh": {"size": 2.5},
    "motion": {"ricker": 4.0, "pga": 1.5},
    "time": {"duration": 1.5},
    "output": {"report": False},
    "slips": {
        "deep": {"through": [[0, 0], [60, 20]], "radius": 45},
        "thin": {"through": [[10, 5], [30, 15]], "radius": 60},
        "wedge": {"polyline": [[0, 0], [45, 6], [45, 20]]},
    },
    "points": {"crest": [40, 20]},
}
DAM = {
    "section.surface": [[-30, 0], [0, 0], [40, 20], [46, 20], [80, 2], [120, 2]],
    "zones": [{"material": "fill"}],
    "slips": {"left": {"through": [[0, 0], [44, 20]], "radius": 50}, "right": {"centre": [72, 45], "radius": 42}},
}
KINDS = {
    "slope": {},
    "mirrored": {
        "section.surface": [[-120, 20], [-40, 20], [0, 0], [60, 0]],
        "zones": [{"material": "clay"}, {"material": "fill", "polygon": [[0, 0], [-30, 0], [-70, 20], [-40, 20]]}],
        "motion.reverse": True,
        "slips": {"deep": {"through": [[-60, 20], [0, 0]], "radius": 45}},
        "points": {"crest": [-40, 20]},
    },
    "dam": DAM,
    "graded": {
        "mesh.max_frequency": 7,
        "boundaries": {"base": "compliant", "rock": {"density": 2400, "vs": 900}},
        "motion": {"spectrum": "ec8:1:A", "duration": 2.0, "location": "outcrop"},
    },
    "cliff": {
        "section.surface": [[-60, 0], [0, 0], [10, 5], [10, 15], [40, 20], [120, 20]],
        "zones": [{"material": "clay"}],
        "slips": {"deep": {"through": [[0, 0], [60, 20]], "radius": 45}},
    },
    "lamellae": {"analysis": "lamellae"},
    "column": {
        "analysis": "column",
        "section": {"surface": 0, "base": -40},
        "zones": [{"material": "fill"}, {"material": "clay", "below": -12}],
        "slips": {"top": {"level": -0.7}, "low": {"level": -21.3}, "all": {"level": -40}},
        "points": {"top": [0, 0]},
    },
}


@pytest.fixture(scope="session")
def slope_model():
    return fewave.Model(**SLOPE)


@pytest.fixture(scope="session")
def shaken(slope_model, tmp_path_factory):
    """The run of each kind, made once."""
    runs = {}

    def run(kind):
        if kind not in runs:
            runs[kind] = fewave.run(slope_model.replace(KINDS[kind]), tmp_path_factory.mktemp(kind), threads=1)
        return runs[kind]

    return run


@pytest.fixture(params=list(KINDS))
def result(request, shaken):
    return shaken(request.param)
