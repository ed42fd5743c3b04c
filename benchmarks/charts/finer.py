"""How χ of the chart's bodies changes when the elements are halved, on every tenth slope under its first signal."""

import tempfile
import tomllib
from pathlib import Path

import numpy as np
import tomli_w

import fewave

FOLDER = Path(__file__).parent


def chi_by_slope(refinement: int) -> dict[str, np.ndarray]:
    study = tomllib.loads((FOLDER / "charts.toml").read_text(encoding="utf-8"))
    study |= {"model": str(FOLDER / study["model"]), "cases": study["cases"][::10]}
    for case in study["cases"]:
        mesh, case["seeds"] = case["set"]["mesh"], case["seeds"][:1]
        mesh |= {"size": mesh["size"] / refinement, "max_frequency": mesh["max_frequency"] * refinement}
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "study.toml")).write_text(tomli_w.dumps(study), encoding="utf-8")
        found = fewave.run_study(path, overrides={"motion.spectrum": "din4149:A-R"})  # the one with the shortest waves
        return {run.case: np.array([body["chi"] for body in run.chart]) for run in found.records}


if __name__ == "__main__":
    coarse, fine = chi_by_slope(1), chi_by_slope(2)
    changes = {name: 100 * (fine[name] / coarse[name] - 1) for name in coarse}
    for name, change in (changes | {"all": np.concatenate(list(changes.values()))}).items():
        print(f"{name}: {change.min():+.1f} to {change.max():+.1f} %, on average {change.mean():+.1f} %")
