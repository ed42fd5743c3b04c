import math
from dataclasses import replace

import numpy as np
import pytest

from constitutive import PRESETS, Elastic, Hypoelastic, Hypoplastic, Intergranular
from constitutive.laboratory.control import GAP_RESOLUTION, UNIT, ControlError, Hold
from constitutive.laboratory.programmes import (
    AXIAL,
    ISOCHORIC_COMPRESSION,
    LEG_STEPS,
    RADIAL,
    Cycles,
    cyclic_shear,
    cyclic_triaxial,
    modulus_and_damping,
    oedometer,
    triaxial,
    triaxials,
)
from tests.laws import soil_of

E, NU = 5e7, 0.3
G, K = E / (2 + 2 * NU), E / (3 - 6 * NU)
ELASTIC = soil_of(Elastic(E, NU), NU / (1 - NU), 0.7)
DUMP = soil_of(replace(PRESETS["rhenish-dump"], p_t=0), 0.5, 0.8)
SAND = soil_of(PRESETS["karlsruhe-sand"], 0.5, 0.7, (0, 0, 0, 0))


@pytest.mark.parametrize("strain", [1e-3, -1e-3])
def test_elastic_drained_triaxial_gives_E_and_nu(strain):
    columns, figures = triaxial(ELASTIC, 1e5, strain)
    assert columns["q"] == pytest.approx(E * columns["axial_strain"], abs=1e-3)
    assert figures["final_q"] == pytest.approx(E * strain, rel=1e-8)
    assert figures["E50"] == pytest.approx(E, rel=1e-8)
    assert figures["final_volumetric_strain"] == pytest.approx((1 - 2 * NU) * strain, rel=1e-8)


@pytest.mark.parametrize("water", [K, 2e9, math.inf])
def test_elastic_undrained_triaxial_gives_skemptons_pore_pressure(water):
    figures = triaxial(ELASTIC, 1e5, 1e-3, water).figures
    assert figures["final_q"] == pytest.approx(1e-3 / (1 / (3 * G) + 1 / (9 * (K + water))), rel=1e-8)
    assert figures["final_pore_pressure"] == pytest.approx(figures["final_q"] / 3 / (1 + K / water), rel=1e-8)


@pytest.mark.parametrize("strain", [4, -4])
def test_drained_triaxial_ends_at_the_critical_state(strain):
    figures, law = triaxial(DUMP, 2e5, strain).figures, DUMP.law
    assert figures["peak_friction_angle"] > law.phi_c + 0.5
    assert figures["final_friction_angle"] == pytest.approx(law.phi_c, abs=0.02)
    critical = law.ec0 * math.exp(-((3 * figures["final_p"] / law.hs) ** law.n))
    assert figures["final_void_ratio"] == pytest.approx(critical, abs=0.001)


@pytest.mark.parametrize("law", [*PRESETS.values(), Hypoelastic(0.01, 30.7)])
def test_cell_pressure_is_held(law):
    pressures, strains = [500, 500, 5e6, 5e6], [0.02, -0.02] * 2
    outcomes = triaxials([soil_of(law, 0.5, 0.65)] * 4, pressures, strains)
    for pressure, (columns, _) in zip(pressures, outcomes, strict=True):
        misses = np.abs(columns["radial_stress"] - pressure)
        assert np.median(misses) < 2e-6 * pressure + 0.01
        assert misses.max() < 1e-3 * np.abs(columns["axial_stress"]).max() + GAP_RESOLUTION


def test_elastic_oedometer_gives_the_constrained_modulus():
    figures = oedometer(ELASTIC, 1e5, [4e5, 5e4]).figures
    assert [figures["modulus_1"], figures["modulus_2"]] == pytest.approx([K + 4 * G / 3] * 2)
    assert figures["k0"] == pytest.approx(NU / (1 - NU))


@pytest.mark.parametrize("soil", [DUMP, SAND])
def test_oedometer_meets_its_loads_and_unloads_stiffly(soil):
    columns, figures = oedometer(soil, 1e4, [1e6, 2e3, 2e6])
    assert columns["axial_stress"][::LEG_STEPS] == pytest.approx([1e4, 1e6, 2e3, 2e6], rel=1.5e-3)
    assert figures["modulus_2"] > 1.5 * figures["modulus_1"]


def test_impossible_programmes_are_reported():
    with pytest.raises(ControlError, match="not reached"):
        oedometer(ELASTIC, 1e5, [1e8])
    with pytest.raises(ControlError, match="cannot be held"):
        ELASTIC.consolidated(1e5, 1).strain_holding(np.array([[-1e-3 * UNIT]]), Hold(0 * RADIAL, AXIAL))


def test_elastic_cycles_of_strain_and_stress():
    shear = cyclic_shear(ELASTIC, 1e5, Cycles(2, 1e-3)).columns
    assert shear["shear_stress"] == pytest.approx(G * shear["shear_strain"], abs=1e-6)
    assert shear["shear_strain"][::LEG_STEPS] == pytest.approx([0, 1e-3, -1e-3, 1e-3, -1e-3, 1e-3])
    assert shear["cycle"][::LEG_STEPS] == pytest.approx([0, 0.25, 0.75, 1.25, 1.75, 2.25])
    axial = cyclic_triaxial(ELASTIC, 1e5, Cycles(1, stress_ratio=0.2)).columns
    assert axial["axial_strain"][::LEG_STEPS] == pytest.approx(np.array([0, 1, -1, 1]) * 4e4 / (3 * G))
    assert axial["pore_pressure"] == pytest.approx(axial["q"] / 3, abs=1e-6)


@pytest.mark.parametrize(
    ("test", "stress", "strain", "peak"),
    [(cyclic_shear, "shear_stress", "shear_strain", 1.5e4), (cyclic_triaxial, "q", "axial_strain", 3e4)],
)
def test_stress_cycles_meet_their_peaks_until_loose_sand_fails(test, stress, strain, peak):
    columns, figures = test(SAND.with_void_ratio(0.78), 1e5, Cycles(100, stress_ratio=0.15, limit=0.03))
    reversals = columns[stress][LEG_STEPS:-1:LEG_STEPS]
    assert reversals == pytest.approx(peak * (-1.0) ** np.arange(len(reversals)), rel=4e-3)
    assert abs(columns[strain][-1]) == pytest.approx(0.03)
    assert 0.5 < figures["cycles_to_strain_limit"] < 100
    assert figures["peak_pore_pressure_ratio"] > 0.6


def test_drained_shear_compacts_at_constant_vertical_stress():
    columns, _ = cyclic_shear(SAND, 1e5, Cycles(4, 2e-3), drained=True)
    assert columns["vertical_stress"] == pytest.approx(1e5, rel=3e-6)
    assert (np.diff(columns["volumetric_strain"][LEG_STEPS :: 2 * LEG_STEPS]) > 0).all()


def test_elastic_soil_has_neither_degradation_nor_damping():
    columns, figures = modulus_and_damping(ELASTIC, 1e5, np.array([1e-6, 1e-2]), 1, drained=True)
    assert figures["small_strain_modulus"] == pytest.approx(G)
    assert columns["modulus_ratio"] == pytest.approx(1)
    assert columns["damping_ratio"] == pytest.approx(0, abs=1e-12)


def test_sand_softens_and_damps_as_the_strain_grows():
    columns, _ = modulus_and_damping(SAND, 1e5, np.geomspace(1e-6, 1e-2, 9), 2, drained=True)
    assert columns["modulus_ratio"][0] == pytest.approx(1, abs=0.005)
    assert (np.diff(columns["modulus_ratio"]) < 0).all()
    assert (np.diff(columns["damping_ratio"]) > 0).all()


def test_modulus_and_damping_are_those_of_the_published_laws_loop(published):
    law, amplitude = PRESETS["rhenish-dump"], 5e-4
    steps = np.repeat([1, -1, -1, 1, 1], 300) * amplitude / 300
    tau = published(law, -1e5 * (AXIAL + RADIAL / 2), np.outer(steps, [0, 0, 0, 0.5]))[299:, 3]
    peak = ((tau[0] + tau[-1]) / 2 - tau[600]) / 2
    lost = (tau[1:] + tau[:-1]) / 2 @ steps[300:]
    columns, _ = modulus_and_damping(soil_of(law, 0.5, 0.8), 1e5, np.array([amplitude]), 1, drained=False)
    assert columns["shear_modulus"] == pytest.approx(peak / amplitude, rel=4e-4)
    assert columns["damping_ratio"] == pytest.approx(lost / (2 * math.pi * peak * amplitude), rel=0.0025)


def test_quick_triaxial_tests_side_by_side_are_those_of_one_specimen_each():
    soils, pressures, strains = [SAND.with_void_ratio(e) for e in (0.6, 0.8)], [1e5, 4e5], [0.25, -0.1]
    for quick, *own in zip(triaxials(soils, pressures, strains, quick=True), soils, pressures, strains, strict=True):
        expected = triaxial(*own).columns["q"][::10]
        assert quick.columns["q"] == pytest.approx(expected, abs=0.002 * abs(expected).max())


def test_medium_dense_sand_ends_in_the_loop_of_the_published_equations_and_does_not_liquefy(published):
    """Karlsruhe fine sand liquefies within one such cycle (Wichtmann & Triantafyllidis 2016). The law does not."""
    law = Hypoplastic(33.1, 4e9, 0.27, 0.677, 1.054, 1.212, 0.14, 2.5, Intergranular(2.2, 1.1, 1e-4, 0.1, 5.5))
    steps = np.repeat([1, -1, -1], 1600) * 0.01 / 1600
    least = (-published(law, -1e5 * UNIT, np.outer(steps, ISOCHORIC_COMPRESSION), 0.812)[1600:] @ UNIT / 3).min()
    found = [cyclic_triaxial(soil_of(law, 0.5, 0.812, h), 1e5, Cycles(20, 0.01)) for h in (None, (0, 0, 0, 0))]
    assert found[0].columns["p"][LEG_STEPS : 2 * LEG_STEPS].min() == pytest.approx(least, rel=0.004)
    assert found[0].figures["final_p"] == pytest.approx(found[1].figures["final_p"], rel=1e-4)
    assert found[0].columns["p"].min() > 3e4
