"""`fewave lab`: simulated laboratory tests of one material, beside measured ones or fitted to them."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from fewave.base.errors import InputError
from fewave.cli.common import Example, Force, Json, Out, Set, print_json, print_table, print_warnings
from fewave.cli.progress import shown_progress

Words = Annotated[
    list[str] | None,
    typer.Argument(
        metavar="[fit] [TEST]... [FILE|PRESET]", help="Tests, and a model file or a preset.", show_default=False
    ),
]


def _option(metavar: str, explanation: str) -> Any:
    return typer.Option(metavar=metavar, help=explanation, show_default=False)


def command(
    words: Words = None,
    preset: Annotated[str | None, _option("NAME", "A named parameter set, such as karlsruhe-sand.")] = None,
    example: Example = None,
    material: Annotated[str | None, _option("NAME", "Which of the model's materials to test.")] = None,
    void_ratio: Annotated[float | None, _option("E", "Initial void ratio; default: the material's.")] = None,
    pressure: Annotated[
        list[str] | None, _option("STRESS", "Cell pressure or initial vertical stress; default '100 kPa'. Repeatable.")
    ] = None,
    depth: Annotated[str | None, _option("LENGTH", "Of the specimen, where vs or su grows with it; default 0.")] = None,
    strain: Annotated[
        str | None, _option("RATIO", "Strain that ends a triaxial test or stress cycles, as '20 %'.")
    ] = None,
    extension: Annotated[bool, typer.Option("--extension", help="Triaxial extension, not compression.")] = False,
    water_modulus: Annotated[str | None, _option("STRESS", "K_w of undrained-triaxial; default: infinite.")] = None,
    load: Annotated[list[str] | None, _option("STRESS", "The oedometer's next vertical stress. Repeatable.")] = None,
    amplitude: Annotated[str | None, _option("RATIO", "Cycle the shear or axial strain, as '0.1 %'.")] = None,
    csr: Annotated[str | None, _option("RATIO", "Cycle the stress, at this cyclic stress ratio.")] = None,
    cycles: Annotated[int | None, _option("N", "Number of cycles.")] = None,
    drained: Annotated[
        bool | None, typer.Option("--drained/--undrained", help="Default: cyclic-shear is undrained, curves drained.")
    ] = None,
    measured: Annotated[
        list[Path] | None, _option("FILE", "A table of readings, or a TOML file that lists some. Repeatable.")
    ] = None,
    assignments: Set = None,
    threads: Annotated[int | None, typer.Option(min=1, help="At most so many threads; the lab needs one.")] = None,
    out: Out = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Simulate triaxial, oedometer and cyclic tests of a material, or fit it to measured ones.

    The tests are drained-triaxial, undrained-triaxial, oedometer, cyclic-shear, cyclic-triaxial and curves (G/G0 and
    damping). Without a name, all of them run. --out writes CSV files, plots and a report. With --measured, the
    measured tests are simulated and drawn over their simulations. `fit` calibrates hypoplasticity to the [[tests]] of a
    TOML file, each with a file = "NAME.csv", and prints a [materials] table. Examples:

    \b
      fewave lab karlsruhe-sand --void-ratio 0.7 --out sand
      fewave lab drained-triaxial site.toml --material dump --pressure "500 kPa"
      fewave lab site.toml --material dump --measured triaxial.csv --out compared
      fewave lab fit tests.toml --out fitted
    """
    from fewave.base.folder import REPORT
    from fewave.jobs.lab import run_lab
    from fewave.lab.schedule import TESTS
    from fewave.model.overrides import parse_assignments

    words, overrides = words or [], parse_assignments(assignments or [])
    options: dict[str, Any] = {"pressure": pressure or None, "strain": strain, "extension": extension or None}
    options |= {"load": load or None, "water_modulus": water_modulus, "amplitude": amplitude, "csr": csr}
    options |= {"cycles": cycles, "depth": depth, "drained": drained, "measured": measured or None}
    common: dict[str, Any] = {"material": material, "void_ratio": void_ratio, "overrides": overrides, "force": force}
    if words[:1] == ["fit"]:
        _fit(words[1:], options | {"preset": preset, "example": example}, out, common, as_json)
    else:
        source = _source([word for word in words if word not in TESTS], preset, example)
        tests = [word for word in words if word in TESTS]
        result = run_lab(source, tests, out, warn=print_warnings, **common, **options)
        if as_json:
            print_json(result.summary)
        for title, header, rows in [] if as_json else result.tables:
            print_table(f"{title}: {result.material}", header, rows)
    if not as_json:
        print(f"Report: {out / REPORT}" if out else "Add --out DIR for CSV files, plots and a report.", file=sys.stderr)


def _source(words: list[str], preset: str | None, example: str | None) -> str | Path:
    from constitutive import PRESETS
    from fewave.examples import example_path
    from fewave.lab.schedule import TESTS
    from fewave.model.table import unknown

    for word in words:
        if word not in PRESETS and not Path(word).suffix and not Path(word).is_file():
            raise InputError(unknown(word, [*TESTS, *PRESETS, "fit"], "test, preset or model file"))
    if len(words) + (preset is not None) + (example is not None) != 1:
        raise InputError(
            f"name one model file, --example NAME or one of the presets {', '.join(PRESETS)}, "
            "as in: fewave lab karlsruhe-sand"
        )
    return example_path(example) if example is not None else words[0] if preset is None else preset


def _fit(words: list[str], unused: dict[str, Any], out: Path | None, common: dict[str, Any], as_json: bool) -> None:
    from fewave.jobs.lab import fit_lab
    from fewave.report.measured import material_text

    for key in (key for key, value in unused.items() if value is not None):
        raise InputError(f"--{key.replace('_', '-')} has no meaning for fit, which takes all from its file of tests")
    if len(words) != 1:
        raise InputError("name one TOML file that lists the measured [[tests]], as in: fewave lab fit tests.toml")
    with shown_progress() as progress:
        result = fit_lab(words[0], out, progress=progress, **common)
    print_warnings(result.warnings)
    if as_json:
        print_json(result.summary)
    else:
        print(material_text(result.summary), end="")
