import random
import re

import numpy as np
import pytest

from signals import SignalError, read_record

NAMED_DIRECTION = [
    "PEER AT2/old",
    "ESM",
    "ITACA",
    "K-NET",
    "KiK-net",
    "USGS SMC",
    "CSMIP V2",
    "COSMOS V2c",
    "SLAMMER csv",
]


@pytest.mark.parametrize(("encoding", "end"), [("utf-8", "\n"), ("cp1252", "\r\n"), ("utf-16", "\r")])
def test_every_format_is_recognised_by_content_and_converted_to_si(agency_file, save, motion, encoding, end):
    record = read_record(save(end.join(agency_file.lines).encode(encoding)))
    assert record.format == agency_file.format
    assert record.signal.dt == 0.01
    assert record.signal.acceleration == pytest.approx(motion, abs=1e-4)


@pytest.mark.parametrize("name", NAMED_DIRECTION)
def test_a_vertical_component_is_never_taken_for_horizontal(name, written, save):
    path = save(written(name, vertical=True))
    with pytest.raises(SignalError, match="is vertical, but a horizontal one is needed"):
        read_record(path)
    assert read_record(path, vertical=True).vertical
    assert read_record(path, vertical=None).vertical
    with pytest.raises(SignalError, match="is horizontal, but a vertical one is needed"):
        read_record(save(written(name)), vertical=True)


@pytest.mark.parametrize("name", ["PEER AT2/NGA", "ESM", "ITACA", "USGS SMC", "COSMOS V2c"])
def test_a_velocity_file_is_refused_as_such(name, written, save):
    with pytest.raises(SignalError, match="a velocity record"):
        read_record(save(written(name, quantity="VELOCITY")), unit="g")


@pytest.mark.parametrize("name", ["ESM", "ITACA", "K-NET", "USGS SMC", "CSMIP V2", "COSMOS V2c"])
def test_the_peak_is_checked_against_the_header(name, written, save, motion):
    right, louder = written(name), written(name, motion * 1.02)
    in_header = next(index for index, line in enumerate(right) if line != louder[index])
    with pytest.raises(SignalError, match=r"line \d+: the header gives the peak"):
        read_record(save(right[: in_header + 2] + louder[in_header + 2 :]))


@pytest.fixture
def three_channels(written, save, motion):
    return save(
        written("CSMIP V2", azimuth=360)
        + written("CSMIP V2", 2 * motion, number=2, vertical=True)
        + written("CSMIP V2", 3 * motion[:-1], number=3)
    )


def test_the_user_chooses_among_components(three_channels, motion):
    with pytest.raises(SignalError, match=re.escape("'Chan 1: 360 Deg', 'Chan 2: Up' (vertical), 'Chan 3: 90 Deg'")):
        read_record(three_channels)
    for component, factor in ((1, 1), ("360", 1), ("chan 3", 3), ("090", 3), ("CHAN 3:  90 DEG", 3)):
        assert read_record(three_channels, component=component).signal.pga == pytest.approx(factor * abs(motion).max())
    assert read_record(three_channels, vertical=True).component == "Chan 2: Up"
    for component, cause in (("up", "is vertical"), (2, "is vertical"), ("4", "no component"), ("Deg", "several")):
        with pytest.raises(SignalError, match=cause):
            read_record(three_channels, component=component)


def test_unit_and_step_must_agree_with_the_file(written, save):
    path = save(written("PEER AT2/old"))
    assert read_record(path, unit="G", dt=0.01).signal == read_record(path).signal
    for given, cause in (({"unit": "m/s2"}, "own unit"), ({"dt": 0.02}, "own dt"), ({"unit": "m/s"}, "no unit of acc")):
        with pytest.raises(SignalError, match=cause):
            read_record(path, **given)


def test_deepsoil_is_in_g_unless_told_otherwise(written, save):
    path = save(written("DEEPSOIL"))
    in_g = read_record(path)
    assert "in g" in in_g.notices[0]
    assert in_g.signal.pga == pytest.approx(9.80665 * read_record(path, unit="m/s2").signal.pga)


def test_more_samples_than_announced_are_refused(written, save):
    with pytest.raises(SignalError, match="more data follow the 203 samples"):
        read_record(save(written("PEER AT2/old") * 2))


def test_a_lost_decimal_point_is_found_without_a_header_peak(written, save):
    lines = written("PEER AT2/old")
    lines[20] = lines[20].replace(".", "", 1)
    with pytest.raises(SignalError, match="line 21: sample 81 is not printed like"):
        read_record(save(lines))


def _outcome(path):
    """The record, or None after an error that names the file."""
    try:
        return read_record(path)
    except SignalError as error:
        assert str(error).startswith(f"{path}: ")
        return None


def test_a_truncated_file_never_passes_as_whole(agency_file, save):
    content = "\n".join(agency_file.lines).encode()
    whole = read_record(save(content)).signal
    line_ends = [found.end() for found in re.finditer(b"\n", content)]
    for size in {*random.Random(1).sample(range(len(content)), 60), *line_ends[::4], *range(len(content))[-25:]}:
        record = _outcome(save(content[:size]))
        if record and record.signal != whole:
            # A table that states no length can only be told by its end: a cut in the strong phase gets a notice.
            assert agency_file.format == "SLAMMER csv"
            kept = record.signal.acceleration
            assert record.notices or abs(kept[-3:]).max() <= 0.15 * abs(kept).max()
            assert kept.size < 4 or np.array_equal(kept, whole.acceleration[: kept.size])


def test_a_garbled_file_gives_an_error_or_all_its_samples(agency_file, save):
    content = "\n".join([*agency_file.lines, ""]).encode()
    generator = random.Random(2)
    errors = 0
    for _ in range(120):
        at = generator.randrange(len(content) - 60)
        junk = generator.choice([b"", b"x", b"\n", b"NaN", b"1e999", b"-", b"9" * 40, generator.randbytes(8)])
        record = _outcome(save(content[:at] + junk + content[at + generator.choice([0, 1, 3, 30]) :]))
        errors += record is None
        assert record is None or record.signal.acceleration.size == 203
    assert errors > 30


def test_an_absurd_count_is_refused_before_reading(written, save):
    lines = written("PEER AT2/old")
    lines[3] = "NPTS= 999999999999, DT= .01 SEC"
    with pytest.raises(SignalError, match="limit of 2,000,000"):
        read_record(save(lines))
