"""The tables of a site-response study, from a finished run: response spectra at the points, and profiles."""

from typing import TYPE_CHECKING

import numpy as np

from signals import Signal, response_spectrum

if TYPE_CHECKING:
    from fewave.results.result import Result

PERIODS = np.geomspace(0.01, 10, 91)  # s
PROFILE_COLUMNS = (
    *("x", "y", "depth", "shear_wave_speed", "vertical_effective_stress", "pga"),
    *("peak_shear_strain", "peak_shear_stress", "peak_stress_ratio", "peak_excess_pore_pressure_ratio"),
)


def spectra(result: "Result") -> dict[str, np.ndarray]:
    """The columns of spectra.csv: pseudo-acceleration [m/s²] for 5 % damping, and each point's over the base's.

    Periods shorter than two rows of the histories are left out, and all are where nothing was shaken.
    """
    base, interval = result.signal("base"), result.model.time.output_interval
    is_shaken = base is not None and base.pga > 0 and len(result.times) > 1
    periods = PERIODS[1.999 * interval < PERIODS] if is_shaken else np.zeros(0)
    at_base = response_spectrum(base, periods) if base is not None else periods
    columns = {"period": periods, "base.sa": at_base}
    for name in result.summary["points"]:
        at_point = (
            response_spectrum(Signal(result.histories[f"{name}.ax"], interval), periods) if is_shaken else periods
        )
        columns |= {f"{name}.sa": at_point, f"{name}.amplification": at_point / at_base}
    return columns


def profiles(result: "Result") -> dict[str, np.ndarray]:
    """The columns of profiles.csv, with a row for each element on each vertical, from the top down."""
    if not (names := result.summary.get("profile_names")):
        return {name: np.zeros(0) for name in ("profile", *PROFILE_COLUMNS)}
    columns = {name: result.array(f"profiles/{name}") for name in PROFILE_COLUMNS}
    return {"profile": np.array(names)[result.array("profiles/profile")], **columns}
