"""One sensor's samples on its own time base, and how they are put in order."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from haapdr_jax.errors import InputError

NS = 1e-9
LARGEST_READING = 1e6
"""No sensor reads this much in any usual unit."""

FEWEST_SAMPLES = 4
"""Fewer samples between two silences are stale readings or stray timestamps."""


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
        return Stream((self.t - origin) * self.tick_s, self.values)


def tidy(stream: Stream, sensor: str, warnings: list[str], *, can_read_zero: bool) -> Stream | None:
    """Finite samples at strictly increasing times, or None if there are none."""
    stream = _finite(stream, sensor, warnings)
    if not len(stream.t):
        return None
    if not stream.values[:, 0].all():
        nonzero = np.count_nonzero(stream.values, axis=1) > 0
        if not nonzero.any():
            warnings.append(f"The {sensor} reads zero throughout, so it counts as absent.")
            return None
        if not can_read_zero and not nonzero.all():
            warnings.append(f"Dropped {(~nonzero).sum()} {sensor} sample(s) that read only zeros.")
            stream = stream.rows(nonzero)
    return _increasing(stream, sensor, warnings)


def run_edges(stream: Stream, silence_s: float) -> NDArray[np.intp]:
    """Run i, a stretch with no longer silence than `silence_s`, is rows edges[i]:edges[i + 1]."""
    # The margin keeps rounding from deciding about a silence of exactly the limit.
    breaks = np.flatnonzero(np.diff(stream.t) > (silence_s + 1e-6) / stream.tick_s)
    return np.concatenate(([0], breaks + 1, [len(stream.t)]))


def without_strays(stream: Stream, silence_s: float, sensor: str, warnings: list[str]) -> Stream:
    sizes = np.diff(run_edges(stream, silence_s))
    stray = sizes < FEWEST_SAMPLES
    if not stray.any():
        return stream
    warnings.append(
        f"Dropped {sizes[stray].sum()} stale or stray {sensor} sample(s), "
        f"more than {silence_s:g} s away from the rest."
    )
    return stream.rows(np.repeat(~stray, sizes))


def mean_rate_hz(stream: Stream, silence_s: float) -> float:
    """Samples per second, leaving out silences unless they are the rule."""
    intervals_s = np.diff(stream.t) * stream.tick_s
    if not len(intervals_s):
        return 0.0
    short = intervals_s <= silence_s + 1e-6
    count = np.count_nonzero(short)
    if 2 * count <= len(short):
        return float(1 / np.median(intervals_s))
    return float(count / intervals_s.sum(where=short))


def _finite(stream: Stream, sensor: str, warnings: list[str]) -> Stream:
    t, values = stream
    timed = np.isfinite(t)
    if not len(t) or (
        timed.all() and values.min() > -LARGEST_READING and values.max() < LARGEST_READING
    ):
        return stream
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
        stream = stream.rows(np.argsort(stream.t, kind="stable"))
    t, values = stream
    firsts = np.flatnonzero(np.concatenate(([True], t[1:] > t[:-1])))
    if len(firsts) == len(t):
        return stream
    warnings.append(f"{len(t) - len(firsts)} {sensor} sample(s) repeat a time and were averaged.")
    counts = np.diff(firsts, append=len(t))
    return Stream(t[firsts], np.add.reduceat(values, firsts, dtype=np.float64) / counts[:, None])
