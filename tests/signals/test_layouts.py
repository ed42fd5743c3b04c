"""Records as other networks and programs write them: read right, or refused with the option that settles it."""

import io
from pathlib import Path

import h5py
import numpy as np
import pytest
from scipy.io import savemat

from signals import SignalError, design_spectrum, read_record
from signals.records.record import read_components

G, COUNT = 9.80665, 243
INPUTS = Path(__file__).parent / "inputs"
TIMES = np.arange(COUNT) * 0.01


def shaking(seed, memory=0.85, count=COUNT):
    """Coloured noise that dies away, with a peak of 0.3. With `memory` 0 it is white."""
    noise = np.convolve(np.random.default_rng(seed).normal(size=count), memory ** np.arange(40))[:count]
    noise *= np.sin(np.linspace(0, np.pi, count)) ** 2
    return (0.3 * noise / np.abs(noise).max()).round(5) + 0.0


A, B, C = shaking(1), shaking(2), shaking(3)


def columns(*series, gap=" "):
    return "".join(gap.join(f"{value:.5f}" for value in row) + "\n" for row in zip(*series, strict=True))


def wrapped(values, width, form="{:10.5f}", gap="", before=lambda row: "", after=lambda row: ""):
    rows = [values[start : start + width] for start in range(0, len(values), width)]
    return "".join(before(k) + gap.join(map(form.format, row)) + after(k) + "\n" for k, row in enumerate(rows))


TIMED, PADDED, PAIRS = columns(TIMES, A), np.r_[A, np.zeros(5)], np.c_[TIMES, A].ravel()
G_AND_STEP = {"unit": "g", "dt": 0.01}


def case_name(value):
    return repr(value[:30]) if isinstance(value, str) else ""


@pytest.mark.parametrize(
    ("text", "options"),
    [
        *((wrapped(A, width), G_AND_STEP) for width in (2, 3, 5, 8, 10)),
        (wrapped(A, 8, "{:8.5f}"), G_AND_STEP),  # negative numbers touch
        (wrapped(A, 5, "{:.5f}", ","), G_AND_STEP),
        (wrapped(A, 6, "{:.5f}", ";").replace(".", ","), G_AND_STEP),
        (wrapped(A, 5, "{:.4E}", "\t").rstrip(), G_AND_STEP),
        ("Time history Kobe\n" + wrapped(A, 3), G_AND_STEP),
        ("Site V record\n" + wrapped(A, 3), G_AND_STEP),
        ("243 0.01\n" + wrapped(A, 5), {"unit": "g"}),
        ("243\n" + wrapped(A, 5), G_AND_STEP),
        ("0.01\n243\n" + columns(A), {"unit": "g"}),
        ("0.01 243\n" + columns(A), {"unit": "g"}),
        ("243\n0.01\n" + columns(A), {"unit": "g"}),
        ("quake\n243, 1.0E-02\n" + columns(A), {"unit": "g"}),
        ("table 1\n243 0\n" + TIMED, {"unit": "g"}),
        ("243 0.0100 NPTS, DT\n" + wrapped(A, 5), {"unit": "g"}),
        ("NPTS=243, DT=.01 SEC, units: g\n" + wrapped(PADDED, 8, after=lambda row: f"{row + 1:7d}"), {}),
        ("243 pts, 100 samples/s, values in g\n" + wrapped(A, 7) + "*** End of data ***\n", {}),
        ("Accelerations (g)\n" + wrapped(A, 5, before=lambda row: f"{row * 0.05:6.2f}"), {}),
        (wrapped(A, 5, before=lambda row: f"{5 * row + 1:6d}"), G_AND_STEP),
        (wrapped(PAIRS, 10), {"unit": "g"}),
        ("t a[g] t a[g] t a[g]\n" + wrapped(PAIRS, 6), {}),
        (columns(*np.c_[TIMES, A].reshape(3, -1, 2).transpose(0, 2, 1).reshape(6, -1)), {"unit": "g"}),
        (columns(np.arange(COUNT) + 1, TIMES, A), {"unit": "g"}),
        (columns(A, TIMES), {"unit": "g"}),
        (columns(B, A), {**G_AND_STEP, "component": 2}),
        ("Site V record\n" + columns(B, C, A), {**G_AND_STEP, "component": 3}),
        ("Abtastrate: 100 Hz\nEinheit: g\n" + columns(A), {}),
        ("# Sampling interval (ms) = 10\n# Data units : G\n" + columns(A), {}),
        ("Original dt = 0.005 s, now dt = 0.01 s\n" + columns(A), {"unit": "g"}),
        ("Time in ms, acceleration in g\n" + columns(1000 * TIMES, A), {}),
        ("L V T\n" + columns(B, C, A), {**G_AND_STEP, "component": "T"}),
        ("PGA = 0.300 g\n" + TIMED, {}),
        ("Shear wave velocity 300 m/s, Vs30 (m/s): 410\nPeak velocity: 12 cm/s\nUnits: g\n" + TIMED, {}),
        (
            "Spectrum-compatible motion, scaled to 0.3 g\nScale factor: 1.0\ntime,acc (g)\n" + TIMED.replace(" ", ","),
            {},
        ),
        ("Acceleration derived from velocity\nProcessed by G. Smith on 10-3-2021\n" + TIMED, {"unit": "g"}),
        ("G 12 at Ouro Preto (MG)\n" + TIMED, {"unit": "g"}),
        ("Input for the displacement study\n" + TIMED, {"unit": "g", "quantity": "acceleration"}),
    ],
    ids=case_name,
)
def test_one_signal_in_many_layouts(save, text, options):
    record = read_record(save(text), **options)
    assert record.signal.dt == pytest.approx(0.01, rel=1e-12)
    assert record.signal.acceleration == pytest.approx(A * G, abs=1e-9)


@pytest.mark.parametrize(
    ("header", "unit"),
    [
        ("Units: 10^-3 g", G / 1000),
        ("Acceleration in 1/100 g", G / 100),
        ("Acceleration in percent of g", G / 100),
        ("Accelerations are in milli-g", G / 1000),
        ("UNITS ARE SECONDS AND G/10", G / 10),
        ("Unit: 0.1 gal", 0.001),
        ("All values in centimeters per second squared", 0.01),
        ("Aceleración en cm/s/s", 0.01),
        ("t [s]  a [10⁻² m/s²]", 0.01),
        ("time  acc (% of g)", G / 100),
        ("time  acc (cm/s2, corrected)", 0.01),
        ("Units: g x 10^-3", None),
        ("Units: g*1000", None),
        ("Units: cm/s2 (x10)", None),
        ("Units: g E-3", None),
        ("Units: g blorps", None),
        ("Units: tens of gal", None),
        ("Einheit: Promille von g", None),
        ("Acceleration in g times 2", None),
        ("Acceleration (g) ×10⁻³", None),
        ("time  acc (centi g)", None),
        ("time  acc_x1000_g", None),
        ("time  acc_pct_g", None),
        ("Acceleration in g at the crest, 2% in 50 years", G),
        ("Units: thousandths of g", None),
        ("Acceleration x 100 in m/s2", None),
        ("Acceleration (0.1 g)", None),
        ("Units: g\nScale factor: 0.001", None),
        ("Units: g\nValues must be divided by 981", None),
        ("Units: cm/s2\ntime  acc (g)", None),
        ("Units: g\ntime  acc (counts)", None),
        ("time  acc (g) x 1000", None),
        ("time  1000*acc (g)", None),
        ("time  acc/100 [g]", None),
        ("time  acc (x10^-3 g)", None),
        ("time  acc [%] (g)", None),
        ("time  acc (g, 1e-3)", None),
        ("time  acc\n(s)  (g x 100)", None),
        ("Units: counts\n243 0.01", None),
    ],
    ids=case_name,
)
def test_a_factor_beside_the_unit_is_applied_or_asked_for(save, header, unit):
    path = save(f"{header}\n{TIMED}")
    if unit is None:
        with pytest.raises(SignalError, match="--unit"):
            read_record(path)
    assert read_record(path, unit=None if unit else "mg").signal.pga == pytest.approx(0.3 * (unit or G / 1000))


@pytest.mark.parametrize(
    "header",
    [
        "time U N E",
        "t(s) V(gal) N(gal) E(gal)",
        "Time V L T",
        "t Up North East",
        "t D N E",
        "t V 090 360",
        "t acc_U acc_N acc_E",
        "time AccUD AccNS AccEW",
        "Tiempo Vertical Longitudinal Transversal",
        "#DataSequence: Time U(+); N(+); E(+)\n#Data: four fields each",
        "Components: UD, NS, EW\nRecorded at the crest",
        "column 1: time\ncolumn 2: vertical\ncolumn 3: north\ncolumn 4: east",
    ],
)
def test_the_vertical_among_three_components_is_found(save, header):
    records = read_components(save(f"{header}\n{columns(TIMES, A, B, C)}"), unit="gal")
    assert [bool(record.vertical) for record in records] == [True, False, False]
    assert [record.column for record in records] == [2, 3, 4]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Component: Z\n" + TIMED, "is vertical"),
        ("Station 12, comp. U\n" + TIMED, "is vertical"),
        ("Z component\n" + TIMED, "is vertical"),
        ("VELOCITY TIME SERIES, 243 POINTS\n" + TIMED, "a velocity record"),
        ("Velocity 090\n" + TIMED, "a velocity record"),
        ("Velocity time history (from acceleration in g)\n" + TIMED, "a velocity record"),
        ("Pore pressure history\n" + TIMED, "a pressure record"),
        ("Vertical acceleration\n" + TIMED, "is vertical"),
        ("Kobe UP\n" + wrapped(A, 5), "is vertical"),
        ("Ground velocity\n" + wrapped(A, 5), "a velocity record.*--quantity"),
        ("Velocity NS\n" + TIMED, "a velocity record"),
        ("Geschwindigkeit\n" + columns(A), "a velocity record"),
        ("Data in cm/s\n" + TIMED, "a velocity record"),
        ("DATA_TYPE: DISPLACEMENT\n243 0.01\n" + TIMED, "a displacement record"),
        ("Velocities of three sensors\n" + columns(TIMES, A, B, C), "a velocity record"),
        ("T (s)  a (g)\n" + columns(TIMES, 1 + A), "spectrum.*--quantity"),
        (columns(np.geomspace(0.01, 4, COUNT), 1 + A, 2 + A), "spectrum"),
        ("243 points\n" + wrapped(A[:200], 5), "announces 243 samples, but 200 follow"),
        ("243\n" + columns(A[:200]), "announces 243 samples, but 200 follow"),
        (wrapped(A[:52], 5) + wrapped(A[52:], 5), "line 11: a value is missing"),
        (columns(TIMES, A, B, C).rpartition(" ")[0] + "\n", "line 243: a value is missing"),
        (wrapped(shaking(4, 0), 3), "--layout"),
    ],
    ids=case_name,
)
def test_what_is_no_horizontal_accelerogram_is_refused(save, text, message):
    with pytest.raises(SignalError, match=message):
        read_record(save(text), **G_AND_STEP)


def test_layout_settles_what_the_numbers_leave_open(save):
    path = save(wrapped(noise := shaking(4, 0), 3))
    assert read_record(path, layout="rows", **G_AND_STEP).signal.acceleration == pytest.approx(noise * G)
    assert read_components(path, layout="columns", **G_AND_STEP)[1].signal.acceleration == pytest.approx(
        noise[1::3] * G
    )


@pytest.mark.parametrize("memory", [0, 0.4, 0.7, 0.95])
def test_rows_and_columns_are_never_confused(save, memory):
    asked = 0
    for seed, width in enumerate([2, 3, 4, 5, 8] * 4):
        series = [shaking(100 * seed + k, memory, 30 * width if seed % 2 else 120) for k in range(width)]
        for text, count in ((wrapped(series[0], width), 1), (columns(*series), width)):
            try:
                assert len(read_components(save(text), **G_AND_STEP)) == count
            except SignalError as error:
                assert "--layout" in str(error)
                asked += 1
    assert memory < 0.9 or asked < 10  # of 40 short files; white noise cannot tell


def saved(write):
    write(buffer := io.BytesIO())
    return buffer.getvalue()


def hdf5(buffer):
    with h5py.File(buffer, "w") as file:
        file.create_dataset("record/acc", data=A).attrs.update({"units": "g", "dt": 0.01})


@pytest.mark.parametrize(
    ("write", "options"),
    [
        (lambda file: np.save(file, [TIMES, A]), {"unit": "g"}),
        (lambda file: np.savez(file, acc_g=A, time=TIMES), {}),
        (lambda file: savemat(file, {"acc": A, "dt": 0.01, "units": "g"}, do_compression=True), {}),
        (hdf5, {}),
    ],
)
def test_arrays_keep_their_names_and_notes(save, write, options):
    signal = read_record(save(content := saved(write)), **options).signal
    assert (signal.dt, signal.acceleration) == (0.01, pytest.approx(A * G))
    with pytest.raises(SignalError, match="not readable as a"):
        read_record(save(content[:-99]), **G_AND_STEP)


def test_an_array_of_velocities_or_objects_is_refused(save):
    with pytest.raises(SignalError, match="a velocity record"):
        read_record(save(saved(lambda file: savemat(file, {"velocity": A}))), **G_AND_STEP)
    with pytest.raises(SignalError, match="NumPy"):
        read_record(save(saved(lambda file: np.save(file, np.array([{}, {}])))), **G_AND_STEP)


@pytest.mark.parametrize("name", ["unam-asa.191", "nz.V2A", "iran.V1", "afad-columns.txt", "afad-tadas.asc"])
def test_a_national_file_that_is_cut_off_gives_no_short_signal(save, name):
    content = (INPUTS / name).read_bytes()
    whole = read_components(INPUTS / name)
    for size in range(len(content) - 30, len(content) // 2, -len(content) // 40):
        try:
            records = read_components(save(content[:size]))
        except SignalError:
            continue
        assert [record.signal for record in records] == [record.signal for record in whole[: len(records)]]


def test_a_peer_file_keeps_a_factor_on_its_unit(written, save):
    text = "\n".join(written("PEER AT2/old"))
    peak = read_record(save(text)).signal.pga
    assert read_record(save(text.replace("UNITS OF G", "UNITS OF G/10"))).signal.pga == pytest.approx(peak / 10)
    with pytest.raises(SignalError, match="--unit"):
        read_record(save(text.replace("UNITS OF G", "UNITS OF G x 10^-3")))


@pytest.mark.parametrize(
    ("header", "outcome"),
    [
        ("T;Sa [% of g]", 0.1 * G / 100),
        ("Ordinates in cm/s2, 5 % damping, 2% in 50 years\nT;Sa", 0.001),
        ("T;Sa 5% (g)", 0.1 * G),
        ("T;Sa [g] x 10", "state its unit"),
        ("Damping: 2 %\nT;Sa [g]", "another damping"),
        ("Velocity response spectrum\nT;ordinate", "no spectrum of accelerations"),
    ],
)
def test_the_words_of_a_spectrum_count(save, header, outcome):
    path = str(save(f"{header}\n0;0.1\n0.2;0.25\n3;0.02\n"))
    if isinstance(outcome, str):
        with pytest.raises(SignalError, match=outcome):
            design_spectrum(path).peak()
    else:
        assert design_spectrum(path).peak() == pytest.approx(outcome)
