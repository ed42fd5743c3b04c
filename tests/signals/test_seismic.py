import io
import sys

import numpy as np
import pytest

from signals import SignalError, read_record

obspy = pytest.importorskip("obspy")


def _trace(values, channel="HNE", start=0):
    header = {"delta": 0.02, "network": "XX", "station": "TEST", "channel": channel}
    return obspy.Trace(values, header | {"starttime": obspy.UTCDateTime(2020, 1, 1) + start})


def _bytes(traces, kind, **options):
    buffer = io.BytesIO()
    obspy.Stream(traces).write(buffer, format=kind, **options)
    return buffer.getvalue()


@pytest.fixture
def counts(motion):
    return np.tile(np.round(motion * 200_000).astype(np.int32) + 5000, 4)


@pytest.mark.parametrize("byteorder", ["<", ">"])
def test_sac_needs_its_unit_and_loses_its_offset(save, motion, byteorder):
    path = save(_bytes([_trace(np.float32(motion + 3))], "SAC", byteorder=byteorder))
    with pytest.raises(SignalError, match="does not state its unit"):
        read_record(path)
    signal = read_record(path, unit="cm/s2").signal
    assert signal.dt == 0.02
    assert signal.acceleration == pytest.approx(motion / 100, abs=1e-7)


def test_counts_are_converted_with_the_station_file_beside_them(tmp_path, counts, motion):
    from obspy.core import inventory as xml

    path = tmp_path / "record [1]"
    path.write_bytes(_bytes([_trace(counts), _trace(2 * counts, "HNZ")], "MSEED"))
    with pytest.raises(SignalError, match="raw counts"):
        read_record(path)
    assert read_record(path, unit="5e-6 m/s2").signal.acceleration[:203] == pytest.approx(motion, abs=1e-5)
    response = xml.Response(instrument_sensitivity=xml.InstrumentSensitivity(200_000, 1, "M/S**2", "COUNTS"))
    station = xml.Station("TEST", 0, 0, 0, channels=[xml.Channel("HNE", "", 0, 0, 0, 0, response=response)])
    xml.Inventory([xml.Network("XX", [station])]).write(str(tmp_path / "station.xml"), format="STATIONXML")
    record = read_record(path)
    assert record.components == ["HNE", "HNZ"]
    assert record.signal.acceleration[:203] == pytest.approx(motion, abs=1e-5)


def test_gaps_seismometers_and_cut_files_are_refused(save, counts):
    sac, seed = _bytes([_trace(np.float32(counts))], "SAC"), _bytes([_trace(counts)], "MSEED", reclen=512)
    for content, cause in (
        (_bytes([_trace(counts), _trace(counts, start=100)], "MSEED"), "a gap"),
        (_bytes([_trace(counts, "BHE")], "MSEED"), "velocity record"),
        (sac[:-40], "cut off"),
        (seed[:-40], "cut off"),
        (seed[:-500], "cut off"),
    ):
        with pytest.raises(SignalError, match=cause):
            read_record(save(content), unit="g")


def test_the_missing_library_is_named(save, counts, monkeypatch):
    path = save(_bytes([_trace(counts)], "MSEED"))
    monkeypatch.setitem(sys.modules, "obspy", None)
    with pytest.raises(SignalError, match="pip install obspy"):
        read_record(path)
