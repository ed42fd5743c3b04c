"""A law that a user writes in one file works everywhere."""

import json
import signal
from dataclasses import dataclass, field

import numpy as np
import pytest

import fewave
from constitutive import Fields, Law, Moduli, given_as, register, require
from constitutive.simd.compiled import inlined
from constitutive.simd.lanes import load, maximum, minimum, spread, store
from constitutive.simd.tensor import Tensor, load_tensor, plus_unit, store_tensor, trace
from constitutive.simd.width import WIDTH
from fewave.cli import main

AT_REST, SLIDERS = map(Fields(at_rest=1, sliders=1).offset, ("at_rest", "sliders"))


@inlined
def advance(constants, state, at, strain):
    """Each slider carries τxy up to its limit; the normal stresses are elastic."""
    spring, count = constants[0], int(constants[1])
    shear = load(state, at + AT_REST)
    for slider in range(count):
        limit, place = constants[2 + slider], at + SLIDERS + slider * WIDTH
        carried = minimum(maximum(load(state, place) + 2 * spring * strain.xy, -limit), limit)
        store(state, place, carried)
        shear += carried
    modulus = count * spring
    normal = plus_unit(load_tensor(state, at) + (2 * modulus) * strain, modulus * trace(strain))
    store_tensor(state, at, Tensor(normal.xx, normal.yy, normal.zz, shear))
    return Moduli(spread(modulus), spread(3 * modulus), spread(4 * modulus), spread(np.inf))


@register
@dataclass(frozen=True)
class Sliders(Law):
    spring: float = field(metadata=given_as("stress"))
    limits: tuple = field(metadata=given_as("stress", is_list=True))
    cohesion: float = 0.0  # a key of every material, which a law may take too

    name = "sliders"
    k0 = 1 / 3
    advance = staticmethod(advance)

    def __post_init__(self):
        require(len(self.limits) > 0, "limits", "needs at least one")

    @property
    def fields(self):
        return Fields(at_rest=1, sliders=len(self.limits))

    def constants(self):
        return [self.spring, len(self.limits), *np.add(self.limits, self.cohesion)]

    def start(self, points):
        return {"at_rest": points.stress[:, 3]}


LIMITS = np.linspace(10, 300, 30)  # Pa; more constants and more state than any built-in law has
STRENGTH = (LIMITS + 100).sum()
MODEL = f"""
analysis = "column"
section = {{ surface = 0, base = -20 }}
mesh = {{ size = 0.25 }}
motion = {{ sine = 1.0, duration = 4, pga = "0.5 g" }}
slips.body.level = -10
output = {{ report = false, chi_map = false }}

[materials.toy]
model = "sliders"
density = 2000
spring = "2 MPa"
limits = {json.dumps([f"{limit / 1e3} kPa" for limit in LIMITS])}
cohesion = 100
"""


@pytest.fixture
def path(tmp_path):
    (tmp_path / "toy.toml").write_text(MODEL)
    return tmp_path / "toy.toml"


def test_its_strength_caps_the_force_and_a_resumed_run_equals_an_unbroken_one(path, tmp_path):
    def stop_halfway(task, share):
        if task == "shaking" and share > 0.5:
            signal.raise_signal(signal.SIGINT)

    model = fewave.load(path, {"slips.body.level": -19.875})
    whole = fewave.run(model, threads=1)
    assert whole.slips["body"].peak_force == pytest.approx(STRENGTH, rel=0.1)
    assert abs(whole.histories["body.traction_force"]).max() == pytest.approx(STRENGTH, rel=0.1)
    with pytest.raises(KeyboardInterrupt):
        fewave.run(model, tmp_path / "out", threads=1, progress=stop_halfway)
    resumed = fewave.run(model, tmp_path / "out", threads=1, resume=True)
    assert resumed.resumed_from > 2 and resumed.slips == whole.slips
    assert resumed.model == model


def test_the_laboratory_finds_its_strength(path, tmp_path):
    arguments = ["lab", "cyclic-shear", str(path), "--amplitude", "0.01", "--out", str(tmp_path / "lab")]
    assert main(arguments) == 0
    table = np.genfromtxt(tmp_path / "lab" / "cyclic-shear.csv", delimiter=",", names=True)
    assert table["shear_stress"].max() == pytest.approx(STRENGTH, rel=1e-9)


@pytest.mark.parametrize(
    ("value", "message"),
    [(5, "expected a list"), ([1, "2 m"], r"limits\[2\]: 'm' is not a unit of stress"), ([], "needs at least one")],
)
def test_a_bad_list_is_refused_by_its_key(path, value, message):
    with pytest.raises(fewave.InputError, match=message):
        fewave.load(path, {"materials.toy.limits": value})
