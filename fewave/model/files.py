"""Reading model files and the bundled examples."""

import os
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from fewave.base.errors import InputError
from fewave.examples import example_path
from fewave.model.model import Model
from fewave.model.overrides import parse_assignments, with_overrides
from signals import SignalError, read_text

MAX_NESTING = 32


def read_toml(path: Path) -> dict[str, Any]:
    """A TOML file in any common encoding, with a hint for the commonest slips of syntax."""
    try:
        text = read_text(path)
    except SignalError as error:
        raise InputError(str(error)) from None
    try:
        values = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: {error}{_hint(text, str(error))}") from None
    except RecursionError:
        values = None
    if values is None or _nested_too_deeply(values, MAX_NESTING):
        raise InputError(f"{path}: lists or tables are nested more than {MAX_NESTING} deep; check the brackets")
    return values


def _nested_too_deeply(value: Any, levels_left: int) -> bool:
    if not isinstance(value, dict | list):
        return False
    items = value.values() if isinstance(value, dict) else value
    return levels_left == 0 or any(_nested_too_deeply(item, levels_left - 1) for item in items)


def _hint(text: str, message: str) -> str:
    place = re.search(r"at line (\d+)", message)
    line = text.rstrip("\n").split("\n")[-1] if place is None else text.split("\n")[int(place[1]) - 1]
    if re.search(r'"[^"]*\\', line):
        hint = "write a Windows path in 'single quotes', or with / for the backslashes"
    elif re.search(r"=\s*[-+]?\d+,\d", line):
        hint = "write a decimal point in place of the decimal comma"
    elif re.search(r"=\s*[-+]?[\d.]+(e[-+]?\d+)?\s*[A-Za-z°%]", line):
        hint = 'a value with a unit goes in quotes, as in "350 MPa"'
    elif re.search("[„“”‘’]", line):
        hint = 'use straight quotes (")'
    else:
        hint = "correct the TOML syntax there"
    return f": {line.strip():.80}; {hint}"


def load(path: str | os.PathLike[str], overrides: Mapping[str, Any] | None = None) -> Model:
    """Read a model file. `overrides` replaces dotted keys, as `--set` does."""
    path = Path(path)
    return Model.from_values(with_overrides(read_toml(path), overrides or {}, str(path)), path.parent, str(path))


def load_for_command(path: Path | None, example: str | None, assignments: list[str] | None) -> Model:
    """The model that MODEL or --example names, after --set. A path given by --set may be relative to the shell."""
    if (path is None) == (example is None):
        raise InputError("give either a model file or --example NAME; `fewave example` lists the examples")
    file = path or example_path(str(example))
    source = str(path or f"example {example}")
    overrides = parse_assignments(assignments or [])
    for key, value in overrides.items():
        overrides[key] = _from_shell(key, value, None if path is None else file.parent)
    return Model.from_values(with_overrides(read_toml(file), overrides, source), file.parent, source)


def _from_shell(key: str, value: Any, folder: Path | None) -> Any:
    if isinstance(value, dict):
        return {inner: _from_shell(inner, item, folder) for inner, item in value.items()}
    name = key.rpartition(".")[2]
    if not isinstance(value, str) or name not in (
        "file",
        "spectrum",
        "surface",
        "piezometric_line",
        "result",
        "layers",
        "curves",
    ):
        return value
    if folder is not None and os.path.exists(folder / value):
        return value
    return os.path.abspath(value) if os.path.exists(value) or (name == "file" and folder is None) else value
