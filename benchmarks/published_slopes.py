"""Factors of safety of published slopes, as a table for the docs.

    python benchmarks/published_slopes.py [--threads N] [NAME ...]

The models and their sources are in tests/reference/stability/further. The status is 1 if a value is out of tolerance.
"""

import argparse
import csv
import sys
from functools import cache, reduce
from operator import getitem
from pathlib import Path

import fewave

FOLDER = Path(__file__).parents[1] / "tests" / "reference" / "stability" / "further"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("names", nargs="*", help="only the files whose names contain one of these")
    parser.add_argument("--threads", type=int)
    options = parser.parse_args()
    checked = cache(lambda name: fewave.check_stability(FOLDER / name, threads=options.threads).summary)
    with (FOLDER / "expected.csv").open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if any(name in row["file"] for name in options.names or [""])]
    print("| slope | method | fewave | published | difference |\n|---|---|---|---|---|")
    missed = 0
    for row in rows:
        keys, expected = row["key"].split("."), float(row["expected"])
        found = reduce(getitem, keys, checked(row["file"]))
        is_out = abs(found / expected - 1) > float(row["tolerance"])
        difference = f"{100 * (found / expected - 1):+.1f} %{', out of tolerance' * is_out}"
        print(f"| {Path(row['file']).stem} | {keys[-2]} | {found:.3f} | {expected:g} | {difference} |", flush=True)
        missed += is_out
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main())
