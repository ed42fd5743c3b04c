"""`fewave newmark`."""

import math
from pathlib import Path
from typing import Annotated, Any

import typer

from fewave.base.errors import InputError
from fewave.cli.common import Force, Json, print_json, print_table, print_warnings
from fewave.cli.signal import Component, File, Peak, Step, Unit


def command(
    file: File,
    ky: Annotated[float, typer.Option("--ky", help="Yield coefficient downhill, as a fraction of g.")],
    ky_uphill: Annotated[
        float | None, typer.Option("--ky-uphill", help="Yield coefficient uphill; with it the block slides both ways.")
    ] = None,
    pga: Peak = None,
    unit: Unit = None,
    dt: Step = None,
    component: Component = None,
    out: Annotated[Path | None, typer.Option("--out", metavar="DIR", help="Also write histories and a report.")] = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Slide a rigid block on a record, in both of the record's polarities."""
    from fewave.base.folder import claimed
    from fewave.jobs import stability as output
    from fewave.model.units import STANDARD_GRAVITY
    from fewave.stability.methods.newmark import slide

    for option, value in (("--ky", ky), ("--ky-uphill", ky_uphill)):
        if value is not None and not 0 < value < math.inf:
            raise InputError(f"{option} must be a number above 0, not {value:g}; at 0 the block slides without shaking")
    signal, notices = _record(file, unit, dt, component, pga)
    thresholds = STANDARD_GRAVITY * ky, STANDARD_GRAVITY * (ky_uphill or math.inf)
    polarities = {"normal": signal.acceleration, "inverse": -signal.acceleration}
    histories = {name: slide(signal.times, driving, *thresholds) for name, driving in polarities.items()}
    slid = {name: sliding.permanent for name, sliding in histories.items()}
    summary: dict[str, Any] = {"file": str(file), "pga": signal.pga, "yield_coefficient": ky}
    summary |= {"yield_coefficient_uphill": ky_uphill, "displacement": max(slid.values(), key=abs), **slid}
    summary["warnings"] = notices
    if out is not None:
        with claimed(out, output.BLOCK_FILES, force):
            summary = output.write_block(out, summary, histories)
    print_warnings(notices)
    if as_json:
        print_json(summary)
    else:
        title = f"{file.name}: peak {signal.pga / STANDARD_GRAVITY:.3g} g, yield coefficient {ky:g}"
        print_table(title, ["polarity", "displacement [m]"], slid.items())


def _record(
    file: Path, unit: str | None, dt: float | None, component: str | None, pga: str | None
) -> tuple[Any, list[str]]:
    from fewave.model.units import to_si
    from signals import SignalError, read_record

    try:
        peak = None if pga is None else to_si(pga, "acceleration")
    except ValueError as error:
        raise InputError(f"--pga: {error}") from None
    try:
        record = read_record(file, unit=unit, dt=dt, component=component)
        return record.signal if peak is None else record.signal.scaled_to(peak), list(record.notices)
    except SignalError as error:
        raise InputError(str(error)) from error
