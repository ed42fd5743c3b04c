"""Where two guides come close: thin layers, and the wedges in which a layer runs out."""

from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from ..mesh import Floats
from .features import THINNEST, Guide, Kind
from .sizing import Sizing

# In sizes: the gap that guides keep as a rule, the thickness aimed at and the least one accepted at the blunt end of
# a wedge's tip cell, and the greatest length of that cell.
CLEARANCE = 0.5
BLUNT_END = 0.55
THIN_END = 0.3
LONGEST_TIP = 4.0


@dataclass(frozen=True)
class Wedge:
    """The tip of a layer between the guides `inner` and `host`: one triangle, from x = `tip` to x = `heel`.

    `room` is the distance that a vertical through the tip keeps from others.
    """

    inner: int
    host: int
    tip: float
    heel: float
    size: float
    room: float = 0.0

    def spans(self, x: float) -> bool:
        """Whether a vertical at x would cut a sliver off the tip."""
        return min(self.tip, self.heel) + 1e-6 * self.size < x < max(self.tip, self.heel) - 1e-6 * self.size


def _layer_thickness(a: Guide, b: Guide, sizing: Sizing) -> float:
    """The gap to be allowed between two guides because the layer between them is thin; infinite if it is not."""
    start, end = max(a.start, b.start), min(a.end, b.end)
    if end <= start:
        return np.inf
    x = np.linspace(start, end, 201)
    typical = float(np.median(np.abs(a.at(x) - b.at(x))))
    size = sizing.around([x[100], (a.at(x[100]) + b.at(x[100])) / 2])
    x = np.unique(np.r_[a.points[:, 0], b.points[:, 0]].clip(start, end))
    gaps = np.abs(a.at(x) - b.at(x))
    parallel = (np.abs(np.diff(gaps)) < 1e-3 * size) & (np.diff(x) >= min(size, end - start))
    if typical >= 0.999 * THINNEST * size and parallel.all():
        return 0.99 * float(gaps.min())
    thinnest = 0.99 * gaps[1:][parallel & (gaps[1:] >= 2 * THINNEST * size)].min(initial=np.inf)
    is_layer = typical >= 2 * THINNEST * size and end - start >= 2 * LONGEST_TIP * size
    return min(float(thinnest), 0.7 * typical if is_layer else np.inf)


def _wedge(guides: list[Guide], inner: int, host: int, end: int, thickness: float, size: float) -> Wedge | None:
    """The wedge at the first (0) or last (−1) point of a guide, if it ends on `host` at an angle that can be meshed."""
    a, b = guides[inner], guides[host]
    tip, y = a.points[end]
    room = min(a.end, b.end) - tip if end == 0 else tip - max(a.start, b.start)
    if not b.start - 1e-6 * size <= tip <= b.end + 1e-6 * size or room <= 0 or abs(b.at(tip) - y) > THINNEST * size:
        return None
    # Where the surface meets the base there is no leaving the tip out.
    longest = LONGEST_TIP * size * (3 if a.kind == Kind.SURFACE else 1)
    x = tip + np.linspace(0, min(room, longest), 81) * (1 if end == 0 else -1)
    gaps = np.maximum.accumulate(np.abs(a.at(x) - b.at(x)))
    if gaps[-1] < min(THIN_END * size, thickness) and a.kind != Kind.SURFACE:
        return None
    enough = min(BLUNT_END * size, thickness / 0.99, gaps[-1])
    stop = max(int(np.argmax(gaps >= enough * (1 - 1e-9))), 1)
    return Wedge(
        inner, host, float(tip), float(np.interp(enough, gaps[stop - 1 : stop + 1], x[stop - 1 : stop + 1])), size
    )


def find_wedges(guides: list[Guide], sizing: Sizing) -> tuple[list[Wedge], Floats]:
    """The wedges, and for each pair of guides the gap [m] that is allowed although it is below the usual clearance."""
    allowed = np.full((len(guides), len(guides)), np.inf)
    wedges, thinnest = [], np.full(len(guides), np.inf)
    for i, j in combinations([k for k, guide in enumerate(guides) if guide.kind != Kind.OPTIONAL], 2):
        if guides[i].kind == guides[j].kind == Kind.SURFACE:
            continue
        gap = thickness = _layer_thickness(guides[i], guides[j], sizing)
        thinnest[[i, j]] = np.minimum(thinnest[[i, j]], thickness)
        for inner, host in [(j, i), (i, j)] if guides[i].kind > Kind.SURFACE else [(j, i)]:
            for end in (0, -1):
                size = sizing.around(guides[inner].points[end])
                if wedge := _wedge(guides, inner, host, end, thickness, size):
                    wedges.append(wedge)
                    gap = min(gap, 0.99 * THIN_END * size)
        allowed[i, j] = allowed[j, i] = gap
    return [replace(w, room=min(CLEARANCE * w.size, 0.8 * thinnest[w.inner])) for w in wedges], allowed
