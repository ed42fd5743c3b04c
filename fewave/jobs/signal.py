"""`fewave.read_record`, `generate_signal` and `response_spectrum`: the jobs of `fewave signal`."""

import math
import os
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypedDict, Unpack

import numpy as np

import signals
from fewave.base.errors import InputError
from fewave.base.summary import Summarised, Values, as_values
from fewave.base.text import plain, wants_german_csv, write_text
from signals import Record, Signal, Spectrum
from signals.records.record import Layout, Quantity, read_components
from signals.units import parse_unit
from signals.writing import as_csv, csv_text

PathLike = str | os.PathLike[str]
PERIODS = (0.0, *(float(f"{10 ** (step / 20):.3g}") for step in range(-40, 21)))  # s


class RecordOptions(TypedDict, total=False):
    """What a file leaves open; see `read_record`."""

    unit: str | None
    dt: float | None
    component: str | int | None
    layout: Layout | None
    quantity: Quantity | None


class _Accelerogram(Summarised):
    signal: Signal  # with the arrays `times` [s], `acceleration` [m/s²], `velocity` [m/s] and `displacement` [m]
    dt: float  # s
    samples: int
    duration: float  # s
    pga: float  # m/s²
    peak_time: float  # s
    mean_period: float | None  # s
    peak_velocity: float  # m/s
    peak_displacement: float  # m
    final_velocity: float
    final_displacement: float
    vertical: bool | None  # None if nothing says so
    warnings: list[str]

    def __init__(self, signal: Signal, **details: Any) -> None:
        self.signal, self.summary = signal, as_values(plain(measures(signal) | details))

    def __repr__(self) -> str:
        return f"<fewave.{type(self).__name__}: {self.samples} samples at {self.dt:g} s, peak {self.pga:.4g} m/s²>"

    def csv(self) -> str:
        """Times and accelerations as text that reads back exactly."""
        return as_csv(self.signal, bool(self.vertical), wants_german_csv())


class RecordResult(_Accelerogram):
    """One component of a record. The keys of `summary` are attributes too."""

    format: str
    components: list[str]
    component: str
    unit: str  # of the numbers in the file
    column: int | None  # of a table, counted from 1
    records: list[Record]  # the component that was asked for, or else all


class SignalResult(_Accelerogram):
    """A signal that was generated or converted. The keys of `summary` are attributes too."""

    file: str | None
    spectrum: str  # this and the next three only for a matched signal
    seed: int
    misfit: float
    code: Values | None  # ag [m/s²], soil_factor and peak [m/s²] of a code's spectrum


class SpectrumResult(Summarised):
    """The keys of `summary` are attributes too."""

    damping: float
    periods: list[float]  # s
    psa: list[float]  # m/s²
    target: list[float]  # m/s²; this and `misfit` only with `against`
    misfit: float
    code: Values | None  # ag [m/s²], soil_factor and peak [m/s²] of a code's spectrum
    warnings: list[str]

    def __init__(self, summary: dict[str, Any]) -> None:
        self.summary = as_values(plain(summary))

    def __repr__(self) -> str:
        return f"<fewave.SpectrumResult: {len(self.periods)} periods, at most {max(self.psa):.4g} m/s²>"

    @property
    def table(self) -> dict[str, list[float]]:
        """The columns of the CSV file."""
        labels = {"periods": "period [s]", "psa": "PSA [m/s2]", "target": "target [m/s2]"}
        return {label: self.summary[key] for key, label in labels.items() if key in self.summary}


def measures(signal: Signal) -> dict[str, Any]:
    velocity, displacement = signal.velocity, signal.displacement
    return {
        "dt": signal.dt,
        "samples": signal.acceleration.size,
        "duration": signal.duration,
        "pga": signal.pga,
        "peak_time": float(abs(signal.acceleration).argmax() * signal.dt),
        "mean_period": signals.mean_period(signal),
        "peak_velocity": float(abs(velocity).max()),
        "peak_displacement": float(abs(displacement).max()),
        "final_velocity": float(velocity[-1]),
        "final_displacement": float(displacement[-1]),
    }


def read_record(
    file: PathLike,
    *,
    unit: str | None = None,
    dt: float | None = None,
    component: str | int | None = None,
    layout: Layout | None = None,
    quantity: Quantity | None = None,
) -> RecordResult:
    """Read an accelerogram, whose format is found from its content.

    unit: that of the numbers, such as "g", "cm/s2" or "0.001 g", if the file does not state it clearly.
    dt: the time step [s], if the file does not state it.
    component: a name or a number. Without it the first horizontal one is taken, with a warning if there are others.
    layout: "rows" if one signal runs along a table's rows, "columns" if each column is a component.
    quantity: "acceleration" overrules a title or a shape that suggests velocities, displacements or a spectrum.
    """
    options: dict[str, Any] = {"unit": unit, "dt": dt, "layout": layout, "quantity": quantity}
    with _as_input_error():
        if component is None:
            records = read_components(Path(file), **options)
        else:
            records = [signals.read_record(Path(file), component=component, vertical=None, **options)]
    shown = min(records, key=lambda record: [False, None, True].index(record.vertical))
    notices, names = list(shown.notices), ", ".join(map(repr, shown.components))
    if len(records) > 1:
        notices.append(f"these figures are those of {shown.component!r}; choose with --component among {names}")
    details = {key: getattr(shown, key) for key in ("format", "components", "component", "vertical", "unit", "column")}
    result = RecordResult(shown.signal, **details, warnings=notices)
    result.records = records
    return result


def generate_signal(
    spectrum: PathLike | None = None,
    *,
    sine: float | None = None,
    ricker: float | None = None,
    duration: float = 10.0,
    seed: int = 1,
    pga: float | str | None = None,
    soil_factor: bool = False,
    out: PathLike | None = None,
    force: bool = False,
) -> SignalResult:
    """A signal that matches a design spectrum, a sine or a Ricker pulse.

    spectrum: a name such as "ec8:1:A", or the path of a table.
    sine, ricker: the frequency [Hz] of a sine or a pulse, in place of a spectrum.
    duration: the length [s] of a matched signal or a sine.
    seed: the same seed gives the same matched signal.
    pga: the peak, in m/s² or with its unit ("0.16 g"). With `soil_factor` it is a_g, and is multiplied by the code's S.
    out: a CSV file, or a folder for it; `force` overwrites it.
    """
    if [spectrum, sine, ricker].count(None) != 2:
        raise InputError("give one of --spectrum, --sine and --ricker, as in: --spectrum din4149:A-R --out signal.csv")
    path = _free_path(out, "signal.csv", force)
    details: dict[str, Any] = {"vertical": None}
    with _as_input_error(), warnings.catch_warnings(record=True, action="always") as caught:
        target, peak = _target_and_peak(spectrum, pga, soil_factor)
        if target:
            signal = signals.synthesize(target, duration, seed, peak)
            details = {"spectrum": target.name, "seed": seed, "misfit": signals.spectral_misfit(signal, target, peak)}
            details |= {"code": target.code_values(signal.pga), "vertical": True if target.vertical_ratio else None}
        elif sine is not None:
            signal = signals.harmonic(sine, duration, peak or 1.0)
        else:
            signal = signals.ricker(ricker or 0.0, peak or 1.0)
    return _delivered(signal, path, **details, warnings=[str(each.message) for each in caught])


def convert_record(
    file: PathLike,
    *,
    resample: float | None = None,
    baseline: bool = False,
    pga: float | str | None = None,
    out: PathLike | None = None,
    force: bool = False,
    **options: Unpack[RecordOptions],
) -> SignalResult:
    """A record resampled to the step `resample` [s], then freed of its drift, then scaled to `pga`, as far as asked."""
    path, peak = _free_path(out, "signal.csv", force), _peak(pga)
    with _as_input_error():
        record, notices = _one_component(file, options)
        signal = record.signal if resample is None else signals.resample(record.signal, resample)
        signal = signals.correct_baseline(signal) if baseline else signal
        signal = signal if peak is None else signal.scaled_to(peak)
    return _delivered(signal, path, vertical=record.vertical, warnings=notices)


def response_spectrum(
    source: RecordResult | SignalResult | Signal | PathLike,
    periods: Sequence[float] | np.ndarray | None = None,
    *,
    damping: float = 0.05,
    against: PathLike | None = None,
    pga: float | str | None = None,
    soil_factor: bool = False,
    out: PathLike | None = None,
    force: bool = False,
    **options: Unpack[RecordOptions],
) -> SpectrumResult:
    """The pseudo-acceleration spectrum [m/s²] of a signal or of a record's file, or a design spectrum by its name.

    periods: in s; by default 0 and 61 from 0.01 to 10.
    damping: a ratio, 0.05 for 5 %.
    against: a design spectrum to compare with. It is scaled to `pga`, else to its own peak, else to the signal's.
    pga: scale to this peak, in m/s² or with its unit. With `soil_factor` it is a_g, and is multiplied by the code's S.
    out: a CSV file, or a folder for it; `force` overwrites it.
    options: `unit`, `dt`, `component`, `layout` and `quantity` of a file, as in `read_record`.
    """
    path, at = _free_path(out, "spectrum.csv", force), np.ravel(PERIODS if periods is None else periods).astype(float)
    if not at.size or not ((at >= 0) & (at < 1e4)).all():
        raise InputError("periods must be a list of periods in seconds, zero or more")
    name = source if isinstance(source, str) and signals.is_named_spectrum(source) else None
    if damping != 0.05 and (against or name):
        raise InputError("design spectra hold for 5 % damping; leave out --damping")
    if against and name:
        raise InputError("--against compares a record with a design spectrum; give a record as FILE")
    frequencies = [1 / period if period else math.inf for period in at]
    summary: dict[str, Any] = {"damping": damping, "periods": at, "psa": [], "code": None, "warnings": []}
    with _as_input_error():
        target, peak = _target_and_peak(name or against, pga, soil_factor)
        if target and name:
            summary |= {"psa": target.at(frequencies, peak), "code": target.code_values(target.peak(peak))}
        else:
            if isinstance(source, str | os.PathLike):
                record, summary["warnings"] = _one_component(source, options)
                source = record.signal
            signal = source if isinstance(source, Signal) else source.signal
            signal = signal if peak is None else signal.scaled_to(peak)
            summary["psa"] = signals.response_spectrum(signal, at, damping)
            if target:
                level = peak or target.pga or signal.pga
                summary |= {"target": target.at(frequencies, level), "code": target.code_values(level)}
                summary["misfit"] = signals.spectral_misfit(signal, target, level)
    result = SpectrumResult(summary)
    if path:
        rows = (",".join(map(repr, row)) for row in zip(*result.table.values(), strict=True))
        title = f"fewave spectrum, format 1, {damping * 100:g} % damping"
        _write(path, csv_text(title, ["# " + ",".join(result.table), *rows], wants_german_csv()))
    return result


@contextmanager
def _as_input_error() -> Iterator[None]:
    try:
        yield
    except signals.SignalError as error:
        raise InputError(str(error)) from error


def _one_component(file: PathLike, options: RecordOptions) -> tuple[Record, list[str]]:
    record = signals.read_record(Path(file), vertical=None, **options)
    return record, record.notices + [f"the component {record.component!r} is vertical"] * bool(record.vertical)


def _peak(pga: float | str | None) -> float | None:
    if pga is None:
        return None
    text = str(pga)
    peak = parse_unit(text) or parse_unit(f"{text} m/s2")
    if peak is None or peak.quantity != "acceleration" or "," in text or not text.strip().lstrip(".")[:1].isdigit():
        raise InputError(f"--pga: {text!r} is no acceleration above zero; write it as 1.6, '1.6 m/s2' or '0.16 g'")
    return peak.factor


def _target_and_peak(
    spectrum: PathLike | None, pga: float | str | None, soil_factor: bool
) -> tuple[Spectrum | None, float | None]:
    target, peak = None if spectrum is None else signals.design_spectrum(os.fspath(spectrum)), _peak(pga)
    if soil_factor and target is None:
        raise InputError("--soil-factor belongs to a code's spectrum; name one, or leave it out")
    return target, target.with_soil_factor(peak) if target and soil_factor else peak


def _free_path(out: PathLike | None, name: str, force: bool) -> Path | None:
    """The file to write. A name without an extension is a folder, as for the other commands."""
    if out is None:
        return None
    path = Path(out)
    path = path / name if path.is_dir() or not (path.suffix or path.exists()) else path
    if path.suffix.lower() in (".at2", ".xlsx", ".xls", ".sac", ".mseed", ".smc", ".v2", ".v2c"):
        raise InputError(f"--out: only CSV text is written, not {path.suffix}; name the file {path.stem}.csv")
    if path.exists() and not force:
        raise InputError(f"{path} exists; choose another --out, or overwrite it with --force")
    return path


def _write(path: Path, text: str) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_text(path, text)
    except OSError as error:
        raise InputError(f"{path} cannot be written ({error.strerror or error}); choose another --out") from error


def _delivered(signal: Signal, path: Path | None, **details: Any) -> SignalResult:
    result = SignalResult(signal, **details, file=path)
    if path:
        _write(path, result.csv())
    return result
