"""Telling whether two models mean the same computation, wherever their files lie."""

import hashlib
import json
from pathlib import Path
from typing import Any

from fewave.model import Model
from fewave.model.inputs import files_of

KEY_LENGTH = 16  # hexadecimal digits of a fingerprint that name a folder
_NO_EFFECT = ("title", "stability", "reinforcement", "format_version")
_SHAKING_ONLY = ("motion", "time", "output", "damping")


def _with_contents(values: Any, key: str = "") -> Any:
    """Each path of a file is replaced by the digests of it and of the files that are read with it."""
    if isinstance(values, dict):
        return {inner: _with_contents(value, inner) for inner, value in values.items()}
    if (
        key in ("file", "spectrum")
        and isinstance(values, str)
        and Path(values).is_absolute()
        and Path(values).is_file()
    ):
        return sorted(hashlib.sha256(content).hexdigest() for content in files_of(values).values())
    return values


def digest(values: object) -> str:
    """A short name for plain values."""
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()[:KEY_LENGTH]


def _fingerprint(model: Model, left_out: tuple[str, ...]) -> str:
    """Values at their defaults do not count, so that a key added in a later release changes no fingerprint."""
    values = model.model_dump(mode="json", exclude_none=True, exclude_defaults=True)
    values.get("time", {}).pop("checkpoint_interval", None)
    values.get("output", {}).pop("report", None)
    kept = {key: value for key, value in values.items() if key not in left_out and value != {}}
    order = [list(kept.get(key, ())) for key in ("materials", "slips", "points")]  # it sets that of the arrays
    return hashlib.sha256(json.dumps([_with_contents(kept), order], sort_keys=True).encode()).hexdigest()


def run_fingerprint(model: Model) -> str:
    return _fingerprint(model, _NO_EFFECT)


def site_fingerprint(model: Model) -> str:
    """Equal for models that have the same state at rest. Lamellae are placed by the slips and the points."""
    recorded = () if model.analysis == "lamellae" else ("slips", "points")
    return _fingerprint(model, _NO_EFFECT + _SHAKING_ONLY + recorded)
