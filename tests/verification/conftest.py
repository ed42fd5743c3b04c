import numpy as np
import pytest

import meshes
from fewave.dynamics.scheme import CURRENT
from fewave.section.meshing import mesh_section


def pytest_addoption(parser):
    parser.addoption("--mass", choices=("corrected", "lumped"), help="the mass of every model in tests/verification")


@pytest.fixture(autouse=True)
def mass(request, monkeypatch):
    """The mass that a model gets if it names none: the usual one, unless --mass chooses."""
    monkeypatch.setitem(vars(CURRENT), "mass", request.config.getoption("--mass", None) or CURRENT.mass)
    return CURRENT.mass


@pytest.fixture
def triangulated(tmp_path):
    """Turns a model into one on a mesh file in which each quadrilateral is cut along a random diagonal."""

    def convert(model):
        mesh = mesh_section(model, model.mesh.size).mesh
        quads = mesh.cells[~mesh.is_triangle]
        quads = np.where(np.random.default_rng(1).random((len(quads), 1)) < 0.5, quads, np.roll(quads, 1, axis=1))
        cells = np.vstack([mesh.cells[mesh.is_triangle], quads[:, [0, 1, 2, 2]], quads[:, [2, 3, 0, 0]]])
        meshes.write_mesh(meshes.Mesh(mesh.nodes, cells), tmp_path / "triangles.msh")
        return model.replace({"mesh.file": str(tmp_path / "triangles.msh")})

    return convert
