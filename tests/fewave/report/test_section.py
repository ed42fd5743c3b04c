import numpy as np
import pytest
import shapely

from fewave.model import Model
from fewave.report import section as drawing
from fewave.report.images import png
from fewave.section.meshing import mesh_section
from fewave.section.water import hydrostatic_water

MODEL = Model(
    section={"surface": [[0, 4], [8, 4], [12, 8], [20, 8]], "base": 0, "water_level": 6},
    materials={"_ground": {}, "$lens^$": {}, "unused": {}},
    zones=[{"material": "_ground"}, {"material": "$lens^$", "polygon": [[12, 1], [16, 1], [16, 3], [12, 3]]}],
)


@pytest.mark.parametrize("meshed", [False, True])
def test_zones_are_drawn_with_their_holes_and_every_name_is_in_the_legend(meshed):
    section = mesh_section(MODEL, 1.0)
    figure, axes = drawing.section_figure(section.surface, section.base)
    slips = {"deep": np.array([[6, 4], [12, 2], [18, 8]])}
    drawing.draw_section(axes, MODEL, section, mesh=meshed, water=hydrostatic_water(MODEL), slips=slips)
    rings = [[shapely.LinearRing(ring) for ring in patch.get_path().to_polygons()] for patch in axes.patches]
    areas = [sum(shapely.Polygon(ring).area * (1 if ring.is_ccw else -1) for ring in zone) for zone in rings]
    assert areas == pytest.approx([112, 8])
    names = {text.get_text().strip() for text in axes.get_legend().get_texts()}
    assert names == {"_ground", "$lens^$", "open water", "water table", "deep"}
    assert png(figure).startswith(b"\x89PNG")


def test_of_a_very_fine_mesh_only_a_part_is_drawn(monkeypatch):
    monkeypatch.setattr(drawing, "MAX_DRAWN_CELLS", 40)
    section = mesh_section(MODEL, 1.0)
    _, axes = drawing.section_figure(section.surface, section.base)
    drawing.draw_mesh(axes, section.mesh.nodes, section.mesh.cells)
    assert np.isnan(axes.lines[0].get_xdata()).sum() == 10
