import io
import zipfile

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from signals import Signal, SignalError, design_spectrum, read_profile, read_record, read_text
from signals.writing import as_csv

G = 9.80665
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]


@st.composite
def forms(draw):
    """A function that turns a header and rows of number texts into the bytes of one way of saving them."""
    separator, mark = draw(st.sampled_from([",.", ";,", ";.", "\t.", "\t,", " .", " ,", "|."]))
    titles = draw(st.sampled_from([[], ["Tagebau Inden, Böschung 3"], ["12.03.2024", "", "# geprüft: 1,5 m"]]))
    case = draw(st.sampled_from([str, str.upper, str.lower]))
    exponent, quote = draw(st.sampled_from("eEdD")), draw(st.sampled_from(["", '"']))
    trailing, pad = draw(st.sampled_from(["", separator])), draw(st.sampled_from(["", " "]))
    declared = [f"sep={separator}"] if separator in ",;" and draw(st.booleans()) else []
    empty_row = draw(st.sampled_from([[], [""], [separator]]))
    end, closed = draw(st.sampled_from(["\n", "\r\n", "\r"])), draw(st.booleans())
    encoding = draw(st.sampled_from(ENCODINGS))

    def write(header, rows):
        cells = [[case(name) for name in header]] if header else []
        cells += [[cell.replace(".", mark).replace("e", exponent) for cell in row] for row in rows]
        lines = [(separator + pad).join(quote + cell + quote for cell in row) + trailing for row in cells]
        lines = declared + titles + lines[:-1] + empty_row + lines[-1:]
        return (end.join(lines) + end * closed).encode(encoding)

    return write


@settings(max_examples=150)
@given(
    form=forms(),
    values=st.lists(st.floats(-9, 9), min_size=3, max_size=40),
    dt=st.sampled_from([0.005, 0.01, 0.02, 1 / 256]),
    header=st.sampled_from([None, ("t", "a"), ("Zeit [s]", "Beschleunigung [cm/s²]"), ("time_s", "acc_gal")]),
    timed=st.booleans(),
)
def test_any_signal_in_any_form_reads_back_equal(save, form, values, dt, header, timed):
    rows = [(f"{index * dt:.8f}", f"{value:.16e}")[not timed :] for index, value in enumerate(values)]
    path = save(form(header and header[not timed :], rows))
    unit = None if header and header[1] != "a" else "gal"
    assert read_record(path, unit=unit, dt=None if timed else dt).signal == Signal(np.array(values) * 0.01, dt)


@settings(max_examples=80)
@given(
    form=forms(),
    points=st.lists(st.tuples(st.integers(-300_000, 300_000), st.integers(-90_000, 9000)), min_size=2, max_size=9),
    header=st.sampled_from([None, ("x", "y"), ("Station [m]", "Höhe [m]")]),
)
def test_any_profile_in_any_form_reads_back_equal(save, form, points, header):
    rows = [(f"{x / 100:.2f}", f"{y / 100:.2f}") for x, y in points]
    assert np.array_equal(read_profile(save(form(header, rows))), np.array(points) / 100)


@given(form=forms(), header=st.sampled_from([("T", "Sa [g]"), ("Periode (s)", "Se in g")]))
def test_a_spectrum_in_any_form_reads_back_equal(save, form, header):
    path = save(form(header, [("0", "0.1"), ("0.1", "0.25"), ("0.4", "2.5e-1"), ("2", "0.05")]))
    assert design_spectrum(path.name, path.parent).at([20, 5, 1]) == pytest.approx(np.array([0.175, 0.25, 0.1]) * G)


@settings(max_examples=300)
@given(text=st.text(alphabet='0123456789.,;-eE \t\n\n"#t[s]g', max_size=60))
def test_no_text_raises_anything_but_a_clear_error(save, text):
    path = save(text)
    for read in (lambda: read_record(path, unit="g"), lambda: read_profile(path), lambda: design_spectrum(str(path))):
        try:
            read()
        except SignalError as error:
            assert str(error).startswith(f"{path}: ")


@pytest.mark.parametrize(
    "text",
    [
        "t [ms];a [cm/s2]\n0;100\n10;-200\n20;50\n",
        "Zeit in s  Beschleunigung in m/s²\n0 1\n0.01 -2\n0.02 0.5\n",
        "time,acc\ns,m/s^2\n0,1\n0.01,-2\n0.02,.5\n",
        "a [m/s2];t [s]\n1;0\n-2;0,01\n0,5;0,02\n",
        ",time,acc_m_s2\n0,0,1\n1,0.01,-2\n2,0.02,0.5\n",
        "Nr.;t;a / m/s²;Bemerkung\n1;0;1;Anfang\n2;0,01;−2;\n3;0,02;0,5;\n\nQuelle: Messung\n",
        '"x","y [m/s2]"\n"0,00","1,0"\n"0,01","-2,0"\n"0,02","0,5"\n',
        "Einheit: m/s²\nPGA [g];0,2\n0;1\n0,01;-2\n0,02;0,5\n",
        "Units: m/s2\nKobe timehistory\n0 1\n0.01 -2\n0.02 0.5\n",
        "Units: m/s2\n0.00 1.0\n0.01-2.0\n0.02 0.5\n",
        "```\nStation A\0\0\nt（s）,a（m/s2）\n0,１\n0.01,-2\n0.02,0.5\n```\n",
        "dt = 0,01 s\nBeschleunigung [m/s2]\n1,0\n-2,0\n0,5\n",
        "t (s)\ta (0.5 m/s2)\tv (m/s)\n-----\t-----\t-----\n0\t2\t7\n0.01\t-4\t7\n0.02\t1\t7\n",
        "time,A.ax [m/s2],A.ay [m/s2]\n0,1,9\n0.01,-2,9\n0.02,0.5,9\n",
        ";;\n;t [s];a [m/s2]\n;5,00;1\n;5,01;-2\n;5,02;0,5\n",
    ],
)
def test_headers_give_units_and_columns(save, text):
    assert read_record(save(text)).signal == Signal(np.array([1, -2, 0.5]), 0.01)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0 1\n0.01 2\n0.02 3\n", "does not state its unit"),
        ("a [g]\n1\n2\n", "does not state its time step"),
        ("PGA = 0.3 g\n0 1\n0.01 2\n", "does not state its unit"),
        ("PGA [g]: 0.3\n1\n2\n", "does not state its unit"),
        ("t,a_g\n0,1\n0.01,2\n0.02,1\n0.04,3\n0.05,1\n", "line 5: a gap"),
        ("t,a_g\n0,1\n0.01,2\n0.01,2\n0.02,3\n0.03,1\n", "line 4: a repeated"),
        ("t,a_g\n0,1\n0.01,2\n0.02,2\n0.033,3\n0.04,1\n", "line 5: an uneven step"),
        ("t,a_g\n0,1\n0.01,\n0.02,3\n", "line 3: a value is missing"),
        ("t,a_g\n0,NaN\n0.01,2\n0.02,3\n", "line 2: 'NaN' is not a number"),
        ("t,a_g\nca. 0,1\n0.01,2\n0.02,3\n", "line 2: 'ca. 0' is not a number"),
        ("0.1\n#NV\n0.3\n", "line 2: '#NV' is not a number"),
        ('a\n0.1\n""\n0.3\n', "line 3: a value is missing"),
        ("0.1\n0.2\n0.x3\n", "line 3: '0.x3' is not a number"),
        ("0,5\n1,7\n2,3\n", "line 1: '0,5' may be two whole numbers or one"),
        ("0,00,0,5\n0,01,0,7\n0,02,1,3\n", "does not rise"),
        ("0 1\n5 2\n10 3\n", "seconds, milliseconds or a row count"),
        ("t;a_g\n0;0,5\n0,01;1.234\n", "line 3: '1.234' may mean 1.234 or 1234"),
        ("time,velocity\n0,1\n0.01,2\n", "a velocity record"),
        ("t [s];u [cm]\n0;1\n0,01;2\n", "a displacement record"),
        ("Period [s],Sa [g]\n0,1\n0.01,2\n", "belongs to a spectrum"),
        ("t;a vertikal [g]\n0;1\n0,01;2\n", "is vertical"),
        ("Vertical component\n0 1\n0.01 2\n", "is vertical"),
        ("t,NS [g],EW [g],UD [g]\n0,1,2,3\n0.01,2,3,4\n", r"one of 'NS \[g\]', 'EW \[g\]', 'UD \[g\]' \(vertical\)"),
        ("0 1e999\n0.01 2\n", "line 1: a number is too large"),
        ("", "empty"),
        ("1 " * 300 + "\n" + "1 " * 300, "limit of 256 columns"),
        ("1 " * 20_000, "line 1: longer than the limit"),
        ("1\n" * 2_100_000, "limit of 2,010,000 lines"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), r"save the sheet as \.xlsx"),
        (b"PK\x03\x04 broken", "not an Excel workbook"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\r", "not a text file"),
        ("0 1\n0.01 2".encode("utf-16")[:-1], "line 2: not valid UTF-16"),
    ],
    ids=lambda value: repr(value[:24]),
)
def test_what_is_missing_or_ambiguous_is_named(save, text, message):
    with pytest.raises(SignalError, match=message):
        read_record(save(text))


@pytest.mark.parametrize(("dt", "form"), [(1 / 256, ".3f"), (1 / 300, ".4f"), (0.0025, ".3f"), (1 / 128, ".5g")])
def test_rounded_stamps_give_the_true_step_but_hide_no_gap(save, dt, form):
    lines = [f"{index * dt:{form}} 0.1" for index in range(3000)]
    assert read_record(save(lines), unit="g").signal.dt == dt
    for missing in (1, 2, 1500, 2998):
        with pytest.raises(SignalError, match=f"line {missing + 1}: "):
            read_record(save(lines[:missing] + lines[missing + 1 :]), unit="g")


def test_stamps_in_single_precision_give_the_true_step(save):
    lines = [f"{float(np.float32(index * 0.005))!r} 0.1" for index in range(9000)]
    assert read_record(save(lines), unit="g").signal.dt == 0.005


def test_stamps_rounded_beyond_recognition_need_the_step(save):
    path = save([f"{index * 0.005:.2f} 0.1" for index in range(99)])
    with pytest.raises(SignalError, match="give dt"):
        read_record(path, unit="g")
    assert read_record(path, unit="g", dt=0.005).signal.acceleration.size == 99
    with pytest.raises(SignalError):
        read_record(path, unit="g", dt=0.004)


def test_doubts_are_noticed(save):
    assert "line 3 holds no sample" in read_record(save("0.1\n0.2\n\n0.3\n"), unit="g", dt=0.01).notices[0]
    assert "check the unit" in read_record(save("250\n-300\n"), unit="g", dt=0.01).notices[-1]
    assert "at 0.5 s in the file" in read_record(save("0.5 1\n0.51 0\n"), unit="g").notices[0]
    assert "not cut off" in read_record(save(["0.1", "-0.1"] * 20), unit="g", dt=0.01).notices[0]


def test_own_files_read_back_exactly_and_know_their_length(save, motion):
    signal = Signal(motion, 1 / 300)
    text = as_csv(signal)
    assert read_record(save(text)).signal == signal
    assert read_record(save(as_csv(signal, vertical=True)), vertical=None).vertical
    with pytest.raises(SignalError, match="announces 203 samples, but 202 follow"):
        read_record(save(text.splitlines()[:-1]))
    with pytest.raises(SignalError, match="newer fewave"):
        read_record(save(text.replace("format 1", "format 2")))


def _workbook(**sheets):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(buffer)
    return buffer.getvalue()


def test_excel_sheets(save):
    rows = [["Messung"], [], [None, "Zeit [s]", "a [m/s²]"], [None, 0, 1.234], [None, 0.01, "-2,5"], [None, 0.02, 3]]
    record = read_record(save(_workbook(Notes=[["from 2024"]], Data=rows)))
    assert (record.format, record.signal) == ("Excel sheet", Signal(np.array([1.234, -2.5, 3]), 0.01))
    assert read_profile(save(_workbook(Data=[["x", "y"], [0, 1.5], [10, 2]]))).tolist() == [[0, 1.5], [10, 2]]
    with pytest.raises(SignalError, match="sheets 'A', 'B' all hold numbers"):
        read_record(save(_workbook(A=rows, B=rows)))
    with pytest.raises(SignalError, match="line 7: a value is missing"):
        read_record(save(_workbook(A=[*rows, [None, 0.03]])))


@pytest.mark.parametrize(
    "text",
    [
        "x;y\n-1.500,0;-177\n1.200;2,5\n",
        'x,y\n"-1,500.0",-177\n"1,200",2.5\n',
        "Höhe [m];Station [km]\n-177;-1,5\n2,5;1,2\n",
        "Punkt;x;y\nFuß;-1500;-177\nKrone;1200;2,5\n",
        "Nr x z\n1 -1500 -177\n2 1200 2.5\n",
    ],
)
def test_profiles_with_thousands_marks_labels_and_units(save, text):
    assert read_profile(save(text)).tolist() == [[-1500, -177], [1200, 2.5]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0;0\n1.500;10\n", "line 2: '1.500' may mean"),
        ("x,y,z\n0,0,1\n5,0,2\n", "a profile has two"),
        ("x;Tiefe\n0;1\n5;2\n", "holds depths"),
        ("x;y\n2000;\n2100;1\n2200;2\n", "line 2: a value is missing"),
    ],
)
def test_ambiguous_profiles_are_refused(save, text, message):
    with pytest.raises(SignalError, match=message):
        read_profile(save(text))


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_text_is_the_same_in_every_encoding(save, encoding, end):
    assert read_text(save(f'title = "Böschung"{end}x = 1{end}'.encode(encoding))) == 'title = "Böschung"\nx = 1\n'


def test_missing_and_oversized_files_are_refused(tmp_path, save, monkeypatch):
    monkeypatch.setattr("signals.text.MAX_BYTES", 2**20)
    monkeypatch.setattr("signals.tables.workbook.MAX_BYTES", 2**20)
    for path, cause in ((tmp_path / "absent", "no such file"), (tmp_path, "a folder"), (save("1\n" * 2**20), "1 MiB")):
        with pytest.raises(SignalError, match=cause):
            read_text(path)
    with zipfile.ZipFile(tmp_path / "packed.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("sheet.xml", bytes(2**21))
    with pytest.raises(SignalError, match="unpacks to more than"):
        read_profile(tmp_path / "packed.xlsx")
