"""From the probes' readings to the peaks and histories of forces, accelerations and displacements."""

from collections.abc import Iterator

import numpy as np

from fewave.dynamics.recording.bodies import SlipBody
from fewave.dynamics.recording.gauges import QUANTITIES, Gauges
from fewave.solver.kernels.probes import VelocityProbe
from fewave.solver.shaking import Block

Channel = tuple[str, str, str]  # the group, such as "slips" or "points"; the name; the quantity

STENCIL = 4  # steps through which a history is interpolated


class Recorder:
    """Holds only the last few steps, so its memory does not grow with the duration.

    `points` are named by ("points", name) or by any other pair that the caller likes. Of the `surface` nodes only the
    peak horizontal acceleration is kept, and of the stations of the `gauges` that and the peak shear stress.
    """

    def __init__(
        self,
        bodies: dict[str, SlipBody],
        points: dict[tuple[str, str], VelocityProbe],
        base: VelocityProbe,
        surface: np.ndarray,
        duration: float,
        interval: float,
        gauges: Gauges,
    ) -> None:
        self._bodies, self._points, self._duration, self._interval = bodies, points, duration, interval
        self._gauged = list(gauges.points)
        self.velocity_probes = [base, *points.values()]
        self.velocity_probes += [probe for gauge in gauges.points.values() for probe in (gauge.along_y, gauge.along_x)]
        integrated = len(self.velocity_probes)
        for body in bodies.values():
            self.velocity_probes += [body.momentum, *body.lake, *body.lamellae]
        self._first_peak = len(self.velocity_probes)
        self.velocity_probes += [VelocityProbe(np.array([node]), np.ones(1)) for node in surface]
        self.velocity_probes += gauges.station_velocities
        self.traction_probes = [body.traction for body in bodies.values()]
        self.traction_probes += [*(gauge.stress for gauge in gauges.points.values()), *gauges.station_stresses]
        probes, tractions = len(self.velocity_probes), len(self.traction_probes)
        no_steps = np.zeros((0, probes, 2))
        self.channels = [name for name, _ in self._derive(no_steps, no_steps, np.zeros((0, tractions, 3)))]
        self._integrals = [number for number, channel in enumerate(self.channels) if "squared" in channel[2]]
        count = len(self.channels)
        # All that a checkpoint has to hold. A step's acceleration is known only once the next step has been read.
        self.state = {
            "waiting_time": np.full(2, np.nan),  # and its strain time
            "waiting_velocity": np.zeros((probes, 2)),
            "waiting_traction": np.zeros((tractions, 3)),
            "traction_at_rest": np.zeros((tractions, 3)),
            "displacement": np.zeros((integrated, 2)),
            "recent_times": -1e-6 * np.arange(STENCIL - 1, 0, -1),
            "recent_values": np.zeros((STENCIL - 1, count)),
            "lowest": np.zeros(count),
            "highest": np.zeros(count),
            "final": np.zeros(count),
            "surface_pga": np.zeros(len(surface)),
            "station_pga": np.zeros(len(gauges.station_velocities)),
            "station_stress": np.zeros(len(gauges.station_stresses)),
            "rows": np.zeros(1, np.int64),
        }

    @property
    def finished(self) -> bool:
        return bool(self.state["recent_times"][-2] > self._duration)

    @property
    def total_rows(self) -> int:
        return int(self._duration / self._interval + 1e-6) + 1

    def extremes(self, channel: Channel) -> tuple[float, float]:
        number = self.channels.index(channel)
        return float(self.state["lowest"][number]), float(self.state["highest"][number])

    def final(self, channel: Channel) -> float:
        return float(self.state["final"][self.channels.index(channel)])

    def _derive(
        self, acceleration: np.ndarray, displacement: np.ndarray, traction: np.ndarray
    ) -> Iterator[tuple[Channel, np.ndarray]]:
        for number, (group, name) in enumerate(self._points, 1):
            values = (*acceleration[:, number].T, *(displacement[:, number] - displacement[:, 0]).T)
            yield from zip(((group, name, quantity) for quantity in ("ax", "ay", "ux", "uy")), values, strict=True)
        probes = iter(acceleration.swapaxes(0, 1)[1 + len(self._points) + 2 * len(self._gauged) :])
        for number, (name, body) in enumerate(self._bodies.items()):
            (horizontal, vertical), (by_traction, vertical_by_traction, effective) = (
                next(probes).T,
                traction[:, number].T,
            )
            if body.lake:  # the lake's inertia is a traction on the body's surface
                xx, yy, xy = (next(probes) for _ in body.lake)
                by_traction = by_traction - xx[:, 0] - xy[:, 1]
                vertical_by_traction = vertical_by_traction - yy[:, 1] - xy[:, 0]
            yield ("slips", name, "force"), horizontal
            yield ("slips", name, "traction_force"), by_traction
            yield ("slips", name, "effective_force"), effective
            yield ("slips", name, "vertical_force"), vertical
            yield ("slips", name, "vertical_traction_force"), vertical_by_traction
            yield ("slips", name, "route_difference"), by_traction - horizontal
            yield ("slips", name, "force_squared"), horizontal**2
            for lamella in range(len(body.lamellae)):
                yield ("slips", name, f"lamella_{lamella}_squared"), next(probes)[:, 0] ** 2
        for number, name in enumerate(self._gauged):
            first = 1 + len(self._points) + 2 * number
            total, shear, effective = traction[:, len(self._bodies) + number].T
            values = (displacement[:, first, 0] + displacement[:, first + 1, 1], shear, effective - total)
            yield from zip((("points", name, quantity) for quantity in QUANTITIES), values, strict=True)

    def record(self, block: Block) -> np.ndarray:
        """Take in a block. Returns the rows of the histories that it completes: the time, then each channel.

        The "squared" channels hold the integral of the square over time.
        """
        state = self.state
        clock, velocity, traction = (
            np.column_stack([block.times, block.strain_times]),
            block.velocities,
            block.tractions,
        )
        is_first = np.isnan(state["waiting_time"][0])
        if is_first:
            state["traction_at_rest"][:] = traction[0]
        else:
            clock, velocity, traction = (
                np.concatenate([state[name][None], new])
                for name, new in (
                    ("waiting_time", clock),
                    ("waiting_velocity", velocity),
                    ("waiting_traction", traction),
                )
            )
        state["waiting_time"][:], state["waiting_velocity"][:], state["waiting_traction"][:] = (
            clock[-1],
            velocity[-1],
            traction[-1],
        )
        times, strain_times = clock[:-1].T
        if not len(times):
            return np.zeros((0, 1 + len(self.channels)))

        spans = (clock[1:, 1] + strain_times) / 2
        acceleration = np.diff(velocity, axis=0) / spans[:, None, None]
        moves = strain_times[:, None, None] * velocity[:-1, : len(state["displacement"])]
        displacement = np.cumsum(np.concatenate([state["displacement"][None], moves]), axis=0)[1:]
        state["displacement"][:] = displacement[-1]
        traction = traction[:-1] - state["traction_at_rest"]
        derived = self._derive(acceleration, displacement, traction)
        values = np.array([history for _, history in derived]).reshape(-1, len(times)).T
        squares = values[:, self._integrals] * spans[:, None]
        values[:, self._integrals] = np.cumsum(
            np.vstack([state["recent_values"][-1, self._integrals], squares]), axis=0
        )[1:]

        in_time = times <= self._duration * (1 + 1e-12)
        np.minimum(state["lowest"], values[in_time].min(axis=0, initial=0), out=state["lowest"])
        np.maximum(state["highest"], values[in_time].max(axis=0, initial=0), out=state["highest"])
        on_surface, at_stations = np.split(
            abs(acceleration[in_time, self._first_peak :, 0]).max(axis=0, initial=0), [len(state["surface_pga"])]
        )
        stress = abs(traction[in_time, len(self._bodies) + len(self._gauged) :, 1]).max(axis=0, initial=0)
        for name, peaks in (("surface_pga", on_surface), ("station_pga", at_stations), ("station_stress", stress)):
            np.maximum(state[name], peaks, out=state[name])
        return self._resample(times, values)

    def _resample(self, times: np.ndarray, values: np.ndarray) -> np.ndarray:
        state = self.state
        if (
            state["recent_times"][-1] < 0 and len(times) > 1
        ):  # the rest before the start, at the pace of the first steps
            state["recent_times"][:] = -times[1] * np.arange(STENCIL - 1, 0, -1)
        times, values = np.append(state["recent_times"], times), np.vstack([state["recent_values"], values])
        state["recent_times"][:], state["recent_values"][:] = times[1 - STENCIL :], values[1 - STENCIL :]
        rows = min(max(int(np.ceil(times[-2] / self._interval)), int(state["rows"][0])), self.total_rows)
        wanted = self._interval * np.arange(state["rows"][0], rows)
        state["rows"][0] = rows
        if times[1] <= self._duration < times[-2]:
            state["final"][:] = _cubic(times, values, np.array([self._duration]))[0]
        return np.column_stack([wanted, _cubic(times, values, wanted)])


def _cubic(times: np.ndarray, values: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """Lagrange's interpolation through the two steps on either side."""
    first = np.clip(np.searchsorted(times, wanted, "right") - 2, 0, len(times) - STENCIL)
    result = np.zeros((len(wanted), values.shape[1]))
    for own in range(STENCIL):
        weight = np.ones(len(wanted))
        for other in set(range(STENCIL)) - {own}:
            weight *= (wanted - times[first + other]) / (times[first + own] - times[first + other])
        result += weight[:, None] * values[first + own]
    return result
