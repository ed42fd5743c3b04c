"""A guard for the three packages beside `fewave`, whose plain names a user's own files can hide."""

import sys
from importlib.util import find_spec
from pathlib import Path

SIBLINGS = ("constitutive", "meshes", "signals")


def refuse_hidden_packages() -> None:
    """Raise ImportError naming the file to rename if another module answers to one of our names."""
    for name in SIBLINGS:
        ours = Path(__file__).resolve().parents[1] / name / "__init__.py"
        if name in sys.modules:
            origin = getattr(sys.modules[name], "__file__", None)
        else:
            origin = getattr(find_spec(name), "origin", None)
        if origin is not None and ours.exists() and Path(origin).resolve() != ours.resolve():
            theirs = Path(origin).parent if Path(origin).stem == "__init__" else Path(origin)
            raise ImportError(
                f"{theirs} hides fewave's own package {name!r}; rename it, for instance to my_{theirs.name}"
            )
