import numpy as np
import openpyxl
import pytest

import fewave
import meshes
from fewave.section.meshing import mesh_section
from tests import cases

LAYERS = [
    {"thickness": 4.5, "name": "fill", "model": "elastic", "vs": 150, "nu": 0.3, "density": 1800, "cohesion": 2500},
    {"thickness": 10, "model": "elastic", "vs": 300, "nu": 0.25, "density": 2000},
]
BY_HAND = {
    "section": {"surface": 0, "base": -14.5},
    "materials": {
        name: {key: value for key, value in layer.items() if key not in ("thickness", "name")}
        for name, layer in zip(("fill", "layer2"), LAYERS, strict=True)
    },
    "zones": [{"material": "fill"}, {"material": "layer2", "below": -4.5}],
}
TABLES = {
    "plain": "thickness,name,model,vs,nu,density,cohesion\n"
    "4.5,fill,elastic,150,0.3,1800,2500\n10,,elastic,300,0.25,2000",
    "German": "Bohrung 3;;;\nName;Thickness [m];Vs (m/s);nu [-];Density in t/m³;Cohesion [kPa];model;note\n"
    "fill;4,5;150;0,3;1,8;2,5;elastic;locker, braun\n;10;300;0,25;2;;elastic;\n",
    "suffixes": "top_m\tbottom_m\tname\tvs_m_s\tdensity_kg_m3\tcohesion\tnu\tmodel\n"
    "0\t4.5\tfill\t150\t1800\t2.5 kPa\t0.3\telastic\n4.5\t14.5\t\t300\t2000\t\t0.25\telastic\n",
    "row of units": "thickness,name,model,vs,nu,density,cohesion\ncm,,,km/s,-,t/m3,kPa\n"
    "450,fill,elastic,0.15,0.3,1.8,2.5\n1000,,elastic,0.3,0.25,2,\n",
}


def column(folder=None, **values):
    return fewave.Model.from_values({"analysis": "column", **values}, *[folder] * bool(folder))


@pytest.mark.parametrize("layout", TABLES)
def test_a_table_gives_the_model_that_was_typed_by_hand(tmp_path, layout):
    (tmp_path / "log.csv").write_text(TABLES[layout], encoding="utf-8")
    assert column(tmp_path, layers="log.csv") == column(layers=LAYERS) == column(**BY_HAND)


def test_a_workbook_is_read_and_then_no_longer_needed(tmp_path):
    book = openpyxl.Workbook()
    for row in (list(LAYERS[0]), *([layer.get(key) for key in LAYERS[0]] for layer in LAYERS)):
        book.active.append(row)
    book.save(tmp_path / "log.xlsx")
    model = column(tmp_path, layers="log.xlsx")
    (tmp_path / "log.xlsx").unlink()
    assert model == column(**BY_HAND)
    assert model.replace({"layers.1.thickness": 6}).section.base == -16
    assert model.replace({"layers.2.vs": 200}) == model.replace({"materials.layer2.vs": 200}) != model


def test_layers_share_the_keys_of_a_material():
    soil = {"model": "elastic", "nu": 0.3, "density": 2000}
    model = column(
        materials={"clay": soil}, layers=[{"thickness": 5, "material": "clay", "vs": vs} for vs in (1e2, 2e2)]
    )
    assert [each.law.E for each in model.materials.values()] == pytest.approx([52e6, 208e6])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("thickness,vs,N60\n5,100,12\n", "unknown heading 'N60'"),
        ("thickness,vs,vs\n5,100,12\n", "two columns give vs"),
        ("thickness,density\n4,5,1800\n", "line 2: a value has no heading"),
        ("thickness,density\n5,1800\n0,1900\n", r"layers\[2\].thickness: must be greater than 0"),
        ("thickness,density\n,1800\n5,1900\n", r"layers\[1\].thickness: this value is missing"),
        ("thickness,density\n5,1800\n,1900\n", r"layers\[2\].thickness: .*section.base"),
        ("top,thickness,density\n0,5,1800\n6,5,1900\n", r"layers\[2\].top: is 6 m"),
        ("thickness,density [kN/m3]\n5,18\n", r"layers\[1\].density: .*not a unit of density"),
    ],
)
def test_a_bad_table_is_refused_with_its_cause(tmp_path, text, message):
    (tmp_path / "log.csv").write_text(text)
    with pytest.raises(fewave.InputError, match=message):
        column(tmp_path, layers="log.csv")


def test_layers_lie_level_from_the_highest_point_and_a_short_log_is_named():
    model = fewave.Model(section={"surface": [[0, 0], [20, 10], [50, 10]], "base": -20}, layers=LAYERS)
    assert model.zones[1].below == 5.5
    (warning,) = model.input_warnings()
    assert "14.5 m thick" in warning
    assert not model.replace({"layers.2.thickness": None}).input_warnings()


@pytest.mark.parametrize("surface", [[[0, 0], [20, 0], [50, 12], [80, 12]], [[0, 0], [40, 0], [40, 12], [80, 12]]])
@pytest.mark.parametrize("depth", [[0, 3], [3, 7]])
def test_a_zone_by_depth_follows_the_surface(tmp_path, surface, depth):
    model = fewave.Model(
        section={"surface": surface, "base": -10},
        materials={"rest": cases.ELASTIC, "band": cases.ELASTIC},
        zones=[{"material": "rest"}, {"material": "band", "depth": depth}],
    )
    section = mesh_section(model, 2.0)
    meshes.write_mesh(section.mesh, tmp_path / "mesh.msh", ["rest", "band"], section.material)
    from_file = mesh_section(model.replace({"mesh.file": tmp_path / "mesh.msh", "section": {}}), None)
    for each in (section, from_file):
        assert each.mesh.areas[each.material == 1].sum() == pytest.approx(80 * np.ptp(depth), rel=1e-6)
