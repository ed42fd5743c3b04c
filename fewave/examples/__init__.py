"""The bundled model files."""

import json
import tomllib
from pathlib import Path

from fewave.base.errors import InputError

FOLDER = Path(__file__).parent


def example_titles() -> dict[str, str]:
    files = sorted(FOLDER.glob("*.toml"))
    return {file.stem: tomllib.loads(file.read_text(encoding="utf-8")).get("title", "") for file in files}


def example_path(name: str) -> Path:
    names = sorted(file.stem for file in FOLDER.glob("*.toml"))
    if name not in names:
        raise InputError(f"there is no example {name!r}; use one of {', '.join(names)}")
    return FOLDER / f"{name}.toml"


def example_tables(name: str) -> list[Path]:
    """The bundled records and borehole logs that an example names."""
    text = example_path(name).read_text(encoding="utf-8")
    return [table for table in sorted(FOLDER.glob("*.csv")) if f'= "{table.name}"' in text]


def example_text(name: str) -> str:
    """The model file with the full path of each of its tables, so that a copy runs from anywhere."""
    text = example_path(name).read_text(encoding="utf-8")
    for table in example_tables(name):
        text = text.replace(f'= "{table.name}"', f"= {json.dumps(table.as_posix(), ensure_ascii=False)}")
    return text
