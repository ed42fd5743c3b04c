"""The same run on ever finer meshes, to show what has converged."""

import re
from pathlib import Path
from typing import Any

from fewave.base.errors import InputError
from fewave.base.folder import REPORT, check_destination, locked
from fewave.base.progress import Progress
from fewave.base.text import write_csv, write_summary
from fewave.dynamics.plan import plan_run
from fewave.dynamics.scheme import CURRENT
from fewave.dynamics.site.grading import element_size
from fewave.dynamics.site.size_checks import check_mesh_size
from fewave.jobs.run import FILES, REFINEMENT, run
from fewave.model import Model
from fewave.report.run import write_run_report
from fewave.results.result import Result

CONVERGED = 0.05  # change in the last refinement


def refined(model: Model, factor: float) -> Model:
    """With elements that are `factor` times smaller."""
    size, frequency = model.mesh.size, model.mesh.max_frequency
    finer = {"size": size and size / factor, "max_frequency": frequency and frequency * factor}
    return model.replace({"mesh": model.values()["mesh"] | finer})


def _quantities(summary: dict[str, Any]) -> dict[str, Any]:
    found = {key: summary[key] for key in ("elements", "resolved_frequency", "base_pga")}
    for name, slip in summary["slips"].items():
        found |= {f"slips.{name}.{key}": slip[key] for key in ("chi", "chi_opposite")}
        found |= {f"slips.{name}.chi_surface.{point}": value for point, value in slip["chi_surface"].items()}
    return found | {f"points.{name}.pga": point["pga"] for name, point in summary["points"].items()}


def _only_when_fine(coarse: Result, fine: Result) -> list[str]:
    """The warnings of the finest mesh that the first does not have with other figures."""

    def kind(warning: str) -> str:
        return re.sub(r"[-+.e]*\d[-+.e\d]*", "", warning)

    known = set(map(kind, coarse.warnings))
    return [f"on the finest mesh, {warning}" for warning in fine.warnings if kind(warning) not in known]


def run_refined(
    model: Model, folder: Path, times: int, *, threads: int | None, resume: bool, force: bool, progress: Progress
) -> dict[str, Any]:
    """Run the model into `folder`, and each of `times` finer ones into a folder inside it. Returns the summary."""
    if model.mesh.file is not None:
        raise model.error("mesh.file", "--refine cannot refine a mesh file; run a finer file, or give mesh.size")
    check_mesh_size(finest := refined(model, 2**times), element_size(finest, plan_run(model).site.water))
    runs = [(model, folder), *((refined(model, 2**n), folder / f"refined-{2**n}x") for n in range(1, times + 1))]
    for _, out in runs:
        check_destination(out, FILES, force or resume)

    results: list[Result] = []
    for number, (each, out) in enumerate(runs, 1):

        def labelled(task: str, share: float, number: int = number) -> None:
            progress(task if task.startswith("note:") else f"mesh {number} of {len(runs)}, {task}", share)

        scheme = results[0].scheme if results else CURRENT  # only the mesh may differ
        results.append(run(each, out, threads=threads, resume=resume, force=force, progress=labelled, scheme=scheme))
        if results[-1].scheme != results[0].scheme:
            raise InputError(f"{out} and {folder} were computed by different versions; use --force without --resume")
    summaries = [result.summary for result in results]
    levels = [_quantities(summary) for summary in summaries]
    before, last = levels[-2:]
    changes = {
        key: last[key] / before[key] - 1 if last[key] and before[key] else None for key in last if key != "elements"
    }
    moving = [key for key, change in changes.items() if key != "resolved_frequency" and abs(change or 0) > CONVERGED]
    warnings = (
        [f"these changed by more than {CONVERGED:.0%} in the last refinement: {', '.join(moving)}"] if moving else []
    )
    summary = {**summaries[0], "refinement": {"levels": levels, "last_change": changes}}
    summary["warnings"] = [*summary["warnings"], *_only_when_fine(results[0], results[-1]), *warnings]
    with locked(folder):
        write_csv(folder / REFINEMENT, list(last), [level.values() for level in levels])
        if model.output.report:
            write_run_report(results[0], folder / REPORT, summary)
        write_summary(folder, summary)
    return summary
