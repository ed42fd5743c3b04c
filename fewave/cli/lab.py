"""`fewave lab`: simulated laboratory tests of one material."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from fewave.base.errors import InputError
from fewave.cli.common import Example, Force, Json, Out, Set, print_json, print_table, print_warnings

if TYPE_CHECKING:
    from fewave.lab.material import Choice
    from fewave.lab.schedule import Settings

Words = Annotated[
    list[str] | None,
    typer.Argument(metavar="[TEST]... [MODEL|PRESET]", help="Tests, and a model file or a preset.", show_default=False),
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
    assignments: Set = None,
    out: Out = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Simulate triaxial, oedometer and cyclic tests of a material.

    The tests are drained-triaxial, undrained-triaxial, oedometer, cyclic-shear, cyclic-triaxial and curves (G/G0 and
    damping). Without a name, all of them run. --out writes CSV files, plots and a report. Examples:

    \b
      fewave lab karlsruhe-sand --void-ratio 0.7 --out sand
      fewave lab drained-triaxial site.toml --material dump --pressure "500 kPa"
    """
    from fewave.lab.schedule import TESTS, checked_settings
    from fewave.model.overrides import parse_assignments

    tests = [word for word in dict.fromkeys(words or []) if word in TESTS] or list(TESTS)
    overrides = parse_assignments(assignments or []) | ({} if void_ratio is None else {"void_ratio": void_ratio})
    choice = _choose([word for word in words or [] if word not in TESTS], preset, example, material, overrides)
    options = {"pressure": pressure or None, "strain": strain, "extension": extension or None, "load": load or None}
    cyclic = {"amplitude": amplitude, "csr": csr, "cycles": cycles, "drained": drained}
    settings = checked_settings({**options, **cyclic, "water_modulus": water_modulus}, tests)
    _run(choice, settings, tests, out, force, as_json)


def _choose(
    words: list[str], preset: str | None, example: str | None, material: str | None, overrides: dict[str, Any]
) -> Choice:
    from constitutive import PRESETS
    from fewave.examples import example_path
    from fewave.lab.material import from_file, from_preset
    from fewave.lab.schedule import TESTS
    from fewave.model.table import unknown

    for word in words:
        if word not in PRESETS and not Path(word).suffix and not Path(word).is_file():
            raise InputError(unknown(word, [*TESTS, *PRESETS], "test, preset or model file"))
    if len(words) + (preset is not None) + (example is not None) != 1:
        raise InputError(
            f"name one model file, --example NAME or one of the presets {', '.join(PRESETS)}, "
            "as in: fewave lab karlsruhe-sand"
        )
    if example is not None:
        return from_file(example_path(example), material, overrides, f"example {example}")
    if words and words[0] not in PRESETS:
        return from_file(Path(words[0]), material, overrides, words[0])
    if material is not None:
        raise InputError("--material chooses among the materials of a model file; leave it out with a preset")
    return from_preset(words[0] if preset is None else preset, overrides)


def _run(choice: Choice, settings: Settings, tests: list[str], out: Path | None, force: bool, as_json: bool) -> None:
    from fewave.base.folder import REPORT, SUMMARY, check_destination, claimed, remove_files
    from fewave.base.text import write_summary
    from fewave.lab.output import file_names, summarise, write_tables
    from fewave.lab.schedule import run_tests, warnings_for
    from fewave.report.lab import table, write_report

    if out is not None:
        check_destination(out, file_names(tests), force)
    warnings = [*choice.warnings, *warnings_for(choice.material, settings, tests)]
    print_warnings(warnings)
    runs = run_tests(choice.material, settings, tests)
    summary = summarise(choice, runs, warnings)
    if out is not None:
        with claimed(out, file_names(tests), force):
            remove_files(out, [SUMMARY])  # it marks a result as complete
            write_tables(out, runs)
            write_report(out, summary, runs)
            write_summary(out, summary)
    if as_json:
        print_json(summary)
        return
    for name, specimens in runs.items():
        title, header, rows = table(name, specimens)
        print_table(f"{title}: {choice.name}", header, rows)
    print(f"Report: {out / REPORT}" if out else "Add --out DIR for CSV files, plots and a report.", file=sys.stderr)
