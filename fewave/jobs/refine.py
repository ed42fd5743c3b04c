"""The same run on ever finer meshes, to show what has converged."""

from pathlib import Path
from typing import Any

from fewave.base.folder import REPORT, check_destination, locked
from fewave.base.progress import Progress
from fewave.base.text import write_csv, write_summary
from fewave.dynamics.plan import plan_run
from fewave.dynamics.site.grading import element_size
from fewave.dynamics.site.size_checks import check_mesh_size
from fewave.jobs.run import FILES, run
from fewave.model import Model
from fewave.report.run import write_run_report
from fewave.results.result import open_result

TABLE = "refinement.csv"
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


def run_refined(
    model: Model, folder: Path, times: int, *, threads: int | None, resume: bool, force: bool, progress: Progress
) -> dict[str, Any]:
    """Run the model into `folder`, and each of `times` finer ones into a folder inside it. Returns the summary."""
    if model.mesh.file is not None:
        raise model.error("mesh.file", "--refine cannot refine a mesh file; run a finer file, or give mesh.size")
    check_mesh_size(finest := refined(model, 2**times), element_size(finest, plan_run(model).site.water))
    runs = [(model, folder), *((refined(model, 2**n), folder / f"refined-{2**n}x") for n in range(1, times + 1))]
    check_destination(folder, [TABLE], force or resume)
    for _, out in runs:
        check_destination(out, FILES, force or resume)

    summaries = []
    for number, (each, out) in enumerate(runs, 1):

        def labelled(task: str, share: float, number: int = number) -> None:
            progress(task if task.startswith("note:") else f"mesh {number} of {len(runs)}, {task}", share)

        summaries.append(run(each, out, threads=threads, resume=resume, force=force, progress=labelled).summary)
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
    summary["warnings"] = [*summary["warnings"], *warnings]
    with locked(folder):
        write_csv(folder / TABLE, list(last), [level.values() for level in levels])
        if model.output.report:
            write_run_report(open_result(folder), folder / REPORT, summary)
        write_summary(folder, summary)
    return summary
