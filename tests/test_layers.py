"""Each package imports only those before it, also inside functions and for type checking."""

import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
LAYERS = {
    "": "constitutive|meshes|signals fewave",
    "constitutive": "simd laws laboratory",
    "fewave": "_packages base examples model section seepage solver dynamics results chi stability lab|study report"
    " jobs errors|forces cli __main__",
    "fewave.solver": "storage kernels stiffness grid element_damping|mass water_matrix timestep shaking|statics",
    "fewave.stability": "methods search verdict",
}


def imports_of(source, package):
    """The dotted names of all that a file imports, and of the modules that it names to `import_module`."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            start = [package.rsplit(".", node.level - 1)[0]] if node.level else []
            yield from (".".join([*start, *filter(None, [node.module]), alias.name]) for alias in node.names)
        elif isinstance(node, ast.Call) and ast.unparse(node.func).endswith("import_module"):
            yield from (each.value for each in node.args if isinstance(each, ast.Constant))


def upward_imports(module, source, parent):
    """Packages that share a place, as "lab|study", do not import each other. Nor is a package's facade imported."""
    rank = {name: place for place, names in enumerate(LAYERS[parent].split()) for name in names.split("|")}
    prefix = f"{parent}." if parent else ""
    own = module.removeprefix(prefix).split(".")[0]
    if own == "__init__":
        return []
    assert own in rank, f"{module} has no place in the layers"
    found = []
    for name in imports_of(source, module.rpartition(".")[0]):
        other = name.removeprefix(prefix).split(".")[0]
        is_facade = name == parent or (parent and name.startswith(prefix) and other not in (*rank, "__version__"))
        if is_facade or (name.startswith(prefix) and other in rank and other != own and rank[other] >= rank[own]):
            found.append(f"{module} imports {name}")
    return found


@pytest.mark.parametrize("parent", LAYERS)
def test_imports_run_one_way(parent):
    folders = [parent.replace(".", "/")] if parent else LAYERS[""].replace("|", " ").split()
    files = [file for folder in folders for file in (ROOT / folder).rglob("*.py")]
    modules = {".".join(file.relative_to(ROOT).with_suffix("").parts): file for file in files}
    assert len(modules) > 10
    found = [upward_imports(module, file.read_text(encoding="utf-8"), parent) for module, file in modules.items()]
    assert [line for lines in found for line in lines] == []


@pytest.mark.parametrize(
    "source",
    [
        "def late():\n    from fewave.jobs.run import run",
        "if TYPE_CHECKING:\n    import fewave.report.page",
        "from ..lab import element",
        "from fewave import run",
        "import fewave",
        "import_module('fewave.jobs.run')",
    ],
)
def test_a_hidden_upward_import_is_seen(source):
    assert upward_imports("fewave.study.cases", source, "fewave")
