"""Other people's files, with their true values and their providers' spectra."""

import csv
from itertools import groupby

import numpy as np
import pytest

from signals import SignalError, read_record, response_spectrum


def _rows(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def _options(row):
    options = {"component": row["component"] or None, "vertical": None}
    if row["format"].startswith(("plain", "SAC")):
        options["unit"] = row["unit_in_file"]
    if row["format"] == "plain one-column":
        options["dt"] = float(row["dt"])
    return options


@pytest.mark.parametrize("needs_obspy", [False, True])
def test_every_real_record_gives_its_true_values(reference, needs_obspy):
    if needs_obspy:
        pytest.importorskip("obspy")
    rows = _rows(reference / "records/expected.csv")
    rows = [row for row in rows if row["format"].startswith(("SAC", "miniSEED")) == needs_obspy]
    assert rows
    for row in rows:
        record = read_record(reference / "records" / row["file"], **_options(row))
        a = record.signal.acceleration
        assert (record.signal.dt, a.size) == (float(row["dt"]), int(row["npts"])), row["file"]
        assert a[int(row["peak_index"])] == pytest.approx(int(row["peak_sign"]) * float(row["pga_m_s2"]), rel=1e-5)
        assert record.signal.pga == pytest.approx(float(row["pga_m_s2"]), rel=1e-5)
        assert bool(record.vertical) == row["component"].upper().endswith(("UP", "Z"))


def test_real_records_that_state_their_length_are_refused_when_cut(reference, save):
    rows = _rows(reference / "records/expected.csv")
    for row in (row for row in rows if not row["format"].startswith(("plain", "SLAMMER", "SAC", "mini"))):
        content = (reference / "records" / row["file"]).read_bytes()
        with pytest.raises(SignalError, match="cut off"):
            read_record(save(content[: content.index(b"\n", len(content) // 5) + 1]), **_options(row))


def test_spectra_meet_those_of_peer_and_itaca(reference):
    rows = [row for row in _rows(reference / "records/published_spectra.csv") if row["quantity"] == "PSA"]
    assert len(rows) > 400
    for (file, damping, unit), group in groupby(rows, lambda row: (row["file"], row["damping"], row["unit"])):
        periods, published = np.array([(row["period_s"], row["value"]) for row in group], dtype=float).T
        computed = response_spectrum(read_record(reference / "records" / file).signal, periods, float(damping))
        assert computed == pytest.approx(published * (9.80665 if unit == "g" else 1), rel=1e-3)
