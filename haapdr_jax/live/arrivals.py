"""Samples as they arrive, cut into pieces on the even clock by the rules that files follow.

Pieces end at fixed rows and see only the samples up to their end, so it does not matter in what
portions the samples came. Each piece repeats the last seconds before it, where the resampling
filter, a slow sensor or a late sample may since have changed something.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from haapdr_jax.conventions import FRAME, RATE_HZ
from haapdr_jax.errors import InputError
from haapdr_jax.io.recording import Gap, Recording
from haapdr_jax.io.sensors.assembly import from_readings
from haapdr_jax.io.sensors.clock import SILENCE_S, Run, on_clock
from haapdr_jax.io.sensors.frozen import frozen_rows
from haapdr_jax.io.sensors.readings import NAMES, Readings
from haapdr_jax.io.sensors.silences import LOST
from haapdr_jax.io.sensors.spikes import without_spikes
from haapdr_jax.io.sensors.stream import FEWEST_SAMPLES, Stream, finite_samples, run_edges, tidy
from haapdr_jax.live.clock import LATE_S, SAME_S, Clock
from haapdr_jax.live.state import HOP

NEW_ROWS = HOP * FRAME
PIECE_ROWS = 5 * NEW_ROWS
"""Enough for `LATE_S` and the reach of the resampling filter."""

_CHANNELS = {"acc": slice(0, 3), "gyr": slice(3, 6), "mag": slice(6, 9), "pressure": slice(9, 10)}
_OPENING_S = 3.0
# What the other sensors say while the accelerometer is silent is kept for only so long.
_KEPT_S = 15.0
_MOST_SAMPLES = 50_000
# Nobody turns a phone this fast for seconds on end.
_SPINNING_RAD_S = 8.0


@dataclass
class Arrivals:
    """Its fields hold only arrays and what JSON can, so that it can be saved."""

    in_dates: bool | None = None
    """Whether the times come as datetimes. They are kept as seconds since 1970."""
    times: dict[str, NDArray[np.float64]] = field(default_factory=dict)
    values: dict[str, NDArray[np.float64]] = field(default_factory=dict)
    """The samples of the last seconds, by sensor, in order of time."""
    clock: Clock = field(default_factory=Clock)
    rows: int = 0
    """How many have been handed out."""
    frozen: dict[str, NDArray[np.float32]] = field(default_factory=dict)
    silent_from: dict[str, int | None] = field(default_factory=dict)
    """For each sensor that has been heard, the first row of its present silence."""

    def add(self, readings: Readings, warnings: list[str]) -> None:
        """Take in a piece, or raise an InputError and take in nothing."""
        given = {sensor: getattr(readings, sensor) for sensor in _CHANNELS}
        streams = {
            sensor: finite_samples(stream, NAMES[sensor], warnings)
            for sensor, stream in given.items()
            if stream is not None and len(stream.t)
        }
        self._check(readings.acc.t, streams.get("acc"))
        for sensor, stream in streams.items():
            if len(stream.t):
                self.in_dates = stream.tick_s != 1
                self._keep(sensor, stream.since(0), warnings)
        if "acc" in streams and len(t := streams["acc"].since(0).t):
            if not self.rows:
                self.clock.begin(self.times["acc"])
            self.clock.notice(self.times["acc"], float(t[-1]))
        elif self.rows and any(
            np.median(t[-5:]) > self.clock.latest_s + LATE_S for t in self.times.values() if len(t)
        ):
            warnings.append(f"The accelerometer has fallen silent.{LOST['acc']}")

    def _check(self, t: NDArray[Any], acc: Stream | None) -> None:
        if len(t) and not np.isfinite(t).any():
            raise InputError("no sample has a time. Give t_s in seconds.")
        if len(t) and self.in_dates not in (None, t.dtype.kind == "i"):
            raise InputError("t_s has changed between dates and seconds. Keep to one of them.")
        if acc is None or not len(acc.t):
            return
        t_s, size = acc.since(0).t, np.linalg.norm(acc.values, axis=1)
        # A falling phone reads less, and a thrown one more as it is caught.
        if np.ptp(t_s) > 0.2 and size.max() < 3 and 0.7 < np.median(size) < 1.4:
            raise InputError("acceleration seems to be in g. Multiply it by 9.80665, for m/s².")
        t_s = t_s if self.rows else np.r_[self.times.get("acc", []), t_s]
        steps_s = np.diff(np.unique(t_s))
        if (
            len(t_s) > 2 * FEWEST_SAMPLES
            and len(steps_s) > 1
            and np.median(steps_s) > SILENCE_S["acc"]
        ):
            if not self.rows:
                # Those that are kept have the same fault, and would spoil every later piece.
                self.times, self.values, self.clock = {}, {}, Clock()
            raise InputError(
                f"its times are {np.median(steps_s):g} s apart. Give t_s in seconds, with at least "
                "one decimal, and record at 50 Hz or more."
            )

    def _keep(self, sensor: str, new: Stream, warnings: list[str]) -> None:
        t, values = new.t, new.values.astype(np.float64)
        if self.rows:
            late = t < self.clock.time_of(self.rows + NEW_ROWS - PIECE_ROWS)
            if late.any():
                warnings.append(
                    f"Dropped {NAMES[sensor]} samples that came more than {LATE_S:g} s late. If "
                    "the clock was set back, start a new tracker."
                )
                t, values = t[~late], values[~late]
        if sensor in self.times:
            t, values = np.r_[self.times[sensor], t], np.r_[self.values[sensor], values]
        order = np.argsort(t, kind="stable")
        self.times[sensor], self.values[sensor] = t[order], values[order]

    def opening(self) -> Recording | None:
        """The first seconds as a recording, which checks their units. None until they are there."""
        if not self.clock.edges or self.clock.latest_s < self.clock.reached_s + SAME_S:
            return None
        start_s = self.clock.times_s[-1]
        if self.clock.time_of(self.rows) < start_s + _OPENING_S:
            return None
        until_s = self.clock.time_of(self.rows - 1) + SAME_S
        streams = {sensor: self._between(sensor, start_s, until_s) for sensor in self.times}
        return from_readings(Readings(**streams), name="live", path=None, format="live")  # type: ignore[arg-type]

    def next_piece(self, ended: bool, warnings: list[str]) -> NDArray[np.float32] | None:
        """The next `NEW_ROWS` rows and those before as [channel, row], or None until they come.

        Once the walk has `ended` there is always a piece, with NaN beyond the last sample.
        """
        end, clock = self.rows + NEW_ROWS, self.clock
        if not clock.edges or not (clock.has_passed(end - 1, self.times["acc"], ended) or ended):
            return None
        first, self.rows = end - PIECE_ROWS, end
        piece = np.full((10, PIECE_ROWS), np.nan, np.float32)
        for start, stop in clock.runs(first, min(end, clock.end_row()) if ended else end):
            grid_s = clock.time_of(np.arange(start, stop))
            for sensor in self.times:
                values = self._on_grid(sensor, grid_s, start, stop, warnings)
                piece[_CHANNELS[sensor], start - first : stop - first] = values.T
        self._blank_frozen(piece, warnings)
        if np.mean(abs(piece[_CHANNELS["gyr"]]).max(0) > _SPINNING_RAD_S) > 0.5:
            warnings.append("The gyroscope seems to be in deg/s, so the path is wrong. Give rad/s.")
        return piece

    def _between(self, sensor: str, from_s: float, until_s: float) -> Stream:
        rows = slice(*self.times[sensor].searchsorted((from_s, until_s)))
        return Stream(self.times[sensor][rows], self.values[sensor][rows])

    def _on_grid(
        self, sensor: str, grid_s: NDArray[np.float64], start: int, stop: int, warnings: list[str]
    ) -> NDArray[np.float32]:
        """A run's rows from `start` to before `stop`. Nothing crosses the middle of a gap."""
        clock, silence_s, name = self.clock, SILENCE_S[sensor], NAMES[sensor]
        run = int(np.searchsorted(clock.edges, start, "right") - 1) // 2 * 2
        from_s, until_s = grid_s[0] - silence_s, grid_s[-1] + SAME_S
        if run:
            from_s = max(from_s, sum(clock.times_s[run - 1 : run + 1]) / 2)
        if stop < self.rows:
            until_s += min(silence_s, 1 / RATE_HZ)
        own = self._between(sensor, from_s, until_s)
        # A gyroscope that has worked may well read zero while the phone lies still.
        rests = (
            sensor == "gyr" and sensor in self.silent_from and len(own.t) and not own.values.any()
        )
        stream = own if rests else tidy(own, name, warnings, can_read_zero=sensor == "gyr")
        if stream is None:
            return np.full((len(grid_s), self.values[sensor].shape[1]), np.nan, np.float32)
        if len(stream.t) > FEWEST_SAMPLES:
            stream = without_spikes(stream, sensor, name, warnings)
        whole = Run(grid_s[0], grid_s[-1], slice(None))
        return on_clock(stream, grid_s, [whole], silence_s)[0]

    def _blank_frozen(self, piece: NDArray[np.float32], warnings: list[str]) -> None:
        """A reading that was once found frozen stays so, though the sign of it has passed."""
        arrays = {sensor: piece[_CHANNELS[sensor]].T for sensor in self.times}
        for sensor, values in arrays.items():
            stuck = np.zeros(PIECE_ROWS, bool)
            for rows in frozen_rows(arrays, sensor):
                stuck[rows], self.frozen[sensor] = True, values[rows][FRAME].copy()
                warnings.append(
                    f"The {NAMES[sensor]} froze on one reading, and counts as absent while it "
                    f"does.{LOST.get(sensor, '')}"
                )
            if sensor in self.frozen:
                stuck |= np.isclose(values, self.frozen[sensor], 1e-6, 0).all(1)
                if not stuck.any():
                    del self.frozen[sensor]
                piece[slice(None) if sensor == "acc" else _CHANNELS[sensor], stuck] = np.nan

    def ended_gaps(self, piece: NDArray[np.float32], warnings: list[str]) -> list[Gap]:
        """The gaps that end in the oldest rows of a piece, which no later one repeats."""
        first, gaps = self.rows - PIECE_ROWS, []
        measured = np.isfinite(piece[0, :NEW_ROWS])
        for sensor in self.times:
            heard = np.isfinite(piece[_CHANNELS[sensor].start, :NEW_ROWS])
            # Nothing else runs during the accelerometer's gaps.
            rows = np.flatnonzero(measured | (sensor == "acc"))
            was = self.silent_from.get(sensor, 0) is None
            for row in rows[np.diff(heard[rows], prepend=was)].tolist():
                late = first + row > SILENCE_S[sensor] * RATE_HZ
                since = self.silent_from.get(sensor, 1 if late else None)
                self.silent_from[sensor] = None if heard[row] else first + row
                if heard[row] and since is not None:
                    start_s, end_s = self.clock.time_of([since - 1, first + row]).tolist()
                    gaps += [Gap(start_s, end_s, sensor)] * (sensor in LOST)
                elif not heard[row] and first + row < self.clock.end_row():
                    warnings.append(f"The {NAMES[sensor]} fell silent.{LOST.get(sensor, '')}")
        return gaps

    def forget(self, warnings: list[str]) -> None:
        """Drop the samples that no later piece can need."""
        rows = self.rows + np.array([NEW_ROWS - PIECE_ROWS, NEW_ROWS])
        from_s, until_s = self.clock.time_of(rows) if self.clock.edges else (-np.inf, -np.inf)
        for sensor, t in self.times.items():
            kept = t >= from_s - SILENCE_S[sensor]
            if sensor == "acc":
                # Lone samples before a later run can be no part of any.
                edges = run_edges(Stream(t, t), SILENCE_S["acc"])
                lone = np.repeat(np.diff(edges) < FEWEST_SAMPLES, np.diff(edges))
                kept &= ~lone | (t <= until_s + _KEPT_S) | (np.arange(len(t)) >= len(t) - 100)
            elif len(t):
                kept &= (t <= until_s + _KEPT_S) | (t >= np.median(t[-5:]) - _KEPT_S)
            if kept.sum() > _MOST_SAMPLES:
                kept &= np.cumsum(kept[::-1])[::-1] <= _MOST_SAMPLES // 2
                warnings.append("Samples keep coming, but their time stands still. Check t_s.")
            self.times[sensor], self.values[sensor] = t[kept], self.values[sensor][kept]
