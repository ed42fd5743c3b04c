"""What keeps a finished run from supporting a design value."""

from fewave.dynamics.premises import early_end, liquefaction
from fewave.dynamics.warnings import LARGE_ENERGY_ERROR
from fewave.results.result import Result

# What the runs that break each premise did, and the remedy.
BREACHES = {
    "liquefaction": ("liquefied", "the pseudo-static method does not hold for this ground under this shaking"),
    "duration": ("ended before the response had passed", "lengthen time.duration"),
    "energy": ("lost the energy balance", "set a smaller time.max_step"),
}


def broken_premises(result: Result) -> dict[str, str]:
    """The evidence against each premise of `BREACHES` that the run breaks."""
    broken = {}
    if liquefied := liquefaction(result.model, result.array):
        broken["liquefaction"] = liquefied.statement
    forces = [result.histories[f"{name}.force"] for name in result.slips]
    if result.base_pga > 0 and (early := early_end(result.array, result.duration, result.times, forces)):
        broken["duration"] = early.statement
    if result.energy_error > LARGE_ENERGY_ERROR:
        broken["energy"] = f"the energy balance is off by {result.energy_error:.0%}"
    return broken
