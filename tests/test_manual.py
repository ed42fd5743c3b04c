"""The manual's tutorial works as it is written, and its links lead somewhere."""

import json
import re
import shlex
from pathlib import Path

import pytest

from fewave.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(encoding="utf-8"), re.DOTALL)


def test_tutorial_leads_to_a_verdict_without_a_warning_and_the_script_to_the_same(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for name, language in (("log.csv", "csv"), ("cut.toml", "toml")):
        Path(name).write_text(blocks("tutorial.md", language)[0], encoding="utf-8")
    for command in blocks("tutorial.md", "sh"):
        assert main(shlex.split(command)[1:]) == 0
    assert "warning" not in capsys.readouterr().err
    for file in re.findall(r"`(cut-[\w/.]+)`", (ROOT / "docs/tutorial.md").read_text(encoding="utf-8")):
        assert Path(file).is_file()
    run, stability = (json.loads(Path(f"cut-{job}/summary.json").read_bytes()) for job in ("result", "stability"))
    assert stability["verdict"] == "safe"

    names = {}
    exec(blocks("python.md", "python")[0], names)
    assert Path("force.png").is_file()
    assert names["body"].kh == run["slips"]["toe"]["kh"]
    assert names["stability"].critical["spencer"].factor == stability["critical"]["spencer"]["factor"]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors(target), f"{file}#{anchor}"
