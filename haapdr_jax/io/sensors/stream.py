"""One sensor's samples on its own time base, and how they are put in order."""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from haapdr_jax.errors import InputError

NS = 1e-9
LARGEST_READING = 1e6
"""No sensor reads this much in any usual unit."""

LATEST_TIME = 1e19
"""Beyond any clock, even in nanoseconds."""

FEWEST_SAMPLES = 4
"""Fewer samples between two silences are stale readings or stray timestamps."""

MOST_RESTARTS = 20
"""A clock that runs backwards more often is shuffled, not restarted."""

RESTART_SAMPLES = 100
FAR_S = 30 * 86400


class Stream(NamedTuple):
    t: NDArray[Any]
    """float64 seconds, or int64 nanoseconds, whose epoch values no float holds exactly: [time]."""
    values: NDArray[Any]
    """[time, axis]."""

    @property
    def tick_s(self) -> float:
        return NS if self.t.dtype.kind == "i" else 1.0

    def rows(self, which: NDArray[Any] | slice) -> "Stream":
        return Stream(self.t[which], self.values[which])

    def since(self, origin: Any) -> "Stream":
        """The same samples, in seconds since `origin`."""
        t = self.t - origin
        return Stream(t if self.tick_s == 1 else t * self.tick_s, self.values)


def tidy(
    stream: Stream,
    sensor: str,
    warnings: list[str],
    *,
    can_read_zero: bool,
    times_checked: bool = False,
) -> Stream | None:
    """Finite samples at strictly increasing times, or None if there are none.

    `times_checked` says that another sensor has shown these same times to be such.
    """
    stream = finite_samples(stream, sensor, warnings, times_checked)
    if not len(stream.t):
        return None
    if not stream.values[:, 0].all() and not (nonzero := (stream.values != 0).any(axis=1)).all():
        if not nonzero.any():
            warnings.append(f"The {sensor} reads zero throughout, so it counts as absent.")
            return None
        if not can_read_zero:
            warnings.append(f"Dropped {(~nonzero).sum()} {sensor} sample(s) that read only zeros.")
            stream = stream.rows(nonzero)
    return stream if times_checked else _increasing(stream, sensor, warnings)


def run_edges(stream: Stream, silence_s: float) -> NDArray[np.intp]:
    """Run i, a stretch with no longer silence than `silence_s`, is rows edges[i]:edges[i + 1]."""
    # The margin keeps rounding from deciding about a silence of exactly the limit.
    (breaks,) = (stream.t[1:] - stream.t[:-1] > (silence_s + 1e-6) / stream.tick_s).nonzero()
    if not len(breaks):
        return np.array((0, len(stream.t)))
    return np.concatenate(([0], breaks + 1, [len(stream.t)]))


def without_strays(stream: Stream, silence_s: float, sensor: str, warnings: list[str]) -> Stream:
    edges = run_edges(stream, silence_s)
    sizes = edges[1:] - edges[:-1]
    stray = sizes < FEWEST_SAMPLES
    if not stray.any():
        return stream
    warnings.append(
        f"Dropped {sizes[stray].sum()} stale or stray {sensor} sample(s), "
        f"more than {silence_s:g} s away from the rest."
    )
    return stream.rows(np.repeat(~stray, sizes))


def without_far_ends(stream: Stream, sensor: str, warnings: list[str]) -> Stream:
    """Drop a few samples stamped months from the rest, as before a phone has set its clock."""
    if (stream.t[-1] - stream.t[0]) * stream.tick_s <= FAR_S:
        return stream
    sizes = np.diff(run_edges(stream, FAR_S))
    far = (sizes < 0.01 * sizes.sum()) & (sizes < sizes.max())
    if far.any():
        warnings.append(
            f"Dropped {sizes[far].sum()} {sensor} sample(s) stamped more than {FAR_S // 86400} "
            "days away from the rest."
        )
    return stream.rows(np.repeat(~far, sizes))


def mean_rate_hz(stream: Stream, silence_s: float) -> float:
    """Samples per second, leaving out silences unless they are the rule."""
    intervals_s = stream.t[1:] - stream.t[:-1]
    if stream.tick_s != 1:
        intervals_s = intervals_s * stream.tick_s
    if not len(intervals_s):
        return 0.0
    short = intervals_s <= silence_s + 1e-6
    count = np.count_nonzero(short)
    if 2 * count <= len(short):
        return float(1 / np.median(intervals_s))
    return float(count / intervals_s.sum(where=count == len(short) or short))


def _within(values: NDArray[Any], limit: float) -> bool:
    return bool(values.min() > -limit and values.max() < limit)


def finite_samples(
    stream: Stream, sensor: str, warnings: list[str], times_checked: bool = False
) -> Stream:
    """Without the samples whose time or value is missing or impossible."""
    t, values = stream
    all_timed = times_checked or t.dtype.kind != "f"
    if not len(t) or (_within(values, LARGEST_READING) and (all_timed or _within(t, LATEST_TIME))):
        return stream
    timed = all_timed or np.abs(t) < LATEST_TIME
    reported = ~np.isnan(values).all(axis=1)
    absurd = (np.isfinite(values) & (np.abs(values) >= LARGEST_READING)).any(axis=1)
    if absurd.sum() > 0.1 * reported.sum():
        raise InputError(
            f"the {sensor} reads up to {np.nanmax(np.abs(values[absurd])):.3g}, which no phone "
            "does. A spreadsheet may have lost the decimal points: use the original export."
        )
    good = timed & np.isfinite(values).all(axis=1) & ~absurd
    if broken := np.count_nonzero(reported & ~good):
        warnings.append(
            f"Dropped {broken} {sensor} sample(s) with a missing or impossible time or value."
        )
    return stream.rows(good)


def _increasing(stream: Stream, sensor: str, warnings: list[str]) -> Stream:
    if (stream.t[1:] > stream.t[:-1]).all():
        return stream
    if backwards := np.count_nonzero(stream.t[1:] < stream.t[:-1]):
        warnings.append(f"The {sensor}'s time runs backwards {backwards} time(s); it was sorted.")
        _check_restart(stream, sensor, warnings)
        stream = stream.rows(np.argsort(stream.t, kind="stable"))
    repeats = stream.t[1:] == stream.t[:-1]
    if not (count := np.count_nonzero(repeats)):
        return stream
    copies = repeats & (stream.values[1:] == stream.values[:-1]).all(axis=1)
    # Under rounded times, equal readings are samples like any other and must keep their place.
    if np.count_nonzero(copies) >= 0.9 * count:
        warnings.append(f"Dropped {copies.sum()} {sensor} sample(s) that repeat another exactly.")
        stream = stream.rows(np.concatenate(([True], ~copies)))
        if not (count := count - np.count_nonzero(copies)):
            return stream
    warnings.append(
        f"{count} {sensor} sample(s) repeat a time, as rounded times do, and were spread evenly. "
        "If you can, export times with more digits."
    )
    return _spread(stream)


def _check_restart(stream: Stream, sensor: str, warnings: list[str]) -> None:
    """Sorting shuffles together two stretches that were recorded on the same times."""
    starts = np.flatnonzero(stream.t[1:] < stream.t[:-1]) + 1
    if len(starts) > MOST_RESTARTS:
        return
    for before, after in pairwise(pairwise([0, *starts, len(stream.t)])):
        one, other = stream.rows(slice(*before)), stream.rows(slice(*after))
        shared = (other.t >= one.t[0]) & (other.t <= one.t[-1])
        covered = np.count_nonzero((one.t >= other.t[0]) & (one.t <= other.t[-1]))
        if min(covered, np.count_nonzero(shared)) < RESTART_SAMPLES:
            continue
        twins = one.values[np.searchsorted(one.t, other.t[shared])]
        if not np.array_equal(twins, other.values[shared]):
            warnings.append(
                f"The {sensor}'s clock starts again at sample {after[0] + 1}, so two stretches "
                "overlap in time and the path is wrong there. Split the file at that sample."
            )
            return


def _spread(stream: Stream) -> Stream:
    """Share out the time up to the next stamp among the samples that have the same one."""
    t = stream.t
    firsts = np.flatnonzero(np.concatenate(([True], t[1:] > t[:-1])))
    if len(firsts) == 1:
        return stream.rows(firsts)
    counts, spans = np.diff(firsts, append=len(t)), np.diff(t[firsts])
    usual = np.median(spans / counts[:-1]) if len(spans) < 3 else _usual_period(spans, counts)
    periods = np.append(spans / counts[:-1], usual)
    # Before a gap, and in a first group that began late, the samples do not fill their span.
    periods = np.where(periods > 2.5 * usual, usual, periods)
    offsets = np.arange(len(t)) - np.repeat(firsts, counts)
    shifts = offsets * np.repeat(periods, counts)
    if counts[0] > 1 and usual * counts[0] < spans[0] <= 1.5 * np.median(spans):
        shifts[: counts[0]] = spans[0] - usual * np.arange(counts[0], 0, -1)
    t = t + shifts.astype(t.dtype)
    return Stream(t, stream.values).rows(np.concatenate(([True], t[1:] > t[:-1])))


def _usual_period(spans: NDArray[Any], counts: NDArray[np.intp]) -> float:
    """The mean interval between samples, leaving out gaps and the groups at both ends."""
    spans, counts = spans[1:], counts[1:-1]
    unbroken = spans <= 5 * np.median(spans)
    return float(spans[unbroken].sum() / counts[unbroken].sum())
