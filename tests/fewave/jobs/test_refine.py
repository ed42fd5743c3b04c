import dataclasses

import pytest

import fewave
from fewave.base.progress import silent
from fewave.dynamics.scheme import CURRENT
from fewave.jobs.refine import run_refined
from tests import cases

MODEL = cases.column(size=8.0, output__report=False)
EARLIER = dataclasses.replace(CURRENT, compact_frames=False)


def refine(model, folder, resume=False):
    return run_refined(model, folder, 1, threads=1, resume=resume, force=False, progress=silent)


def test_all_meshes_have_the_scheme_of_the_first(tmp_path):
    cases.run(MODEL, out=tmp_path, scheme=EARLIER)
    refine(MODEL, tmp_path, resume=True)
    assert fewave.open_result(tmp_path / "refined-2x").scheme == EARLIER
    cases.run(MODEL, out=tmp_path, force=True)
    assert not (tmp_path / "refinement.csv").exists()
    with pytest.raises(fewave.InputError, match="different versions"):
        refine(MODEL, tmp_path, resume=True)


def test_a_warning_that_only_the_finest_mesh_has_is_passed_on(tmp_path, monkeypatch):
    def warnings(simulation, summary, *_):
        return [f"{summary['elements']} elements are few", *["it liquefies"] * (summary["elements"] > 5)]

    monkeypatch.setattr("fewave.results.outcome.run_warnings", warnings)
    assert refine(MODEL, tmp_path)["warnings"][:2] == ["5 elements are few", "on the finest mesh, it liquefies"]
