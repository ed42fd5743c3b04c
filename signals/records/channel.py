"""One component as its file gives it, before the user's choice and before conversion."""

import re
from dataclasses import dataclass, field
from decimal import Decimal

import numpy as np

from signals.errors import SignalError
from signals.series import Array

_VERTICAL = re.compile(
    r"\b(?:up|dn|dwn|down|u[ -]?d\d?|v\d?|ver|vert\w*|vrt|senkrecht|lotrecht|d[üu][sş]ey|a?z|[bcdehs][ghln]z)\b",
    re.IGNORECASE,
)
_HORIZONTAL = re.compile(
    r"\b(?:n[ -]?s|s[ -]?n|[eo][ -]?w|w[ -]?[eo]|[nsew]|[ns]\d\d[ew]|hor\w*|h[12]|a?x|[bcdehs][ghln][en12]|\d+ deg"
    r"|north|south|east|west|nord|ost|norte|este|long|longitudinal|trans?|transvers\w*|radial|^[lt]\d?$)\b",
    re.IGNORECASE,
)
_QUIET = 0.15  # of the peak


@dataclass(frozen=True)
class Given:
    """What the user says of a file."""

    unit: str | None = None
    dt: float | None = None
    component: str | int | None = None
    layout: str | None = None
    quantity: str | None = None


@dataclass
class Channel:
    name: str
    values: Array
    dt: float | None  # s; None if the file does not say
    factor: float | None  # m/s² per value; None if the file does not say
    vertical: bool | None  # None if the file does not say
    quantity: str = "acceleration"
    in_counts: bool = False
    doubt: str = ""  # words of the file that may change the unit and are not understood
    column: int | None = None  # in a table, counted from 1
    notices: list[str] = field(default_factory=list)

    def remove_offset(self) -> None:
        self.values = self.values - self.values.mean()
        self.notices.append("the record's mean was removed, because this format keeps the sensor's offset")

    def check_ending(self) -> None:
        """For files that state no length: real shaking dies away before a record ends."""
        size = np.abs(self.values)
        if size[-max(3, size.size // 50) :].max() > _QUIET * size.max():
            self.notices.append(
                "the signal ends while still shaking and states no length; check that it is not cut off"
            )


def is_vertical(name: str) -> bool | None:
    """What the name of a component says of its direction. A bare number is an azimuth."""
    name = name.replace("_", " ").strip()
    if _VERTICAL.search(name):
        return True
    return False if _HORIZONTAL.search(name) or name.isdecimal() else None


def named_quantity(text: str) -> str:
    """The quantity that a line of a header names first; acceleration if it names none."""
    found = re.search(r"(?i)\b(?:(acc)|(vel)|(dis(?:p|\b))|(spectr|response|fourier))", text)
    return ("acceleration", "velocity", "displacement", "spectrum")[(found.lastindex or 1) - 1 if found else 0]


def require_acceleration(quantity: str, remedy: str = "") -> None:
    if quantity != "acceleration":
        raise SignalError(
            f"this is a {quantity} record, not an accelerogram; use the acceleration of the same motion{remedy}"
        )


def check_peak(values: Array, stated: str, line: int | None, tolerance: float = 0.005) -> None:
    """Compare with the peak printed in the header, within a share of it and its rounding."""
    peak, expected = float(np.abs(values).max()), abs(float(stated))
    last_digit = float(f"1e{Decimal(stated).as_tuple().exponent}")
    if not abs(peak - expected) <= tolerance * min(expected, peak) + 0.51 * last_digit:
        raise SignalError(
            f"{f'line {line}: ' if line else ''}the header gives the peak {expected:g}, but that of the data is "
            f"{peak:g}; the file is damaged or was edited: get it again, or correct the header"
        )
