"""Profiles as surveyors write and draw them: read right, or refused with the option that settles it."""

import io

import numpy as np
import pytest

from signals import SignalError, read_profile, read_survey

POINTS = np.array([[0, 10], [12, 10], [21, 15], [33, 21], [140, 21.5]])
X, Y = POINTS.T
SERIES = {"x": X, "y": Y, "w": Y - 2.5, "e": 5000 + 0.6 * X, "n": 300 + 0.8 * X, "i": np.arange(1, 6), "0": 0 * X}
FOOT = 0.3048


def table(header, content="xy"):
    """`content` says what each column holds: x, y, water, easting, northing, a counter or zeros."""
    return f"{header}\n" + "".join(",".join(f"{SERIES[k][row]:g}" for k in content) + "\n" for row in range(5))


@pytest.mark.parametrize(
    ("header", "content", "unit"),
    [
        ("x,water level,ground", "xwy", 1),
        ("Station,GOK,Grundwasserhöhe", "xyw", 1),
        ("x,y,phreatic level", "xyw", 1),
        ("Distance,Ground level,Rock level", "xyw", 1),
        ("Point,Easting,Northing,Chainage,RL", "ienxy", 1),
        ("X,Y,Z,Distance", "enyx", 1),
        ("Rechtswert,Hochwert,Station [m],Höhe [m ü. NHN]", "enxy", 1),
        ("Station,Offset,Elevation", "0xy", 1),
        ("Chainage (m),Level (mAOD)", "xy", 1),
        ("Foot of the slope at the rail yard\nx,y", "xy", 1),
        ("Abstand vom Fuß,Höhe", "xy", 1),
        ("Lengths in centimetres", "xy", 0.01),
        ("Dist,Elev (masl)", "xy", 1),
        ("Slope 30 m high, scale 1:500\nx,y", "xy", 1),
        ("Station (US survey feet),Elevation (ftUS)", "xy", 1200 / 3937),
        ("Distance [feet],Elevation [feet above MSL]", "xy", FOOT),
        ("Station (ft),Elevation (NAVD 88 ft)", "xy", FOOT),
        ("x_ft,Elevation ft NGVD29", "xy", FOOT),
        ("DistFeet,ElevFeet", "xy", FOOT),
        ("All dimensions in feet\nx,y", "xy", FOOT),
        ("Section A-A (ft)", "xy", FOOT),
        ("Units: feet\nStation,Elevation", "xy", FOOT),
        ("x,y\nft,ft", "xy", FOOT),
        ("Maße in cm\nx,z", "xy", 0.01),
        ("Distances in metres, elevations in feet\nx,y", "xy", [1, FOOT]),
    ],
)
def test_the_ground_and_its_unit_are_found(save, header, content, unit):
    assert read_profile(save(table(header, content))) == pytest.approx(POINTS * unit)


@pytest.mark.parametrize(
    ("header", "content"),
    [
        ("X,Y,Hgt", "xny"),
        ("X,Y,Z", "xny"),
        ("x,Terreno natural,design level", "xyw"),
        ("x,existing ground,proposed ground", "xyw"),
        ("x,Boden,water level", "xyw"),
        ("x,foo,seepage level", "xyw"),
        ("Station,X,Y,Z", "ixny"),
        ("x,water level", "xy"),
        ("Easting,Northing", "xy"),
        ("z positive downwards\nx,z", "xy"),
        ("Depths below the crest\nx,y", "xy"),
        ("Water table along the section\nx,y", "xy"),
    ],
)
def test_columns_in_doubt_must_be_named(save, header, content):
    path = save(table(header, content))
    with pytest.raises(SignalError, match="columns = "):
        read_profile(path)
    names = header.split(",")
    assert read_survey(path, columns=[content.index("x") + 1, names[content.index("y")]]).points == pytest.approx(
        POINTS
    )


@pytest.mark.parametrize(
    "header",
    [
        "Station,Elevation (ft)",
        "x (chains),y (chains)",
        "x ('),y (')",
        "Station,Elevation (NAVD88)",
        "A levee 30 ft high\nx,y",
        "Units: imperial\nx,y",
        "Vertical exaggeration 2\nx (m),y (m)",
        "In feet\nx (m),y (m)",
        "x (m),y (m x 10)",
    ],
)
def test_a_unit_in_doubt_must_be_stated(save, header):
    path = save(table(header))
    with pytest.raises(SignalError, match="unit = "):
        read_profile(path)
    unit = ["m", "ft"] if header.endswith("x 10)") else "ft"
    assert read_survey(path, unit=unit).points[:, 1] == pytest.approx(Y * FOOT)


def test_the_water_table_takes_the_other_column(save):
    profile = read_survey(save(table("x (m),ground (m),water level (m)", "xyw")), water=True)
    assert profile.points == pytest.approx(POINTS - [0, 2.5])
    assert profile.reading == "x from column 1 (x (m)) in m, y from column 3 (water level (m)) in m"


def test_a_stated_unit_is_not_overruled(save):
    with pytest.raises(SignalError, match="own unit is m"):
        read_survey(save(table("x (m),y (m)")), unit="ft")


@pytest.mark.parametrize(
    ("text", "last"),
    [
        ("km;Höhe\n0+000,00;1,5\n1+040,25;2,5\n", [1040.25, 2.5]),
        ("Station [km],z\n-0+050,1\n1+040,2\n", [1040, 2]),
        ("No,Sta (ft),El (ft)\n1,9+50,1\n2,10+25.5,10\n", [1025.5 * FOOT, 10 * FOOT]),
        ("0 1e+00\n1e+02 2.0e+01\n", [100, 20]),
    ],
)
def test_stations_with_a_plus(save, text, last):
    assert read_profile(save(text))[-1] == pytest.approx(last)


def test_stations_of_a_hundred_need_their_unit(save):
    with pytest.raises(SignalError, match="unit = "):
        read_profile(save("Station,Elevation\n0+00,1\n1+40,2\n"))


def drawing(draw, units=6, binary=False):
    document = pytest.importorskip("ezdxf").new(units=units)
    draw(document.modelspace())
    document.write(stream := io.BytesIO() if binary else io.StringIO(), fmt="bin" if binary else "asc")
    return stream.getvalue()


def section(space, scale=1):
    space.add_lwpolyline(scale * POINTS, dxfattribs={"layer": "Ground"})
    space.add_lwpolyline(scale * (POINTS - [0, 2.5]), dxfattribs={"layer": "Water_table"})
    space.add_lwpolyline([[-9, -9], [200, -9], [200, 50], [-9, 50]], close=True)


@pytest.mark.parametrize(
    ("draw", "options"),
    [
        (section, {"binary": True}),
        (lambda space: section(space, 1000), {"units": 4}),
        (lambda space: section(space, 1 / FOOT), {"units": 2}),
        (lambda space: space.add_polyline3d(np.c_[X, 0 * X, Y]), {"units": 0}),
        (lambda space: [space.add_line(*POINTS[k : k + 2]) for k in (2, 0, 3, 1)], {}),
    ],
)
def test_a_drawing_gives_its_ground_line(save, draw, options):
    points = read_profile(save(drawing(draw, **options)))
    assert points[np.argsort(points[:, 0])] == pytest.approx(POINTS)


def test_an_arc_is_followed(save):
    points = read_profile(save(drawing(lambda space: space.add_lwpolyline([(0, 0, 1), (20, 0, 0)], format="xyb"))))
    assert len(points) > 20
    assert np.hypot(*(points - [10, 0]).T) == pytest.approx(10, abs=0.005)


def test_a_drawing_in_doubt_needs_its_layer_or_unit(save):
    def two_lines(space):
        for layer, drop in (("A", 3), ("B", 0)):
            space.add_lwpolyline(POINTS - [0, drop], dxfattribs={"layer": layer})

    path = save(text := drawing(two_lines, units=4))
    for options, message in (({}, "'A', 'B'.*layer = "), ({"layer": "B"}, "0.14 m wide.*unit = ")):
        with pytest.raises(SignalError, match=message):
            read_survey(path, **options)
    assert read_survey(path, layer="b", unit="m").points == pytest.approx(POINTS)
    with pytest.raises(SignalError, match="cut off"):
        read_profile(save(text[:-200]))
