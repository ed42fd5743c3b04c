import csv
from dataclasses import replace

import meshio
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from meshes import Mesh, MeshError, Zone, assign_zones, find_boundary, generate, read_mesh, write_mesh

GMSH_41 = """$MeshFormat
4.1 0 8
$EndMeshFormat
$PhysicalNames
2
1 1 "rock bed"
2 1 "Löss"
$EndPhysicalNames
$Entities
0 1 2 0
1 0 0 0 2 0 0 1 1 0
1 0 0 0 1 1 0 2 1 5 0
2 1 0 0 2 1 0 1 5 0
$EndEntities
$Nodes
1 6 10 60
2 1 0 6
10
20
30
40
50
60
0 0 0
1 0 0
2.5 0 0
0 1 0
1 1 0
9 9 0
$EndNodes
$Elements
3 4 1 8
1 1 1 2
1 10 20
2 20 30
2 1 3 1
7 10 40 50 20
2 2 2 1
8 20 30 50
$EndElements
"""
ABAQUS = """*Heading
** two squares from one part: the second is shifted and turned
*Part, name=Block
*Node
1, 0., 0.
2, 1.D0, 0.
3, 1., 1.
4, 0., 1.
5, 0.5, 0.
6, 1., 0.5
7, 0.5, 1.
8, 0., 0.5
*Element, type=CPE8R,
 elset=Körper
11, 1, 2, 3, 4, 5,
6, 7, 8
*Nset, nset=foot, generate
1, 2
*Solid Section, elset=KÖRPER, material="Clay, soft"
*End Part
*Assembly, name=Assembly
*Instance, name=A, part=Block
*End Instance
*Instance, name=B, part=block
2., 0., 0.
2., 0., 0., 2., 0., 1., 90.
*End Instance
*Elset, elset=both
A.11, B.Körper
*Surface, type=ELEMENT, name=top
A.Körper, S3
*Tie, name=joint
*End Assembly
"""
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def read(folder, content, name="mesh.msh"):
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return read_mesh(folder / name)


def groups(found):
    return {name: members.tolist() for name, members in found.items()}


def slope():
    mesh = generate([[0, 0], [4, 0], [10, 3], [14, 3]], -2, 1.5)
    x, y = mesh.nodes.T
    nodes = {"base": np.flatnonzero(y == -2), "mid line": np.flatnonzero(x == 4)}
    return replace(mesh, cell_groups={"all": np.arange(len(mesh.cells))}, node_groups=nodes)


def test_every_real_file_has_its_cells_area_and_groups(reference):
    with (reference / "meshes" / "expected.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 5
    for row in rows:
        mesh = read_mesh(reference / "meshes" / row["file"])
        assert len(mesh.cells) == int(row["cells_2d"])
        assert mesh.areas.sum() == pytest.approx(float(row["area_from_corner_nodes"]), rel=1e-7)
        for entry in row["groups"].split("; "):
            if entry.startswith(("2D:", "elset:")):
                name, count = entry.partition(":")[2].removeprefix("#").split("=")
                assert len(mesh.cell_groups[name]) == int(count)


@pytest.mark.parametrize(
    ("name", "counts", "names"),
    [
        ("slope_gmsh21.msh", [66, 8, 10, 112], {"base": 12, "sides": [10, 11], "surface": 9}),
        ("soil_tri_gmsh41.msh", [32, 0, 0, 20], {"base": "lower", "surface": ["top", "input"]}),
    ],
)
def test_real_boundaries_by_shape_equal_those_by_group(reference, name, counts, names):
    mesh = read_mesh(reference / "meshes" / name)
    for boundary in (find_boundary(mesh), find_boundary(mesh, **names)):
        assert [len(part) for part in vars(boundary).values()] == counts


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_gmsh_4_in_any_encoding(tmp_path, encoding, line_end):
    mesh = read(tmp_path, GMSH_41.replace("\n", line_end).encode(encoding), "Böschung [1].txt")
    assert mesh.areas.tolist() == [1, 0.75]
    assert groups(mesh.cell_groups) == {"Löss": [0], "5": [0, 1]}
    assert groups(mesh.node_groups) == {"rock bed": [0, 1, 2]}
    assert mesh.describe(0) == "cell 7 at (0.5, 0.5)"
    assert [notice.split()[1] for notice in mesh.notices] == ["clockwise", "nodes"]


def test_abaqus_parts_instances_and_sets(tmp_path):
    mesh = read(tmp_path, ABAQUS.encode("cp1252"), "mesh.INP")
    np.testing.assert_allclose(mesh.centroids, [[0.5, 0.5], [1.5, 0.5]])
    assert len(mesh.nodes) == 6
    for name, cells in {"both": [0, 1], "Körper": [0, 1], "B.Körper": [1], "A": [0], "Clay, soft": [0, 1]}.items():
        assert mesh.cell_groups[name].tolist() == cells
    np.testing.assert_allclose(mesh.nodes[mesh.node_groups["B.foot"]], [[2, 0], [2, 1]], atol=1e-12)
    assert mesh.nodes[mesh.node_groups["top"]].tolist() == [[1, 1], [0, 1]]
    assert any("higher order" in notice for notice in mesh.notices)


def test_a_file_edited_in_two_encodings(tmp_path):
    assert "Körper" in read(tmp_path, "** geändert\n".encode("cp1252") + ABAQUS.encode(), "a.inp").cell_groups


def test_abaqus_includes(tmp_path):
    (tmp_path / "nodes.txt").write_text("1, 0, 0\n2, 2, 0\n3, 0, 1\n")
    deck = "*Node\n*Include, input=nodes.txt\n*Element, type=CPE4\n1, 1, 1, 2, 3\n"
    assert read(tmp_path, deck, "a.inp").heights == pytest.approx([2 / 5**0.5])
    with pytest.raises(MeshError, match="include itself"):
        read(tmp_path, "*Include, input=a.inp\n", "a.inp")


def write_with_meshio(path, file_format, **options):
    """The slope's quadrilaterals, in one group 3, written by another program."""
    mesh = generate([[0, 0], [6, 1]], -3, 2.2)
    tags = {name: [np.full(len(mesh.cells), 3)] for name in ("gmsh:physical", "gmsh:geometrical")}
    points = np.column_stack([mesh.nodes, np.zeros(len(mesh.nodes))])
    meshio.write(
        path,
        meshio.Mesh(points, [("quad", mesh.cells)], cell_data=tags if "22" in file_format else {}),
        file_format,
        **options,
    )
    return mesh


@pytest.mark.parametrize("binary", [False, True])
@pytest.mark.parametrize(
    ("name", "file_format"), [("a.msh", "gmsh22"), ("a.msh", "gmsh"), ("a.vtk", "vtk"), ("a.vtu", "vtu")]
)
def test_files_of_another_writer(tmp_path, name, file_format, binary):
    written = write_with_meshio(tmp_path / name, file_format, binary=binary)
    mesh = read_mesh(tmp_path / name)
    np.testing.assert_allclose(mesh.nodes[mesh.cells], written.nodes[written.cells])
    assert list(mesh.cell_groups) == (["3"] if file_format == "gmsh22" else [])


@pytest.mark.parametrize("suffix", [".msh", ".inp", ".vtu", ".vtk", ".xdmf"])
def test_what_is_written_reads_back(tmp_path, suffix):
    mesh = slope()
    zones = assign_zones(mesh, [Zone(), Zone(below=0)])
    write_mesh(mesh, tmp_path / f"a{suffix}", ["Kippe, jung", "Löss"], zones)
    back = read_mesh(tmp_path / f"a{suffix}")
    assert mesh.is_triangle.any() and (back.nodes == mesh.nodes).all() and (back.cells == mesh.cells).all()
    assert groups(back.node_groups) == groups(mesh.node_groups)
    zone_groups = {"Kippe, jung": np.flatnonzero(zones == 0), "Löss": np.flatnonzero(zones == 1)}
    assert groups(back.cell_groups) == groups(mesh.cell_groups | zone_groups)
    assert [path.name for path in tmp_path.iterdir()] == [f"a{suffix}"]


SQUARE = [[0, 0], [1, 0], [1, 1], [0, 1]]


@pytest.mark.parametrize(
    ("more_nodes", "cell", "message"),
    [
        ([[2, 0], [2, 1]], [1, 5, 4, 2], r"tangled .* cell 2 at \(1.5, 0.5\)"),
        ([[2, 0], [1.2, 0.3]], [1, 4, 5, 2], r"tangled .* cell 2 at"),
        ([[0.5, 0.5]], [1, 4, 2, 2], "folded over each other"),
        ([[1, 0], [2, 0], [2, 1], [1, 1]], [4, 5, 6, 7], r"cracked at \(1, [01]\): cell \d at"),
        ([[2, 0], [2, 0.5], [1, 0.5]], [1, 4, 5, 6], r"cracked at \(1, 0.5\)"),
        ([[2, 1], [2, 2]], [2, 4, 5, 5], r"cracked at \(1, 1\)"),
        ([[0.5, 0.5], [2, 0.5], [2, 1.5]], [4, 5, 6, 6], "overlaps itself"),
        ([[3, 0], [4, 0], [4, 1]], [4, 5, 6, 6], "falls into pieces: cell 2"),
    ],
)
def test_faulty_meshes_are_refused_by_number_and_position(tmp_path, more_nodes, cell, message):
    write_mesh(Mesh(SQUARE + more_nodes, [[0, 1, 2, 3], cell]), tmp_path / "a.inp")
    with pytest.raises(MeshError, match=message):
        read_mesh(tmp_path / "a.inp")


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.msh", "", "empty"),
        ("a.msh", GMSH_41.replace("2.5", "2,5"), "line 26: '2,5' is not a number; write a decimal point"),
        ("a.msh", GMSH_41.replace("2.5", "nan"), "not a finite"),
        ("a.msh", GMSH_41.replace("2.5 0 0", "2.5 0 1"), "one coordinate plane"),
        ("a.msh", GMSH_41.replace("2 1 3 1", "2 1 4 1"), "three-dimensional"),
        ("a.msh", GMSH_41.replace("8 20 30", "8 20 31"), "node 31"),
        ("a.msh", GMSH_41.replace("1 6 10", "99999999999 6 10"), "damaged"),
        ("a.inp", ABAQUS.replace("CPE8R", "CAX8"), "CAX8 is not read"),
        ("a.inp", ABAQUS.replace("*Tie", "**"), "cracked"),
        ("a.inp", ABAQUS.replace("*Nset, nset=foot, generate", "*Ngen"), "ngen is not read"),
        ("a.vtu", "<VTKFile", "not a readable .vtu mesh"),
        ("a.dwg", "drawing", "format is not known"),
    ],
)
def test_unusable_files_are_refused_with_name_and_cause(tmp_path, name, content, message):
    with pytest.raises(MeshError, match=f"{name}: .*{message}"):
        read(tmp_path, content, name)


def test_size_limit_and_bad_targets(tmp_path, monkeypatch):
    monkeypatch.setattr("meshes.files.text.MAX_BYTES", 100)
    with pytest.raises(MeshError, match="the limit is"):
        read(tmp_path, GMSH_41)
    with pytest.raises(MeshError, match="cannot be written in this format"):
        write_mesh(slope(), tmp_path / "a.dxf")
    with pytest.raises(MeshError, match="cannot be written"):
        write_mesh(slope(), tmp_path / "absent" / "a.msh")


@pytest.fixture(scope="module", params=["2.msh", "2b.msh", "4.msh", "4b.msh", "own.inp", "parts.inp"])
def sample(request, tmp_path_factory):
    """Folder, name, bytes and mesh of a whole file."""
    path = tmp_path_factory.mktemp("sample") / request.param
    if path.stem in ("4", "parts"):
        path.write_text(GMSH_41 if path.stem == "4" else ABAQUS, encoding="utf-8")
    elif path.stem.endswith("b"):
        write_with_meshio(path, "gmsh22" if path.stem == "2b" else "gmsh", binary=True)
    else:
        write_mesh(slope(), path)
    return path.parent, path.name, path.read_bytes(), read_mesh(path)


def test_no_truncation_passes_for_a_smaller_mesh(sample):
    folder, name, data, whole = sample
    for end in range(0, len(data), 1 + len(data) // 700):
        try:
            mesh = read(folder, data[:end], name)
        except MeshError:
            continue
        assert mesh.areas.tolist() == whole.areas.tolist() or "no *Assembly" in mesh.notices[0]


def test_a_flat_abaqus_file_that_stops_among_its_elements_is_refused(tmp_path):
    write_mesh(slope(), tmp_path / "a.inp")
    lines = (tmp_path / "a.inp").read_text().replace("*Part", "**").partition("*Elset")[0].splitlines()
    assert len(read(tmp_path, "\n".join(lines), "a.inp").cells) == len(slope().cells)
    with pytest.raises(MeshError, match="cut short"):
        read(tmp_path, "\n".join(lines[:-5]), "a.inp")


JUNK = st.binary(max_size=6) | st.sampled_from(
    [b"-1", b"0", b"1e999", b"9" * 25, b"nan", b"\n", b",", b"*", b"$", b'"', b" "]
)


@settings(max_examples=120)
@given(damage=st.lists(st.tuples(st.integers(0, 10_000), st.integers(0, 30), JUNK), min_size=1, max_size=3))
def test_garbled_files_give_a_valid_mesh_or_a_clear_error(sample, damage):
    folder, name, data, _ = sample
    for position, lost, junk in damage:
        start = position * 7919 % len(data)
        data = data[:start] + junk + data[start + lost :]
    try:
        mesh = read(folder, data, name)
    except MeshError as error:
        assert name in str(error)
    else:
        assert (mesh.areas > 0).all() and len(find_boundary(mesh).base) > 0


def test_a_mesh_in_millimetres_is_noticed_and_scaled_on_request(tmp_path):
    mesh, path = generate([[0, 8], [12, 8]], 0, 0.5), tmp_path / "cad.inp"
    write_mesh(replace(mesh, nodes=1000 * mesh.nodes), path)
    assert "millimetres" in read_mesh(path).notices[0]
    scaled = read_mesh(path, unit=1e-3)
    assert scaled.areas.sum() == pytest.approx(96) and not scaled.notices
    write_mesh(mesh, path)
    assert not read_mesh(path).notices
    path.write_text(path.read_text().replace("in metres", "in feet"))
    assert "its title says 'feet'" in read_mesh(path).notices[0]
