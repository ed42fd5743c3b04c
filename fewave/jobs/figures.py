"""`fewave.figures`: the plots of any result."""

from matplotlib.figure import Figure

from fewave.base.errors import InputError
from fewave.base.summary import Summarised
from fewave.report.images import finished
from fewave.report.run import run_page
from fewave.report.study import study_page
from fewave.results.result import Result
from fewave.study.result import StudyResult


def figures(result: Summarised) -> dict[str, Figure]:
    """The plots of a result's report as new matplotlib figures, by name. They can be changed, shown and saved.

    result: what `run`, `run_study`, `check`, `chi_map`, `check_stability`, `solve_seepage`, `sliding_displacement`,
        `run_lab` or `fit_lab` returned, or a run or study that was opened.

    >>> fewave.figures(result)["force"].savefig("force.pdf")
    """
    if isinstance(result, Result):
        drawn = run_page(result).figures
    elif isinstance(result, StudyResult):
        drawn = study_page(result.folder, result.summary, result.records).figures
    elif hasattr(result, "_figures"):
        drawn = result._figures()
    else:
        raise InputError(f"a {type(result).__name__} has no figures; give the result of a run, a study or a check")
    return {name: finished(figure) for name, figure in drawn.items()}
