"""From a study file to its models; nothing is computed here."""

import numpy as np
import pytest

from fewave.model.overrides import parse_assignments
from fewave.model.study import load_study
from fewave.study import limits
from fewave.study.cases import expand


def expanded(path, *assignments, cases=None):
    return {case.name: case for case in expand(load_study(path, parse_assignments(assignments), cases)).cases}


def test_cases_sweep_and_seeds_multiply(desk):
    sweep = {"materials.soil.density": [1800, 2100], "mesh.size": [4, 2]}
    cases = expanded(desk.write(seeds=3, cases=[{"name": "a"}, {"name": 7, "set": {"motion.pga": 2}}], sweep=sweep))
    assert len(cases) == 8
    models = [run.model for run in cases["7, materials.soil.density=2100, mesh.size=2"].runs]
    assert [model.motion.seed for model in models] == [1, 2, 3]
    assert {(model.materials["soil"].density, model.mesh.size, model.motion.pga) for model in models} == {(2100, 2, 2)}
    assert len({run.key for case in cases.values() for run in case.runs}) == 24


def test_later_layers_win(desk):
    path = desk.write(seeds=[5, 9], set={"motion.pga": 2, "gravity": 9}, cases=[{"name": "a", "set": {"gravity": 8}}])
    model = expanded(path)["a"].runs[1].model
    assert (model.motion.pga, model.gravity, model.motion.seed) == (2, 8, 9)
    (run,) = expanded(path, "gravity=7", "seeds=1")["a"].runs
    assert (run.model.gravity, run.model.motion.seed) == (7, 1)


def test_the_command_line_changes_or_fixes_a_sweep(desk):
    path = desk.write(sweep={"mesh.size": [4, 2]})
    assert list(expanded(path, "sweep.mesh.size=[1]")) == ["mesh.size=1"]
    assert expanded(path, "mesh.size=8")["base"].runs[0].model.mesh.size == 8


def test_unquoted_dotted_keys_merge_and_quoted_ones_replace(desk):
    soil = {"model": "elastic", "E": 1e8, "nu": 0.2, "density": 1000}
    merging = {"name": "a", "set": {"materials": {"soil": {"density": 1700}}}, "unset": ["motion.pga"]}
    cases = expanded(desk.write(cases=[merging, {"name": "b", "set": {"materials.soil": soil}}]))
    merged, replaced = (case.runs[0].model for case in cases.values())
    assert (merged.materials["soil"].density, merged.materials["soil"].damping, merged.motion.pga) == (1700, 0.05, None)
    assert replaced.materials["soil"].damping == 0


def test_records_lie_beside_the_study_and_may_bring_their_own_keys(desk):
    (desk.folder / "sub").mkdir()
    desk.write()
    path = desk.folder / "sub" / "study.toml"
    path.write_text('model = "../model.toml"\nrecords = ["a.AT2", { file = "b.txt", unit = "g", name = "Roermond" }]')
    first, second = expanded(path)["base"].runs
    assert (first.model.motion.file, first.model.motion.spectrum) == (str(path.parent / "a.AT2"), None)
    assert (first.signal, second.signal, second.model.motion.unit, second.model.motion.pga) == (
        "a.AT2",
        "Roermond",
        "g",
        1,
    )


def test_a_case_may_have_its_own_signals(desk):
    own = [{"name": "pulse", "set": {"motion.ricker": 3}}, {"name": "few", "seeds": 2}, {"name": "all"}]
    assert [len(case.runs) for case in expanded(desk.write(seeds=5, cases=own)).values()] == [1, 2, 5]


def test_cases_are_selected_and_examples_serve_as_models(desk):
    desk.path.write_text('example = "inden"\ncases = [{ name = "a" }, { name = "b" }, { name = "c, d" }]')
    assert list(expanded(desk.path, cases="b, a")) == ["a", "b"]
    assert expanded(desk.path, cases="c, d")["c, d"].runs[0].model.section.base == -800


def test_runs_store_little_unless_asked(desk):
    output = expanded(desk.write())["base"].runs[0].model.output
    assert (output.report, output.chi_map) == (False, False)
    assert expanded(desk.write(set={"output.chi_map": True}))["base"].runs[0].model.output.chi_map


@pytest.mark.parametrize(
    ("study", "options", "message"),
    [
        ({"seed": 3}, [], "did you mean 'seeds'"),
        ({"seeds": 0}, [], "at least 1"),
        ({"seeds": True}, [], "at least 1"),
        ({"seeds": []}, [], "seeds"),
        ({"seeds": 10**12}, [], "the limit is 50,000"),
        ({"seeds": 100, "sweep": {"gravity": list(range(40)), "mesh.size": list(range(40))}}, [], "160,000 runs"),
        ({"sweep": {"gravity": list(range(100)), "mesh.size": list(range(100))}}, [], "10,000 cases"),
        ({"seeds": 2, "records": ["a"]}, [], "either seeds or records"),
        ({"seeds": 2}, ["--set", "motion.seed=4"], "seeds take its place"),
        ({"records": [3]}, [], "records"),
        ({"example": "inden"}, [], "either model"),
        ({}, ["--set", "model=missing.toml"], "missing.toml"),
        ({"format_version": 2}, [], "newer fewave"),
        ({"cases": [{"name": "a"}, {"name": "a"}]}, [], "2 cases are named 'a'"),
        ({"cases": [{"set": {}}]}, [], "cases[1].name"),
        ({"cases": [{"name": "a"}]}, ["--cases", "b"], "unknown case 'b'"),
        ({"cases": [{"name": "a"}, {"name": "z", "set": {"motion.pgaa": 1}}]}, [], "case 'z': motion.pgaa"),
        ({"cases": [{"name": "a", "published": {"slips.deeep.chi": 1}}]}, [], "did you mean 'deep'"),
        ({"cases": [{"name": "a", "set": {"gravity": 9}}], "sweep": {"gravity": [1]}}, [], "sets it too"),
        ({"sweep": {"gravity": 9}}, [], "expected a list"),
        ({"sweep": {"gravity": [9, 9]}}, [], "each value once"),
        ({"design": {"points": ["B"]}}, [], "unknown point 'B'"),
        ({"stability": True}, [], "no slope to check"),
        ({}, ["--workers", "2", "--scheduler", "tcp://127.0.0.1:1"], "one of the two"),
        # These are found only by reading and meshing.
        ({"records": ["good.txt", "bad.txt"], "set": {"motion.unit": "m/s2", "motion.dt": 0.01}}, [], "bad.txt"),
        ({"sweep": {"slips.deep.level": [-30, -90]}}, [], "slips.deep.level=-90"),
        ({"sweep": {"time.duration": [1, 1e5]}}, [], "beyond the limit"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(desk, capsys, study, options, message):
    np.savetxt(desk.folder / "good.txt", np.sin(np.arange(200) / 5))
    desk.write(**study)
    assert desk.run(*options) == 2
    assert message in capsys.readouterr().err
    assert not desk.out.exists()


def test_seeds_need_a_spectrum_and_a_model_is_no_study(desk, column, capsys):
    desk.write(column | {"motion": {"ricker": 2}}, seeds=2)
    assert desk.run() == 2
    desk.path = desk.folder / "model.toml"
    assert desk.run() == 2
    errors = capsys.readouterr().err
    assert "motion.spectrum" in errors and "is a model, not a study" in errors


def test_memory_and_disk_are_checked(desk, monkeypatch, capsys):
    desk.write(seeds=4)
    monkeypatch.setattr(limits, "RESULT_BYTES", 1e18)
    assert desk.run() == 2
    monkeypatch.setattr(limits, "available_memory", lambda: 2.5 * limits.memory_needed(0))
    assert limits.workers_that_fit(4, False, limits.memory_needed(0)) == 2
    assert desk.run("--workers", 4) == 2
    errors = capsys.readouterr().err
    assert "GB are free" in errors and "use at most 2" in errors
    assert not desk.out.exists()
