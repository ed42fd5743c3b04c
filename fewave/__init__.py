"""How hard an earthquake pushes on a slope. Only the names exported here are public."""

from importlib import import_module
from typing import Any

from fewave._packages import refuse_hidden_packages
from fewave.base.errors import ComputationError, InputError

refuse_hidden_packages()

__version__ = "0.2.0"

# Loaded on first use, so that the command line answers at once.
_HOMES = {
    "Model": "fewave.model",
    "load": "fewave.model",
    "run": "fewave.jobs.run",
    "Result": "fewave.results.result",
    "open_result": "fewave.results.result",
    "element_test": "fewave.lab",
}

__all__ = ["ComputationError", "InputError", "Model", "Result", "element_test", "load", "open_result", "run"]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'fewave' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return sorted([*__all__, "__version__"])
