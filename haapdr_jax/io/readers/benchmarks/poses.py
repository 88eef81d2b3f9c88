"""The poses of a motion tracker: cleared of its glitches, and matched in time to the gyroscope."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from haapdr_jax.io.sensors.readings import Readings
from haapdr_jax.io.sensors.stream import Stream, tidy

Floats = NDArray[np.float64]

FASTEST_M_S, SCATTER_M, FASTEST_RAD_S = 10.0, 0.05, 15.0
"""What moves or turns faster is the tracker's glitch, and no walker."""
LONGEST_GLITCH_S = 2.0
TICK_S, STRIDE_S = 0.02, 1.0
LEAST_CORRELATION = 0.6


class Poses(NamedTuple):
    t_s: Floats
    position_m: Floats
    """With z up: [time, 3]."""
    quaternion: Floats
    """x, y, z, w: [time, 4]."""

    def rows(self, which: Any) -> "Poses":
        return Poses(*(part[which] for part in self))


def without_jumps(poses: Poses, origin_s: float, notes: list[str]) -> Poses:
    """In order, without the rows in which the tracker had no pose or was briefly elsewhere."""
    count = len(poses.t_s)
    whole = np.isfinite(np.column_stack(poses)).all(axis=1)
    poses = poses.rows(whole & poses.position_m.any(axis=1) & poses.quaternion.any(axis=1))
    poses = poses.rows(np.unique(poses.t_s, return_index=True)[1])
    if len(jumps := _jumps(poses)[0]):
        edges = np.r_[0, jumps + 1, len(poses.t_s)]
        lasting = poses.t_s[edges[1:] - 1] - poses.t_s[edges[:-1]] > LONGEST_GLITCH_S
        poses = poses.rows(np.repeat(lasting, np.diff(edges)))
    if dropped := count - len(poses.t_s):
        notes.append(f"Left out {dropped} row(s) of the truth that are empty, repeat or jump away.")
    jumps, sizes_m = _jumps(poses)
    if len(jumps):
        # Nothing tells which side of such a jump is right.
        at_s = poses.t_s[jumps[sizes_m.argmax()]] - origin_s
        notes.append(
            f"The truth keeps {len(jumps)} lasting jump(s), which count as errors. The largest is "
            f"{sizes_m.max():.1f} m, at about {at_s:.0f} s."
        )
    return poses


def _jumps(poses: Poses) -> tuple[NDArray[np.intp], Floats]:
    """The rows after which the position jumps, and how far."""
    moves_m = np.linalg.norm(np.diff(poses.position_m, axis=0), axis=1)
    rows = np.flatnonzero(moves_m > SCATTER_M + FASTEST_M_S * np.diff(poses.t_s))
    return rows, moves_m[rows]


def lag_of(poses: Poses, readings: Readings, reach_s: float) -> float | None:
    """How much later the poses turn than the phone does, or None if they never turn alike.

    Only the turning about the vertical is compared, over a stride, since the phone may swing in a
    pocket while the tracker is carried in front.
    """
    acc = tidy(readings.acc, "", [], can_read_zero=False)
    gyr = readings.gyr and tidy(readings.gyr, "", [], can_read_zero=True)
    if acc is None or gyr is None or len(poses.t_s) < 2:
        return None
    # A stray timestamp must not stretch the clock.
    start_s, end_s = np.quantile(acc.t, [0.001, 0.999], method="nearest")
    t_s = np.arange(start_s, min(end_s, start_s + 3600), TICK_S)
    if len(t_s) * TICK_S < 4 * STRIDE_S:
        return None
    up = np.column_stack([_over_a_stride(axis) for axis in _at(acc, t_s).T])
    phone = _over_a_stride((_at(gyr, t_s) * up).sum(axis=1) / np.linalg.norm(up, axis=1))
    reach = round(reach_s / TICK_S)
    wide_s = t_s[0] + TICK_S * np.arange(-reach, len(t_s) + reach)
    tracker = _over_a_stride(np.gradient(np.interp(wide_s, poses.t_s, _yaw_rad(poses)), TICK_S))
    known = (wide_s > poses.t_s[0] + STRIDE_S / 2) & (wide_s < poses.t_s[-1] - STRIDE_S / 2)
    correlation = _correlations(phone, tracker * known, known.astype(np.float64))
    best = int(correlation.argmax())
    # At either end of the range, the true peak lies beyond it.
    found = correlation[best] >= LEAST_CORRELATION and 0 < best < 2 * reach
    return (best - reach) * TICK_S if found else None


def _at(stream: Stream, t_s: Floats) -> Floats:
    return np.column_stack([np.interp(t_s, stream.t, axis) for axis in stream.values.T])


def _over_a_stride(values: Floats) -> Floats:
    window = np.hanning(2 * round(STRIDE_S / TICK_S) + 1)
    return np.convolve(values, window / window.sum(), "same")


def _yaw_rad(poses: Poses) -> Floats:
    """The summed turning about the vertical, which holds however the tracker is tilted."""
    unit = poses.quaternion / np.linalg.norm(poses.quaternion, axis=1, keepdims=True)
    (x, y, z, w), (x2, y2, z2, w2) = unit[:-1].T, unit[1:].T
    cosine = (unit[:-1] * unit[1:]).sum(axis=1)
    turns = 2 * np.sign(cosine) * (z2 * w - w2 * z - x2 * y + y2 * x)
    real = 2 * np.arccos(abs(cosine).clip(0, 1)) < FASTEST_RAD_S * np.diff(poses.t_s)
    return np.r_[0, np.cumsum(turns * real)]


def _correlations(short: Floats, long: Floats, known: Floats) -> Floats:
    """Pearson's, for each place of `short` within `long`, over the `known` samples of that."""
    ones = np.ones_like(short)
    count, a, aa = (np.correlate(known, each) for each in (ones, short, short**2))
    b, bb, ab = np.correlate(long, ones), np.correlate(long**2, ones), np.correlate(long, short)
    spread = (count * aa - a**2) * (count * bb - b**2)
    # A short overlap can match by chance.
    usable = (count >= count.max() / 2) & (spread > 1e-6)
    return np.where(usable, (count * ab - a * b) / np.sqrt(np.where(usable, spread, 1)), -1)
