"""The bundled studies. Their one copy is `benchmarks/inden`, which a wheel carries along."""

from pathlib import Path

from fewave.base.errors import InputError

_INSTALLED = Path(__file__).parent / "inden_studies"
FOLDER = _INSTALLED if _INSTALLED.is_dir() else Path(__file__).parents[2] / "benchmarks" / "inden"
MODEL = "inden"


def study_path(name: str) -> Path:
    """Of "tabelle-7", or of "inden-design" and the other studies of that slope."""
    stems = sorted(file.stem for file in FOLDER.glob("*.toml") if file.stem != MODEL)
    known = {(stem if stem.startswith("tabelle") else f"{MODEL}-{stem}").replace("_", "-"): stem for stem in stems}
    if (stem := known.get(name.replace("_", "-"))) is None:
        raise InputError(f"there is no example study {name!r}; use one of {', '.join(known)}")
    return FOLDER / f"{stem}.toml"
