"""How hard an earthquake pushes on a slope. Only the names exported here are public."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from fewave._packages import refuse_hidden_packages
from fewave.base.errors import ComputationError, InputError

refuse_hidden_packages()

__version__ = "0.3.0"

if TYPE_CHECKING:
    from fewave.jobs.check import CheckResult, check
    from fewave.jobs.chi import ChiResult, chi_map
    from fewave.jobs.figures import figures
    from fewave.jobs.lab import LabResult, fit_lab, run_lab
    from fewave.jobs.newmark import SlidingResult, sliding_displacement
    from fewave.jobs.run import run
    from fewave.jobs.seepage import SeepageResult, solve_seepage
    from fewave.jobs.signal import (
        RecordResult,
        SignalResult,
        SpectrumResult,
        generate_signal,
        read_record,
        response_spectrum,
    )
    from fewave.jobs.stability import StabilityResult, check_stability
    from fewave.jobs.study.job import run_study
    from fewave.lab import element_test
    from fewave.model import Model, load
    from fewave.results.result import Result, open_result
    from fewave.study.result import StudyResult, open_study

# Loaded on first use, so that the command line answers at once.
_MODULES = {
    "fewave.jobs.check": ("CheckResult", "check"),
    "fewave.jobs.chi": ("ChiResult", "chi_map"),
    "fewave.jobs.figures": ("figures",),
    "fewave.jobs.lab": ("LabResult", "fit_lab", "run_lab"),
    "fewave.jobs.newmark": ("SlidingResult", "sliding_displacement"),
    "fewave.jobs.run": ("run",),
    "fewave.jobs.seepage": ("SeepageResult", "solve_seepage"),
    "fewave.jobs.signal": (
        "RecordResult",
        "SignalResult",
        "SpectrumResult",
        "generate_signal",
        "read_record",
        "response_spectrum",
    ),
    "fewave.jobs.stability": ("StabilityResult", "check_stability"),
    "fewave.jobs.study.job": ("run_study",),
    "fewave.lab": ("element_test",),
    "fewave.model": ("Model", "load"),
    "fewave.results.result": ("Result", "open_result"),
    "fewave.study.result": ("StudyResult", "open_study"),
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names}

__all__ = [
    "CheckResult",
    "ChiResult",
    "ComputationError",
    "InputError",
    "LabResult",
    "Model",
    "RecordResult",
    "Result",
    "SeepageResult",
    "SignalResult",
    "SlidingResult",
    "SpectrumResult",
    "StabilityResult",
    "StudyResult",
    "check",
    "check_stability",
    "chi_map",
    "element_test",
    "figures",
    "fit_lab",
    "generate_signal",
    "load",
    "open_result",
    "open_study",
    "read_record",
    "response_spectrum",
    "run",
    "run_lab",
    "run_study",
    "sliding_displacement",
    "solve_seepage",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'fewave' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return sorted([*__all__, "__version__"])
