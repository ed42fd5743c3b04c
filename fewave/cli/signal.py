"""`fewave signal`: inspect, generate and convert accelerograms."""

from __future__ import annotations

import math
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from fewave.base.errors import InputError
from fewave.cli.common import Force, Json, print_json, print_table, print_warnings

if TYPE_CHECKING:
    from signals import Record, Signal

command = typer.Typer(help="Inspect, generate and convert accelerograms.", no_args_is_help=True, rich_markup_mode=None)

File = Annotated[Path, typer.Argument(metavar="FILE", help="An accelerogram; its format is found from its content.")]
Unit = Annotated[str | None, typer.Option("--unit", help="Unit, if the file states none: g, m/s2, cm/s2, gal.")]
Step = Annotated[float | None, typer.Option("--dt", help="Time step in s, if the file states none.")]
Component = Annotated[str | None, typer.Option("--component", help="Name or number of the component.")]
Peak = Annotated[str | None, typer.Option("--pga", help="Scale to this peak: m/s2, or with a unit, as in '0.16 g'.")]
Target = Annotated[
    Path | None,
    typer.Option("--out", metavar="FILE", help="CSV file, or a folder for it. Default: standard output."),
]
_SPECTRA = "tabelle1, din4149:A-R (to C-S), ec8:1:A (to ec8:2:E), or the path of a table"
_DIRECTIONS = {True: "vertical", False: "horizontal", None: "not stated"}


@command.command()
def info(file: File, unit: Unit = None, dt: Step = None, component: Component = None, as_json: Json = False) -> None:
    """Show a record's format, components, time step, length and peaks."""
    from signals.records.record import read_components, read_record

    with _as_input_error():
        if component is None:
            records = read_components(file, unit=unit, dt=dt)
        else:
            records = [read_record(file, unit=unit, dt=dt, component=component, vertical=None)]
    print_warnings(dict.fromkeys(notice for record in records for notice in record.notices))
    shown = next((record for record in records if not record.vertical), records[0])
    if not as_json:
        _print_records(file, records)
        return
    if len(records) > 1:
        names = ", ".join(map(repr, shown.components))
        print_warnings([f"these figures are those of {shown.component!r}; choose with --component among {names}"])
    print_json(_describe_record(shown))


@command.command()
def spectrum(
    source: Annotated[str, typer.Argument(metavar="FILE", help="An accelerogram, or the name of a design spectrum.")],
    periods: Annotated[str | None, typer.Option(help="Periods in s, as in 0.1,0.2,1. Default: 0.01 to 10.")] = None,
    damping: Annotated[float, typer.Option(help="Damping ratio.")] = 0.05,
    against: Annotated[str | None, typer.Option(metavar="SPECTRUM", help=f"Compare with {_SPECTRA}.")] = None,
    pga: Peak = None,
    unit: Unit = None,
    dt: Step = None,
    component: Component = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Also write a CSV file.")] = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Show the pseudo-acceleration spectrum of a record, or a design spectrum."""
    from signals import design_spectrum, is_named_spectrum, response_spectrum, spectral_misfit

    path, at, peak = _free_path(out, "spectrum.csv", force), _periods(periods), _peak(pga)
    if damping != 0.05 and (against or is_named_spectrum(source)):
        raise InputError("design spectra hold for 5 % damping; leave out --damping")
    frequencies = [1 / period if period else math.inf for period in at]
    summary: dict[str, Any] = {"damping": damping, "periods": at}
    with _as_input_error():
        if is_named_spectrum(source):
            if against:
                raise InputError("--against compares a record with a design spectrum; give a record as FILE")
            summary["psa"] = design_spectrum(source).at(frequencies, peak).tolist()
        else:
            signal = _read(Path(source), unit, dt, component)[0]
            signal = signal if peak is None else signal.scaled_to(peak)
            summary["psa"] = response_spectrum(signal, at, damping).tolist()
            if against:
                target = design_spectrum(against)
                level = peak or target.pga or signal.pga
                summary |= {"target": target.at(frequencies, level).tolist()}
                summary |= {"misfit": spectral_misfit(signal, target, level)}
    _report_spectrum(source, summary, path, as_json)


@command.command()
def generate(
    spectrum: Annotated[str | None, typer.Option(help=f"Match this spectrum: {_SPECTRA}.")] = None,
    sine: Annotated[float | None, typer.Option(metavar="HZ", help="A sine of this frequency.")] = None,
    ricker: Annotated[float | None, typer.Option(metavar="HZ", help="A Ricker pulse of this frequency.")] = None,
    duration: Annotated[float, typer.Option(help="Length in s of a matched signal or a sine.")] = 10.0,
    seed: Annotated[int, typer.Option(help="The same seed gives the same matched signal.")] = 1,
    pga: Peak = None,
    out: Target = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Write a signal that matches a design spectrum, a sine or a Ricker pulse."""
    import signals

    if [spectrum, sine, ricker].count(None) != 2:
        raise InputError("give one of --spectrum, --sine and --ricker, as in: --spectrum din4149:A-R --out signal.csv")
    path, peak = _free_path(out, "signal.csv", force), _peak(pga)
    details: dict[str, Any] = {}
    with _as_input_error(), warnings.catch_warnings(record=True, action="always") as caught:
        if sine is not None:
            signal = signals.harmonic(sine, duration, peak or 1.0)
        elif ricker is not None:
            signal = signals.ricker(ricker, peak or 1.0)
        else:
            target = signals.design_spectrum(str(spectrum))
            signal = signals.synthesize(target, duration, seed, peak)
            details = {"spectrum": target.name, "seed": seed, "misfit": signals.spectral_misfit(signal, target, peak)}
    print_warnings(str(warning.message) for warning in caught)
    _deliver(signal, details, path, as_json)


@command.command()
def convert(
    file: File,
    resample: Annotated[float | None, typer.Option(metavar="DT", help="Resample to this time step in s.")] = None,
    baseline: Annotated[bool, typer.Option("--baseline", help="Leave no final velocity or displacement.")] = False,
    pga: Peak = None,
    unit: Unit = None,
    dt: Step = None,
    component: Component = None,
    out: Target = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Write a record as CSV in m/s2: resampled, then corrected, then scaled, as far as asked."""
    import signals

    path, peak = _free_path(out, "signal.csv", force), _peak(pga)
    with _as_input_error():
        signal, vertical = _read(file, unit, dt, component)
        signal = signal if resample is None else signals.resample(signal, resample)
        signal = signals.correct_baseline(signal) if baseline else signal
        signal = signal if peak is None else signal.scaled_to(peak)
    _deliver(signal, {"vertical": vertical}, path, as_json)


@contextmanager
def _as_input_error() -> Iterator[None]:
    from signals import SignalError

    try:
        yield
    except SignalError as error:
        raise InputError(str(error)) from error


def _read(file: Path, unit: str | None, dt: float | None, component: str | None) -> tuple[Signal, bool | None]:
    from signals import read_record

    record = read_record(file, unit=unit, dt=dt, component=component, vertical=None)
    print_warnings(record.notices + ([f"the component {record.component!r} is vertical"] if record.vertical else []))
    return record.signal, record.vertical


def _peak(text: str | None) -> float | None:
    from signals.units import parse_unit

    if text is None:
        return None
    peak = parse_unit(text) or parse_unit(f"{text} m/s2")
    if peak is None or peak.quantity != "acceleration" or not text.strip().lstrip(".")[:1].isdigit():
        raise InputError(f"--pga: {text!r} is no acceleration above zero; write it as 1.6, '1.6 m/s2' or '0.16 g'")
    return peak.factor


def _periods(text: str | None) -> list[float]:
    if text is None:
        return [0.0] + [float(f"{10 ** (step / 20):.3g}") for step in range(-40, 21)]
    try:
        periods = [float(word) for word in text.replace(",", " ").split()]
    except ValueError:
        periods = []
    if not periods or not all(0 <= period < 1e4 for period in periods):
        raise InputError(f"--periods: {text!r} is no list of periods in seconds; write it as 0.1,0.2,1")
    return periods


def _describe(signal: Signal) -> dict[str, Any]:
    return {
        "dt": signal.dt,
        "samples": signal.acceleration.size,
        "duration": signal.duration,
        "pga": signal.pga,
        "peak_time": float(abs(signal.acceleration).argmax() * signal.dt),
        "peak_velocity": float(abs(signal.velocity).max()),
        "peak_displacement": float(abs(signal.displacement).max()),
        "final_velocity": float(signal.velocity[-1]),
        "final_displacement": float(signal.displacement[-1]),
    }


def _describe_record(record: Record) -> dict[str, Any]:
    return _describe(record.signal) | {
        "format": record.format,
        "components": record.components,
        "component": record.component,
        "vertical": record.vertical,
        "warnings": record.notices,
    }


def _print_records(file: Path, records: list[Record]) -> None:
    from signals.units import GRAVITY

    described = [_describe(record.signal) for record in records]
    rows: list[list[object]] = [["direction", *(_DIRECTIONS[record.vertical] for record in records)]]
    for label, key, factor, digits in (
        ("samples", "samples", 1, 9),
        ("time step [s]", "dt", 1, 6),
        ("duration [s]", "duration", 1, 6),
        ("peak acceleration [m/s²]", "pga", 1, 4),
        ("peak acceleration [g]", "pga", 1 / GRAVITY, 4),
        ("time of the peak [s]", "peak_time", 1, 6),
        ("peak velocity [m/s]", "peak_velocity", 1, 3),
        ("peak displacement [m]", "peak_displacement", 1, 3),
        ("final velocity [m/s]", "final_velocity", 1, 3),
        ("final displacement [m]", "final_displacement", 1, 3),
    ):
        rows.append([label, *(f"{each[key] * factor:.{digits}g}" for each in described)])
    print_table(f"{file.name}: {records[0].format}", ["component", *(record.component for record in records)], rows)


def _report_spectrum(source: str, summary: dict[str, Any], path: Path | None, as_json: bool) -> None:
    labels = {"periods": "period [s]", "psa": "PSA [m/s2]", "target": "target [m/s2]"}
    header = [label for key, label in labels.items() if key in summary]
    rows = list(zip(*(summary[key] for key in labels if key in summary), strict=True))
    title = f"{summary['damping'] * 100:g} % damping"
    if path:
        lines = [f"# fewave spectrum, format 1, {title}", "# " + ",".join(header)]
        _write(path, "\n".join(lines + [",".join(map(repr, row)) for row in rows]) + "\n")
    if as_json:
        print_json(summary)
        return
    print_table(f"{source}, {title}", header, [(f"{period:g}", *values) for period, *values in rows])
    if "misfit" in summary:
        print(f"rms misfit from 0.3 to 25 Hz: {summary['misfit']:.1%}")


def _free_path(out: Path | None, name: str, force: bool) -> Path | None:
    """The file to write. A name without an extension is a folder, as for the other commands."""
    if out is None:
        return None
    path = out / name if out.is_dir() or not (out.suffix or out.exists()) else out
    if path.suffix.lower() in (".at2", ".xlsx", ".xls", ".sac", ".mseed", ".smc", ".v2", ".v2c"):
        raise InputError(f"--out: only CSV text is written, not {path.suffix}; name the file {path.stem}.csv")
    if path.exists() and not force:
        raise InputError(f"{path} exists; choose another --out, or overwrite it with --force")
    return path


def _write(path: Path, text: str) -> None:
    """Write under another name first, so that a full disk leaves neither half a file nor a spoilt old one."""
    partial = path.with_name(f".{path.name}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            partial.write_text(text, encoding="utf-8", newline="\n")
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path} cannot be written ({error.strerror}); choose another --out") from error


def _deliver(signal: Signal, details: dict[str, Any], path: Path | None, as_json: bool) -> None:
    from signals.writing import as_csv

    text = as_csv(signal, vertical=bool(details.get("vertical")))
    if path:
        _write(path, text)
    if as_json:
        print_json(_describe(signal) | details | {"file": str(path) if path else None})
    elif path:
        misfit = f", rms misfit {details['misfit']:.1%}" if "misfit" in details else ""
        print(f"{path}: {signal.acceleration.size} samples at {signal.dt:g} s, peak {signal.pga:.4g} m/s²{misfit}")
    else:
        sys.stdout.write(text)
