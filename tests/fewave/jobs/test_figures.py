import io

import numpy as np
import pytest
from PIL import Image

import fewave
from fewave.report.images import png
from fewave.report.panels import panels

MODEL = {
    "section": {"slope": {"height": 10, "ratio": 2, "bedrock_depth": 5, "margin": 20}, "water_level": 0},
    "materials": {
        "soil": {"model": "elastic", "vs": 200, "nu": 0.3, "density": 2000, "friction_angle": 35, "permeability": 1e-5}
    },
    "mesh": {"size": 3},
    "motion": {"ricker": 3, "pga": 2.0},
    "slips": {"$x^$": {"behind_crest": 5, "thickness": 5}},
    "stability": {"methods": ["bishop"], "kh": 0.1, "search": "none"},
}


def holds_its_labels(figure):
    inner, outer = figure.get_tightbbox(), figure.bbox_inches
    return (inner.min >= outer.min).all() and (inner.max <= outer.max).all()


def test_the_figures_of_a_run_hold_its_numbers_and_can_be_saved_as_they_are():
    result = fewave.run(fewave.Model(**MODEL))
    figures = fewave.figures(result)
    drawn = figures["force"].axes[0].lines[0].get_ydata()
    assert drawn == pytest.approx(result.histories["$x^$.force"] / 1e3)
    assert all(map(holds_its_labels, (figures[name] for name in ("section", "force", "fields", "chi_map"))))
    figures["force"].savefig(io.BytesIO(), format="pdf")


@pytest.mark.parametrize(
    ("job", "name"),
    [
        (fewave.check, "section"),
        (fewave.check_stability, "slices"),
        (lambda model: fewave.solve_seepage(model.replace({"seepage.right_level": 6})), "flow_net_steady"),
        (lambda _: fewave.sliding_displacement(fewave.generate_signal("ec8:1:A", duration=2), 0.02), "sliding"),
        (lambda _: fewave.run_lab("karlsruhe-sand", "oedometer", void_ratio=0.7), "oedometer"),
    ],
)
def test_other_jobs_have_figures_too(job, name):
    assert holds_its_labels(fewave.figures(job(fewave.Model(**MODEL)))[name])


def test_what_has_no_figures_is_refused():
    with pytest.raises(fewave.InputError, match="a Model has no figures"):
        fewave.figures(fewave.Model(**MODEL))


@pytest.mark.parametrize("lines", [1, 12])
def test_a_picture_holds_labels_however_far_they_reach(lines):
    figure, ((axes,),) = panels(1, 1, 1.0)
    axes.set_title("\n".join(["word"] * lines), y=1)
    height = figure.get_tightbbox().height
    pixels = np.asarray(Image.open(io.BytesIO(png(figure))).convert("L"))
    assert len(pixels) / 160 == pytest.approx(height + 0.2, abs=0.1)
