"""Writers of small accelerogram files in the agencies' formats."""

from types import SimpleNamespace

import numpy as np
import pytest

G = 9.80665


def _rows(values, form, per_line):
    return ["".join(format(v, form) for v in values[at : at + per_line]) for at in range(0, len(values), per_line)]


def _signed_peak(values):
    return values[np.abs(values).argmax()]


def _at2(sizes):
    def write(a, dt, vertical=False, quantity="ACCELERATION"):
        unit = "G" if quantity == "ACCELERATION" else "CM/S"
        return [
            "PEER NGA STRONG MOTION DATABASE RECORD",
            f"Roermond, 4/13/1992, Düren, {'UP' if vertical else '090'} (TEST)",
            f"{quantity} TIME SERIES IN UNITS OF {unit}",
            sizes.format(len(a), dt),
            *_rows(a / G, "15.7E", 5),
        ]

    return write


def _esm(a, dt, vertical=False, quantity="ACCELERATION"):
    fields = {
        "EVENT_NAME": "TEST",
        "LOCATION": "",
        "SAMPLING_INTERVAL_S": f"{dt:.6f}",
        "NDATA": len(a),
        "STREAM": "HNZ" if vertical else "HNE",
        "UNITS": "cm/s^2" if quantity == "ACCELERATION" else "cm/s",
        "PGA_CM/S^2": f"{_signed_peak(a) * 100:.6f}",
        "HEADER_FORMAT": "DYNA 1.2",
        "DATA_TYPE": quantity,
        "USER1": "at 12:00",
    }
    return [f"{key}: {value}" for key, value in fields.items()] + _rows(a * 100, ".6f", 1)


def _itaca(a, dt, vertical=False, quantity="ACCELERATION"):
    return [
        "Event Date & Time             : 2000-01-01 01:02:03",
        "Station Code / Name           : 1 / Test",
        f"Orientation                   : {'UP' if vertical else 'WE'}",
        f"Time Increment (s)            : {dt}",
        f"Number of Data                : {len(a)}",
        f"PGA (m/s/s)                   : {np.abs(a).max():.7E}",
        "Accelaration time series in m/s/s" if quantity == "ACCELERATION" else "Velocity time series in m/s",
        *_rows(a, "14.7E", 5),
    ]


def _knet(directions):
    def write(a, dt, vertical=False):
        labels = ["Origin Time", "Lat.", "Long.", "Depth. (km)", "Mag.", "Station Code", "Station Lat."]
        fields = dict.fromkeys([*labels, "Station Long.", "Station Height(m)", "Record Time"], "1") | {
            "Sampling Freq(Hz)": f"{1 / dt:g}Hz",
            "Duration Time(s)": f"{len(a) * dt:g}",
            "Dir.": directions[vertical],
            "Scale Factor": "2000(gal)/8000000",
            "Max. Acc. (gal)": f"{np.abs(a).max() * 100:.3f}",
            "Last Correction": "1",
            "Memo.": "",
        }
        counts = np.round(a * 400_000).astype(int) + 54_321
        return [f"{key:18}{value}" for key, value in fields.items()] + _rows(counts, "9d", 8)

    return write


def _smc(a, dt, vertical=False, quantity="ACCELERATION"):
    integers, reals = np.full(48, -32768), np.full(50, 1.7e38)
    integers[[12, 15, 16]] = 0 if vertical else 90, 2, len(a)
    reals[[1, 29, 31]] = 1 / dt, a.max() * 100, a.min() * 100
    text = ["2 CORRECTED ACCELEROGRAM" if quantity == "ACCELERATION" else "3 VELOCITY", *"*" * 10]
    text[5] = f"station = Test component= {'up' if vertical else 360}"
    samples = [f"{value:11.4E}".replace("E+0", "E+").replace("E-0", "E-") for value in a * 100]
    return [*text, *_rows(integers, "10d", 8), *_rows(reals, "15.7E", 5), "|", "| 1.5", *_rows(samples, ">10", 8)]


def _csmip(a, dt, vertical=False, number=1, azimuth=90):
    text = ["Corrected accelerogram", "Uncorrected Accelerogram Data", *["text"] * 23]
    text[7] = f"Chan  {number}: {'Up' if vertical else f'{azimuth:3} Deg'}"
    text[16] = f"At equally-spaced intervals of {dt:7.3f}  sec."
    text[17] = f"Peak acceleration = {_signed_peak(a) * 100:9.3f}    cm/sec/sec  at   1.000   sec."
    lines = [*text, *_rows([13043] * 100, "5d", 16), *_rows([0.0] * 100, "10.3f", 8)]
    for name, unit, values in (("accel", "cm/sec2", a * 100), ("veloc", "cm/sec", a), ("displ", "cm", a / 9)):
        lines.append(f"{len(a):6} points of {name} data equally spaced at {dt:5.3f} sec, in {unit}. (8f10.5)")
        lines += _rows(values, "10.5f", 8)
    return [*lines, f"/&  ----------  End of data for channel  {number}  ----------"]


def _cosmos(a, dt, vertical=False, quantity="ACCELERATION"):
    reals = np.full(100, -999.0)
    reals[[33, 61, 63]] = 0.02, dt * 1000, _signed_peak(a) * 100
    name, unit = quantity.lower(), "cm/sec2(04)" if quantity == "ACCELERATION" else "cm/sec(05)"
    text = [f"Corrected {name}    (Format v01.20 with 13 text lines)", *["text"] * 12]
    text[8] = "Sta Chan   ?:Other   (Rcrdr Chan  ?) Location:"
    return [
        *text,
        " 100 Integer-header values follow on  10 lines, Format= (10I8)",
        *_rows([-999] * 100, "8d", 10),
        " 100 Real-header values follow on  20 lines, Format= (5F15.6)",
        *_rows(reals, "15.6f", 5),
        '   1 Comment line(s) follow, each starting with a "|":',
        "| Sensor: test",
        f"{len(a):8} {name} pts, approx {len(a) * dt:4.0f} secs, units={unit},Format=(1E15.6)",
        *_rows(a * 100, "15.6e", 1),
        f"End-of-data for Chan{'HNZ' if vertical else 'HNE'} {name}",
    ]


def _deepsoil(a, dt):
    return [f" {len(a)}  {dt}", *(f" {(i + 1) * dt:<12.6g} {value / G:.6E}" for i, value in enumerate(a))]


def _slammer(a, dt, vertical=False):
    header = [
        f"# Time Series: Test, Somewhere 1999 - ABC-{'UP' if vertical else '090'},",
        "# Time (s),Acceleration (g's)",
    ]
    return header + [f"{i * dt:.6g},{value / G:.6E}" for i, value in enumerate(a)]


WRITERS = {
    "PEER AT2/old": _at2("NPTS={:6}, DT= {:.5f} SEC"),
    "PEER AT2/NGA": _at2("{}    {:.4f}    NPTS, DT"),
    "PEER AT2/West2": _at2("NPTS={:7}, DT={:8.4f} SEC,    "),
    "ESM": _esm,
    "ITACA": _itaca,
    "K-NET": _knet(["E-W", "U-D"]),
    "KiK-net": _knet(["5", "6"]),
    "USGS SMC": _smc,
    "CSMIP V2": _csmip,
    "COSMOS V2c": _cosmos,
    "DEEPSOIL": _deepsoil,
    "SLAMMER csv": _slammer,
}


@pytest.fixture(scope="session")
def motion():
    """Accelerations [m/s²] with zero mean that die away, at a step of 0.01 s."""
    values = np.random.default_rng(3).normal(size=203) * np.exp(-np.arange(203) / 40)
    return values - values.mean()


@pytest.fixture(scope="session")
def written(motion):
    """`written(name)` gives the lines of the motion in that format."""
    return lambda name, values=motion, **options: WRITERS[name](values, 0.01, **options)


@pytest.fixture(params=WRITERS)
def agency_file(request, written):
    return SimpleNamespace(name=request.param, format=request.param.split("/")[0], lines=written(request.param))


@pytest.fixture(scope="session")
def save(tmp_path_factory):
    """`save(content)` writes bytes, text or lines to a file with an awkward name that hides the format."""
    path = tmp_path_factory.mktemp("files") / "Böschung [1] (neu).dat"

    def write(content):
        content = "\n".join(content) + "\n" if isinstance(content, list) else content
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write
