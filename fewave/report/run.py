"""report.html of a run."""

from pathlib import Path

from fewave.report.page import Page
from fewave.results.result import Result


def write_run_report(result: Result, path: Path) -> None:
    page = Page(result.summary["title"] or "Earthquake on a slope")
    page.warnings(result.summary["warnings"])
    slips = result.summary["slips"]
    page.table(["slip", "χ", "χ opposite"], [[name, s["chi"], s["chi_opposite"]] for name, s in slips.items()])
    page.write(path, result.model.values())
