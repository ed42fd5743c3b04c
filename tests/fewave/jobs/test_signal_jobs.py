import json

import pytest
from pydantic import ValidationError

from fewave.base.errors import InputError
from fewave.cli import main
from fewave.jobs.signal import generate_signal, read_record, response_spectrum
from fewave.model.motion import Motion


@pytest.mark.parametrize("style", ["plain", "german"])
def test_a_generated_signal_reads_back_and_has_its_spectrum(tmp_path, capsys, monkeypatch, style):
    monkeypatch.setenv("FEWAVE_CSV", style)
    made = generate_signal("ec8:1:C", duration=3, pga=2, soil_factor=True, out=tmp_path / "a.csv")
    assert (made.pga, made.code) == (pytest.approx(2.3), pytest.approx({"ag": 2, "soil_factor": 1.15, "peak": 2.3}))
    read = read_record(made.file)
    assert read.signal == made.signal
    assert main(["signal", "info", made.file, "--json"]) == 0
    assert json.loads(capsys.readouterr().out) == read.summary
    found = response_spectrum(read, [0, 0.4], against="ec8:1:C")
    assert found.target == pytest.approx([2.3, 5.75]) and found.psa == pytest.approx(found.target, rel=0.08)
    assert found.psa == response_spectrum(made.file, [0, 0.4]).psa
    with pytest.raises(InputError, match="exists"):
        generate_signal(sine=2, out=made.file)


def motion(spectrum, **keys):
    return Motion.model_validate({"spectrum": spectrum, "duration": 5, **keys})


def test_the_soil_factor_and_the_vertical_share_of_a_model():
    upright = {"spectrum": "ec8:1:vertical", "duration": 5}
    for given in (
        motion("ec8:1:C", pga=2, soil_factor=True, vertical=upright),
        motion("ec8:1:C", pga=2.3, vertical=upright),
    ):
        assert given.code_values == pytest.approx({"ag": 2, "soil_factor": 1.15, "peak": 2.3})
        assert given.vertical_share * given.peak == pytest.approx(0.9 * 2)
    german = motion("din4149:C-S", pga=0.6, soil_factor=True, vertical=upright | {"spectrum": "din4149:C-S:vertical"})
    assert german.vertical_share * german.peak == pytest.approx(0.7 * 0.6 * 0.75)


@pytest.mark.parametrize(
    ("spectrum", "keys"),
    [
        ("tabelle1", {"pga": 1, "soil_factor": True}),
        ("ec8:1:B", {"soil_factor": True}),
        ("ec8:1:vertical", {}),
        ("asce7-16", {}),
    ],
)
def test_a_spectrum_that_cannot_serve_is_refused(spectrum, keys):
    with pytest.raises(ValidationError):
        motion(spectrum, **keys)


def test_only_a_spectrum_of_soil_at_the_bedrock_is_warned_of():
    for name in ("ec8:1:B", "ec8:2:E", "din4149:B-T", "tabelle1"):
        assert "counts the soil twice" in motion(name).warnings[0]
        assert motion(name, location="outcrop").warnings and not motion(name, location="surface").warnings
    assert not any(motion(name).warnings for name in ("ec8:1:A", "ec8:2:a", "din4149:A-R", "asce7-16:1:0.4:8"))
