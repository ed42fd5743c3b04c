import html
import json
import os
import re
import shutil
import subprocess

import numpy as np
import pytest
from PIL import Image

import fewave
import meshes
from fewave.cli import main
from fewave.report.histories import thinned
from fewave.report.raster import Raster

NAME = "<b>$x^$ & _"
BANK = {
    "title": "<script>document.title = 'ran'</script> Böschung",
    "section": {"surface": [[-30, 0], [0, 0], [20, 10], [50, 10]], "base": -15, "water_level": 3},
    "materials": {NAME: {"model": "elastic", "vs": 120, "nu": 0.3, "density": 1800}},
    "mesh": {"size": 2.5},
    "motion": {"spectrum": "ec8:1:B", "duration": 2, "pga": 1},
    "time": {"duration": 0.6},
    "output": {"snapshot_interval": 0.1},
    "slips": {NAME: {"through": [[0, 0], [28, 10]], "radius": 25}},
    "points": {NAME: [20, 10]},
}
COLUMN = {"analysis": "column", "section": {"surface": 0, "base": -20}, "slips": {"s": {"level": -5}}}


def run(folder, changes):
    return fewave.run(fewave.Model(**BANK).replace(changes), folder, threads=1)


@pytest.fixture(scope="module")
def bank(tmp_path_factory):
    return run(tmp_path_factory.mktemp("bank"), {})


def page_of(folder):
    return (folder / "report.html").read_text(encoding="utf-8")


def test_the_report_states_the_result_and_can_repeat_it(bank, tmp_path):
    page = page_of(bank.folder)
    assert f"{bank.slips[NAME].chi:#.3g}" in page and "<script" not in page and "<b>" not in page
    assert page.index(f"{bank.slips[NAME].kh:#.3g}") < page.index(f"{bank.slips[NAME].chi_rms:#.3g}")
    assert bank.warnings and all(html.escape(warning) in page for warning in bank.warnings)
    assert all(source.startswith("data:") for source in re.findall(r'(?:src|href)="([^"]*)', page))
    model = html.unescape(re.search(r'<pre class="model">(.*?)</pre>', page, re.DOTALL)[1])
    (tmp_path / "model.toml").write_text(model, encoding="utf-8")
    assert fewave.load(tmp_path / "model.toml") == bank.model


def test_a_browser_shows_every_picture_and_the_title_as_text(bank, tmp_path):
    browser = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if browser is None:
        pytest.skip("there is no Chromium or Chrome on the PATH")
    probe = """<script>onload = () => document.body.textContent = JSON.stringify({title: document.title,
        widths: [...document.images].map(image => image.naturalWidth),
        overflow: document.documentElement.scrollWidth > innerWidth})</script>"""
    (tmp_path / "page.html").write_text(page_of(bank.folder) + probe, encoding="utf-8")
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"]
    flags += ["--disable-component-update", "--disable-sync", f"--user-data-dir={tmp_path / 'profile'}", "--dump-dom"]
    flags += ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    shown = subprocess.run(
        [browser, *flags, (tmp_path / "page.html").as_uri()], capture_output=True, encoding="utf-8", timeout=120
    )
    seen = json.loads(html.unescape(re.search("<body>(.*)</body>", shown.stdout, re.DOTALL)[1]))
    assert seen["title"] == BANK["title"] and not seen["overflow"]
    assert len(seen["widths"]) == 11 and min(seen["widths"]) > 800


@pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")
@pytest.mark.parametrize(
    ("changes", "pictures", "words"),
    [
        ({"analysis": "lamellae", "lamellae.foot": "slip"}, 10, "serve only that path"),
        (COLUMN | {"points": {}, "motion.location": "surface", "motion.vertical": {"ricker": 5}}, 7, "deconvolved"),
        ({"motion": None, "slips": {}, "points": {}, "gravity": 0}, 2, "not shaken"),
        ({"output.chi_region": [[30, -9], [50, 0]], "slips": {}, "points": {}}, 5, "output.chi_region"),
    ],
)
def test_every_kind_of_run_has_a_report(tmp_path, changes, pictures, words):
    page = page_of(run(tmp_path, changes).folder)
    assert page.count("<img") == pictures and words in page


def test_the_report_is_written_again_without_the_files_of_the_model(bank, tmp_path):
    meshes.write_mesh(bank.mesh, tmp_path / "bank.msh")
    np.savetxt(tmp_path / "record.txt", bank.signal().acceleration)
    motion = {"file": str(tmp_path / "record.txt"), "dt": bank.signal().dt, "unit": "m/s2"}
    changes = {"mesh.file": str(tmp_path / "bank.msh"), "section": {"water_level": 3}, "motion": motion}
    first = page_of(run(tmp_path / "run", changes).folder)
    for name in ("bank.msh", "record.txt", "run/report.html"):
        (tmp_path / name).unlink()
    assert main(["report", str(tmp_path / "run")]) == 0
    assert page_of(tmp_path / "run") == first and "Files as they were read" in first


def test_a_report_that_is_written_again_shows_a_refinement(bank, tmp_path):
    shutil.copy(bank.path, tmp_path)
    levels = [{"elements": 100, "slips.s.chi": 0.4}, {"elements": 400, "slips.s.chi": 0.5}]
    refinement = {"levels": levels, "last_change": {"slips.s.chi": 0.25}}
    (tmp_path / "summary.json").write_text(json.dumps({"refinement": refinement, "warnings": ["not converged"]}))
    assert main(["report", str(tmp_path)]) == 0
    assert all(words in page_of(tmp_path) for words in ("400 elements", ">25.0<", "not converged"))


def test_an_animation_has_a_frame_for_each_snapshot(bank, tmp_path):
    words = ["report", str(bank.folder), "--animation", "--out", str(tmp_path)]
    assert main(words) == 0
    with Image.open(tmp_path / "animation.gif") as animation:
        assert animation.n_frames == 7
    assert main(words) == 2


def test_an_animation_needs_snapshots(tmp_path, capsys):
    run(tmp_path, {"output": {"report": False}})
    assert main(["report", str(tmp_path), "--animation"]) == 2
    assert "output.snapshot_interval" in capsys.readouterr().err and not (tmp_path / "report.html").exists()


def test_pixels_show_a_linear_field_and_the_outline(bank):
    raster, x, y = Raster(bank.mesh, 160, 50), np.arange(-29.75, 50, 0.5), np.arange(9.75, -15, -0.5)[:, None]
    assert (raster.inside == (y < np.interp(x, *bank.array("mesh/surface").T))).all()
    pixels = raster.of_nodes(bank.mesh.nodes @ [1, 3])
    assert pixels[raster.inside] == pytest.approx((x + 3 * y)[raster.inside], abs=1e-4)


def test_thinning_keeps_the_peaks():
    values = np.random.default_rng(1).normal(size=100_001)
    times, kept = thinned(np.arange(len(values)), values, 200)
    assert len(times) == len(kept) == 200 and (kept.min(), kept.max()) == (values.min(), values.max())
