import json

import numpy as np
import pytest

from fewave.cli import main
from signals import design_spectrum, read_record, synthesize


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Run `fewave signal` in an empty folder; give the exit status, standard output and standard error."""
    monkeypatch.chdir(tmp_path)

    def call(*words):
        return main(["signal", *words]), *capsys.readouterr()

    return call


def test_info_asks_for_what_the_file_omits(run, tmp_path):
    (tmp_path / "plain").write_text("0.1\n-0.2\n0.05\n")
    status, out, err = run("info", "plain")
    assert (status, out) == (2, "")
    assert "plain" in err and "--unit" in err and "--dt" in err
    summary = json.loads(run("info", "plain", "--unit", "g", "--dt", "0.02", "--json")[1])
    assert (summary["dt"], summary["samples"], summary["format"]) == (0.02, 3, "table")
    assert summary["pga"] == pytest.approx(0.2 * 9.80665)


def test_info_describes_every_component(run, tmp_path):
    (tmp_path / "a.csv").write_text("t,UD [m/s2],NS [m/s2],EW [m/s2]\n0,0,0,0\n0.01,3,1,2\n")
    status, out, _ = run("info", "a.csv")
    assert status == 0 and "UD [m/s2]" in out and "vertical" in out
    _, out, err = run("info", "a.csv", "--json")
    assert json.loads(out)["components"] == ["UD [m/s2]", "NS [m/s2]", "EW [m/s2]"]
    assert json.loads(out)["pga"] == 1 and "--component" in err
    assert json.loads(run("info", "a.csv", "--component", "ud", "--json")[1])["pga"] == 3
    assert run("spectrum", "a.csv")[0] == 2
    assert run("convert", "a.csv", "--component", "ud", "--out", "up.csv")[0] == 0
    assert read_record("up.csv", vertical=None).vertical


def test_a_generated_file_holds_the_signal_and_is_not_overwritten(run, tmp_path):
    words = "generate", "--spectrum", "ec8:2:A", "--duration", "5", "--pga", "0.16 g", "--out", "a.csv"
    assert run(*words)[0] == 0
    expected = synthesize(design_spectrum("ec8:2:A"), 5, 1, 0.16 * 9.80665)
    status, _, err = run(*words, "--seed", "2")
    assert status == 2 and "--force" in err
    assert read_record("a.csv").signal == expected
    summary = json.loads(run("spectrum", "a.csv", "--against", "ec8:2:A", "--periods", "0,0.2", "--json")[1])
    assert summary["target"] == pytest.approx([expected.pga, 2.5 * expected.pga])
    assert summary["psa"] == pytest.approx(summary["target"], rel=0.1)
    assert summary["misfit"] < 0.08
    assert run(*words, "--seed", "2", "--force")[0] == 0
    assert read_record("a.csv").signal != expected
    assert [path.name for path in tmp_path.iterdir()] == ["a.csv"]


def test_pulses_go_to_standard_output_or_a_folder(run):
    table = np.loadtxt(run("generate", "--ricker", "2", "--pga", "3")[1].splitlines(), delimiter=",")
    assert table[table[:, 1].argmax()] == pytest.approx([0.6, 3])
    assert run("generate", "--sine", "2", "--duration", "1", "--out", "folder")[0] == 0
    assert read_record("folder/signal.csv").signal.duration == pytest.approx(1)


def test_convert_resamples_corrects_and_scales(run):
    run("generate", "--sine", "2", "--duration", "1.3", "--out", "a.csv")
    assert run("convert", "a.csv", "--resample", "0.01", "--baseline", "--pga", "2", "--out", "b.csv")[0] == 0
    signal = read_record("b.csv").signal
    assert (signal.dt, signal.pga) == (0.01, 2)
    assert (signal.velocity[-1], signal.displacement[-1]) == pytest.approx((0, 0), abs=1e-12)


def test_a_written_spectrum_serves_as_a_target(run):
    assert run("spectrum", "din4149:A-R", "--pga", "1.6", "--out", "target.csv")[0] == 0
    assert design_spectrum("target.csv").at([1, 10]) == pytest.approx([0.8, 4])


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("info absent.AT2", "no such file"),
        ("generate --out a.csv", "one of --spectrum"),
        ("generate --spectrum ec8 --out a.csv", "ec8:1:A"),
        ("generate --sine 2 --pga 1,6 --out a.csv", "--pga"),
        ("generate --sine 2 --pga 0 --out a.csv", "--pga"),
        ("generate --sine nan --out a.csv", "frequency"),
        ("generate --sine 2 --out a.AT2", "only CSV"),
        ("spectrum tabelle1 --damping 0.02 --out a.csv", "5 % damping"),
        ("spectrum tabelle1 --periods x --out a.csv", "--periods"),
    ],
)
def test_bad_input_writes_nothing(run, tmp_path, words, cause):
    status, out, err = run(*words.split())
    assert (status, out) == (2, "")
    assert cause in err
    assert not list(tmp_path.iterdir())
