"""`fewave signal`: inspect, generate and convert accelerograms."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from fewave.base.errors import InputError
from fewave.cli.common import Force, Json, print_json, print_table, print_warnings

if TYPE_CHECKING:
    from fewave.jobs.signal import RecordResult, SignalResult

command = typer.Typer(help="Inspect, generate and convert accelerograms.", no_args_is_help=True, rich_markup_mode=None)

File = Annotated[Path, typer.Argument(metavar="FILE", help="An accelerogram; its format is found from its content.")]
Unit = Annotated[str | None, typer.Option("--unit", help="Unit, if the file states none: g, m/s2, cm/s2, gal.")]
Step = Annotated[float | None, typer.Option("--dt", help="Time step in s, if the file states none.")]
Component = Annotated[str | None, typer.Option("--component", help="Name or number of the component.")]
Layout = Annotated[
    str | None, typer.Option("--layout", help="rows: one signal runs along the rows; columns: each is a component.")
]
Quantity = Annotated[
    str | None, typer.Option("--quantity", help="acceleration: overrule a title or shape that suggests otherwise.")
]
SoilFactor = Annotated[bool, typer.Option("--soil-factor", help="--pga is a_g: multiply it by the spectrum's S.")]
Peak = Annotated[str | None, typer.Option("--pga", help="Scale to this peak: m/s2, or with a unit, as in '0.16 g'.")]
Target = Annotated[
    Path | None,
    typer.Option("--out", metavar="FILE", help="CSV file, or a folder for it. Default: standard output."),
]
_SPECTRA = (
    "tabelle1, din4149:A-R (to C-S), ec8:1:A (to ec8:2:E), ec8:1:vertical, asce7-16:SDS=1.0,SD1=0.6,TL=8, "
    "or the path of a table"
)
_DIRECTIONS = {True: "vertical", False: "horizontal", None: "not stated"}


@command.command()
def info(
    file: File,
    unit: Unit = None,
    dt: Step = None,
    component: Component = None,
    layout: Layout = None,
    quantity: Quantity = None,
    as_json: Json = False,
) -> None:
    """Show a record's format, components, time step, length and peaks."""
    from fewave.jobs.signal import read_record

    found = read_record(file, **record_options(unit, dt, component, layout, quantity))
    if as_json:
        print_warnings(found.warnings)
        print_json(found.summary)
    else:
        print_warnings(dict.fromkeys(notice for record in found.records for notice in record.notices))
        _print_records(file, found)


@command.command()
def spectrum(
    source: Annotated[str, typer.Argument(metavar="FILE", help="An accelerogram, or the name of a design spectrum.")],
    periods: Annotated[str | None, typer.Option(help="Periods in s, as in 0.1,0.2,1. Default: 0.01 to 10.")] = None,
    damping: Annotated[float, typer.Option(help="Damping ratio.")] = 0.05,
    against: Annotated[str | None, typer.Option(metavar="SPECTRUM", help=f"Compare with {_SPECTRA}.")] = None,
    pga: Peak = None,
    soil_factor: SoilFactor = False,
    unit: Unit = None,
    dt: Step = None,
    component: Component = None,
    layout: Layout = None,
    quantity: Quantity = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Also write a CSV file.")] = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Show the pseudo-acceleration spectrum of a record, or a design spectrum."""
    from fewave.jobs.signal import response_spectrum

    found = response_spectrum(
        source,
        _periods(periods),
        damping=damping,
        against=against,
        pga=pga,
        soil_factor=soil_factor,
        out=out,
        force=force,
        **record_options(unit, dt, component, layout, quantity),
    )
    print_warnings(found.warnings)
    if as_json:
        print_json(found.summary)
        return
    rows = [(f"{period:g}", *values) for period, *values in zip(*found.table.values(), strict=True)]
    print_table(f"{source}, {damping * 100:g} % damping", list(found.table), rows)
    _print_code_values(found.summary)
    if against:
        print(f"rms misfit from 0.3 to 25 Hz: {found.misfit:.1%}")


@command.command()
def generate(
    spectrum: Annotated[str | None, typer.Option(help=f"Match this spectrum: {_SPECTRA}.")] = None,
    sine: Annotated[float | None, typer.Option(metavar="HZ", help="A sine of this frequency.")] = None,
    ricker: Annotated[float | None, typer.Option(metavar="HZ", help="A Ricker pulse of this frequency.")] = None,
    duration: Annotated[float, typer.Option(help="Length in s of a matched signal or a sine.")] = 10.0,
    seed: Annotated[int, typer.Option(help="The same seed gives the same matched signal.")] = 1,
    pga: Peak = None,
    soil_factor: SoilFactor = False,
    out: Target = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Write a signal that matches a design spectrum, a sine or a Ricker pulse."""
    from fewave.jobs.signal import generate_signal

    made = generate_signal(
        spectrum,
        sine=sine,
        ricker=ricker,
        duration=duration,
        seed=seed,
        pga=pga,
        soil_factor=soil_factor,
        out=out,
        force=force,
    )
    _deliver(made, as_json)


@command.command()
def convert(
    file: File,
    resample: Annotated[float | None, typer.Option(metavar="DT", help="Resample to this time step in s.")] = None,
    baseline: Annotated[bool, typer.Option("--baseline", help="Leave no final velocity or displacement.")] = False,
    pga: Peak = None,
    unit: Unit = None,
    dt: Step = None,
    component: Component = None,
    layout: Layout = None,
    quantity: Quantity = None,
    out: Target = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Write a record as CSV in m/s2: resampled, then corrected, then scaled, as far as asked."""
    from fewave.jobs.signal import convert_record

    options = record_options(unit, dt, component, layout, quantity)
    _deliver(
        convert_record(file, resample=resample, baseline=baseline, pga=pga, out=out, force=force, **options), as_json
    )


def record_options(
    unit: str | None, dt: float | None, component: str | None, layout: str | None, quantity: str | None
) -> dict[str, Any]:
    return {"unit": unit, "dt": dt, "component": component, "layout": layout, "quantity": quantity}


def _periods(text: str | None) -> list[float] | None:
    if text is None:
        return None
    try:
        periods = [float(word) for word in text.replace(",", " ").split()]
    except ValueError:
        periods = []
    if not periods or not all(0 <= period < 1e4 for period in periods):
        raise InputError(f"--periods: {text!r} is no list of periods in seconds; write it as 0.1,0.2,1")
    return periods


def _print_records(file: Path, found: RecordResult) -> None:
    from fewave.jobs.signal import measures
    from signals.units import GRAVITY

    records = found.records
    described = [measures(record.signal) for record in records]
    rows: list[list[object]] = [["direction", *(_DIRECTIONS[record.vertical] for record in records)]]
    rows.append(["unit in the file", *(record.unit for record in records)])
    for label, key, factor, digits in (
        ("samples", "samples", 1, 9),
        ("time step [s]", "dt", 1, 6),
        ("duration [s]", "duration", 1, 6),
        ("peak acceleration [m/s²]", "pga", 1, 4),
        ("peak acceleration [g]", "pga", 1 / GRAVITY, 4),
        ("time of the peak [s]", "peak_time", 1, 6),
        ("mean period [s]", "mean_period", 1, 3),
        ("peak velocity [m/s]", "peak_velocity", 1, 3),
        ("peak displacement [m]", "peak_displacement", 1, 3),
        ("final velocity [m/s]", "final_velocity", 1, 3),
        ("final displacement [m]", "final_displacement", 1, 3),
    ):
        rows.append([label, *("" if each[key] is None else f"{each[key] * factor:.{digits}g}" for each in described)])
    print_table(f"{file.name}: {records[0].format}", ["component", *(record.component for record in records)], rows)


def _print_code_values(summary: dict[str, Any]) -> None:
    if code := summary.get("code"):
        print(f"a_g = {code.ag:.4g} m/s², S = {code.soil_factor:g}, peak a_g·S = {code.peak:.4g} m/s²")


def _deliver(made: SignalResult, as_json: bool) -> None:
    print_warnings(made.warnings)
    if as_json:
        print_json(made.summary)
    elif made.file:
        misfit = f", rms misfit {made.misfit:.1%}" if "misfit" in made.summary else ""
        print(f"{made.file}: {made.samples} samples at {made.dt:g} s, peak {made.pga:.4g} m/s²{misfit}")
        _print_code_values(made.summary)
    else:
        sys.stdout.write(made.csv())
