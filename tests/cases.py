"""Small models that several test files share."""

import numpy as np

import fewave
from fewave.examples import example_path

ELASTIC = {"model": "elastic", "vs": 200, "nu": 0.3, "density": 2000}
GROUND = {"model": "hypoelastic", "kappa": 0.01, "phi_c": 30.7, "density": 1500, "saturated_density": 1940}
DUMP = {"preset": "rhenish-dump", "void_ratio": 0.8, "density": 1500, "saturated_density": 1940}
ROCK = {"density": 2400, "vs": 1200, "nu": 0.25}


def column(depth=40.0, size=0.5, soil=ELASTIC, **changes):
    model = fewave.Model(
        analysis="column",
        section={"surface": 0, "base": -depth},
        materials={"soil": soil},
        mesh={"size": size},
        motion={"ricker": 3.0, "pga": 1.0},
        time={"duration": 2.0},
        slips={"body": {"level": -depth / 4}},
        points={"top": [0, 0]},
    )
    return changed(model, changes)


def slope(size=4.0, soil=ELASTIC, **changes):
    model = fewave.Model(
        section={"surface": [[-80, -20], [0, -20], [60, 0], [160, 0]], "base": -48},
        materials={"soil": soil},
        mesh={"size": size},
        motion={"ricker": 2.0, "pga": 1.0},
        time={"duration": 2.0},
        slips={"body": {"through": [[0, -20], [80, 0]], "radius": 80}},
        points={"crest": [64, 0]},
    )
    return changed(model, changes)


def inden(**changes):
    return changed(fewave.load(example_path("inden")), changes)


def changed(model, changes):
    """Keyword arguments write the dots of a key as two underscores."""
    return model.replace({"output.chi_map": False} | {key.replace("__", "."): value for key, value in changes.items()})


def run(model, **options):
    return fewave.run(model, **{"threads": 1} | options)


def ricker(times, frequency, amplitude=1.0):
    q = np.pi * frequency * (times - 1.2 / frequency)
    return amplitude * (1 - 2 * q**2) * np.exp(-(q**2))


def misfit(computed, expected):
    """The largest difference over the peak."""
    return np.abs(computed - expected).max() / np.abs(expected).max()


def write_record(path, acceleration, dt):
    np.savetxt(path, acceleration)
    return {"file": str(path), "unit": "m/s2", "dt": dt}
