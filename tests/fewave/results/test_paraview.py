import numpy as np
import pytest

import fewave

SECTION = {"surface": [[-20, 0], [0, 0], [25, 9], [50, 9]], "base": -10, "water_level": 2}


@pytest.mark.parametrize("analysis", ["slope", "lamellae"])
def test_every_snapshot_reads_back_with_vtk(tmp_path, analysis):
    hdf = pytest.importorskip("vtkmodules.vtkIOHDF")
    from vtkmodules.util.numpy_support import vtk_to_numpy
    from vtkmodules.vtkFiltersVerdict import vtkCellSizeFilter

    model = fewave.Model(
        analysis=analysis,
        section=SECTION,
        materials={"soil": {"model": "elastic", "vs": 150, "nu": 0.3, "density": 1900}},
        mesh={"size": 2},
        motion={"ricker": 6},
        time={"duration": 0.5},
        output={"snapshot_interval": 0.05, "report": False},
    )
    result, reader = fewave.run(model, tmp_path, threads=1), hdf.vtkHDFReader()
    reader.SetFileName(str(tmp_path / "snapshots.vtkhdf"))
    reader.UpdateInformation()
    assert reader.GetNumberOfSteps() == 11 and abs(result.array("snapshots/velocity")).max() > 0
    for step, time in enumerate(result.array("snapshots/times")):
        reader.SetStep(step)
        reader.Update()
        grid = reader.GetOutput()
        assert reader.GetTimeValue() == time == pytest.approx(0.05 * step, abs=result.time_step)
        assert np.array_equal(vtk_to_numpy(grid.GetPoints().GetData())[:, :2], result.mesh.nodes)
        for name in ("displacement", "velocity"):
            vectors = vtk_to_numpy(grid.GetPointData().GetArray(name))
            assert np.array_equal(vectors[:, :2], result.array(f"snapshots/{name}", step))
        pressure = vtk_to_numpy(grid.GetCellData().GetArray("excess_pore_pressure"))
        assert np.array_equal(pressure, result.array("snapshots/excess_pore_pressure", step))
        assert grid.GetCellData().GetArray("material").GetNumberOfTuples() == len(pressure)
    sizes = vtkCellSizeFilter()
    sizes.SetInputData(grid)
    sizes.Update()
    assert vtk_to_numpy(sizes.GetOutput().GetCellData().GetArray("Area")) == pytest.approx(result.mesh.areas)
    assert result.mesh.is_triangle.any() == (analysis == "slope")
