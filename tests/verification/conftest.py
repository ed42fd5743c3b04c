import numpy as np
import pytest

import meshes
from fewave.section.meshing import mesh_section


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
