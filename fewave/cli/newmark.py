"""`fewave newmark`."""

from pathlib import Path
from typing import Annotated

import typer

from fewave.cli.common import Force, Json, print_json, print_table, print_warnings
from fewave.cli.signal import Component, File, Layout, Peak, Quantity, Step, Unit, record_options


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
    layout: Layout = None,
    quantity: Quantity = None,
    out: Annotated[Path | None, typer.Option("--out", metavar="DIR", help="Also write histories and a report.")] = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Slide a rigid block on a record, in both of the record's polarities."""
    from fewave.jobs.newmark import sliding_displacement
    from fewave.model.units import STANDARD_GRAVITY

    options = record_options(unit, dt, component, layout, quantity)
    found = sliding_displacement(file, ky, out, ky_uphill=ky_uphill, pga=pga, force=force, **options)
    print_warnings(found.warnings)
    if as_json:
        print_json(found.summary)
    else:
        title = f"{file.name}: peak {found.pga / STANDARD_GRAVITY:.3g} g, yield coefficient {ky:g}"
        print_table(title, ["polarity", "displacement [m]"], [("normal", found.normal), ("inverse", found.inverse)])
