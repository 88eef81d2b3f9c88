"""What the activity classifiers see in each window. docs/reference/models.md gives the reasons."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from haapdr_jax.conventions import GRAVITY, RATE_HZ
from haapdr_jax.kernels import angles, quaternions
from haapdr_jax.kernels import window_features as wf
from haapdr_jax.kernels.filters import butterworth
from haapdr_jax.kernels.quaternions import Vector
from haapdr_jax.kernels.sliding import sliding_mean
from haapdr_jax.kernels.windows import first, shift
from haapdr_jax.pipeline.observations import pressure_height
from haapdr_jax.pipeline.walk import Walk

GAIT_HZ = 10
"""Means of five samples stand in for the paper's low-pass filter."""

BAROMETER_COLUMNS, GYROSCOPE_COLUMNS = slice(0, 3), slice(3, 6)
"""Of `svm_features`. They are all zero where the sensor is missing."""

PAPER_COLUMNS = {"gyr": slice(6, 11), "mag": slice(11, 16), "pressure": slice(16, 21)}
"""The same, of `paper_features`."""

# About the speed on stairs. Lifts are faster, but must not look far different.
_CLIMB_M_S = 0.25
_MOVING_M_S2 = 0.4
_HABIT_S = 30


class Gait(NamedTuple):
    """Acceleration in the walker's axes, as [window, time] at `GAIT_HZ`."""

    right: Array
    forward: Array
    up: Array
    jerk: Array
    """The rate of change of `up`, which is in phase with the acceleration along the way."""


def gait(walk: Walk) -> Gait:
    acc, present = quaternions.cleaned(walk.sensors.acc)
    group = RATE_HZ // GAIT_HZ

    def averaged(values: Array) -> Array:
        return sum((values[k::group] for k in range(1, group)), values[::group]) / group

    w, x, y, z = (part[group // 2 :: group] for part in walk.attitude.quaternion)
    mean_acc = averaged(acc[0]), averaged(acc[1]), averaged(acc[2])
    east, north, up = quaternions.rotate((w, x, y, z), mean_acc)
    sine, cosine = angles.facing((w, x, y, z))
    scale = jax.lax.rsqrt(sine * sine + cosine * cosine + 1e-6)
    whole = averaged(present.astype(up.dtype)) > 0.9
    right, forward, up = (
        jnp.where(whole, part, jnp.nan)
        for part in (
            (east * cosine - north * sine) * scale,
            (east * sine + north * cosine) * scale,
            up,
        )
    )
    jerk = shift(up, -1, jnp.nan) - shift(up, 1, jnp.nan)
    return Gait(*(wf.windows_of(part, GAIT_HZ) for part in (right, forward, up, jerk)))


def coverage(walk: Walk) -> Array:
    """The share of each window that holds samples."""
    present = walk.sensors.samples_present.astype(walk.sensors.pressure_hpa.dtype)
    windows = wf.windows_of(present, wf.FRAMES_PER_S)
    return jnp.nansum(windows, axis=1) / (2 * RATE_HZ)


def steadiness(walk: Walk) -> Array:
    """The mean cosine of the phone's tilt from its mean tilt in each window, or 1 if empty."""
    x, y, z = (
        wf.windows_of(jnp.where(walk.valid, part, jnp.nan), wf.FRAMES_PER_S)
        for part in quaternions.up_in_phone(walk.frame_attitude)
    )
    return jnp.where(wf.count(x) > 0, quaternions.norm((wf.mean(x), wf.mean(y), wf.mean(z))), 1)


def paper_features(walk: Walk) -> Array:
    """The 21 features of Wu 2021, section 3.2: [window, 21]."""
    sensors = walk.sensors
    acc, gyr, mag = map(_magnitudes, (sensors.acc, sensors.gyr, sensors.mag))
    pressure = sensors.pressure_hpa - first(sensors.pressure_hpa, sensors.has_pressure)
    pressure = wf.windows_of(jnp.where(sensors.has_pressure, pressure, jnp.nan), wf.FRAMES_PER_S)
    of_sensors = (
        (acc, [*wf.moments(acc), wf.crossing_rate(acc)]),
        (gyr, wf.moments(gyr)),
        (mag, wf.moments(mag)),
        (pressure, [*wf.moments(pressure)[1:], wf.mean(jnp.diff(pressure))]),
    )
    parts = [jnp.stack(columns) * (wf.count(windows) > 0) for windows, columns in of_sensors]
    return jnp.concatenate(parts).T


def paper_tree_features(walk: Walk) -> Array:
    """Wu 2021, equations 2 and 1: the spread along the phone's x axis, and the mean magnitude."""
    acc, present = quaternions.cleaned(walk.sensors.acc)
    x, magnitude = (
        wf.windows_of(butterworth(jnp.where(present, part, jnp.nan), 2.0, RATE_HZ, 6), RATE_HZ)
        for part in (acc[0], quaternions.norm(acc))
    )
    return jnp.stack([wf.std(x), wf.mean(magnitude)], axis=1)


def tree_features(walk: Walk) -> Array:
    """[window, 30]: the paper's two, eleven of the gait's shape, those relative, and six pushes.

    Stored trees name their columns by number, so new ones go at the end.
    """
    axes = walk.once(gait)
    sway, ahead, bounce = map(wf.std, axes[:3])
    # Differences bring out the steps against the slower sway, turns and changes of speed.
    right, forward, up, jerk = (part[:, 2:] - part[:, :-2] for part in axes)
    scale = wf.std(up)

    def in_step(part: Array) -> tuple[Array, Array]:
        """The share of `up` that is in `part` a quarter of a step early, and at any phase."""
        push = wf.covariance(part, jerk) / (wf.std(jerk) * scale)
        return push, jnp.sqrt(push**2 + (wf.covariance(part, up) / scale**2) ** 2 + 1e-9)

    (push, along), (side_push, across) = in_step(forward), in_step(right)
    ratios = [sway / ahead, wf.std(forward) / scale, wf.std(right) / wf.std(forward), sway / bounce]
    logs = map(jnp.log, [*ratios, bounce, along * scale + 0.05, along * scale / sway + 0.05])
    shape = jnp.stack([*logs, push, jnp.abs(side_push), along, across - along], axis=1)
    # People and grips differ more than the kinds of walking do, so compare with the walker's habit.
    moving = (bounce > _MOVING_M_S2) * walk.once(coverage)
    habit = sliding_mean(shape, moving[:, None], _HABIT_S, _HABIT_S)
    paper = jnp.stack([sway, walk.once(_acceleration)[0].mean - GRAVITY], axis=1)
    # The sideways push keeps its sign through a sidestep and not in noise, so average it first.
    slow_push = wf.covariance(axes.right, axes.jerk) / (wf.std(axes.jerk) * bounce)
    signed = jnp.stack([side_push, slow_push, push], axis=1)
    lasting, usual = (sliding_mean(signed, moving[:, None], r, r) for r in (1, _HABIT_S))
    more = lasting - usual
    aside = jnp.abs(lasting[:, :2]), jnp.abs(more[:, :2]), jnp.abs(more[:, :2]) - more[:, 2:]
    return jnp.concatenate([paper, shape, shape - habit, *aside], axis=1)


def svm_features(walk: Walk) -> Array:
    """[window, 17]."""
    acc, crossing_rate = walk.once(_acceleration)
    axes = walk.once(gait)
    right, forward, up, jerk = map(wf.std, axes)
    turning = _magnitudes(walk.sensors.gyr)
    has_gyr = wf.count(turning) > RATE_HZ // 2
    rates = (jnp.log1p(rate / 0.05) for rate in (wf.mean(turning), wf.std(turning)))
    columns = [
        *_climb(walk),
        *(jnp.where(has_gyr, column, 0) for column in (jnp.ones_like(up), *rates)),
        *(jnp.log(spread + 0.1) for spread in (acc.std, acc.range, right, forward)),
        jnp.tanh(acc.skew / 2),
        jnp.log(jnp.maximum(acc.kurtosis + 3, 1)),
        jnp.log(crossing_rate + 0.03),
        jerk / (up + 0.1),
        wf.covariance(axes.forward, axes.jerk) / ((forward + 0.1) * (jerk + 0.1)),
        wf.covariance(axes.forward, axes.up) / ((forward + 0.1) * (up + 0.1)),
        jnp.log(sliding_mean(acc.std, walk.once(coverage), 1, 1) + 0.1),
    ]
    return jnp.stack(columns, axis=1)


def _acceleration(walk: Walk) -> tuple[wf.Moments, Array]:
    windows = _magnitudes(walk.sensors.acc)
    return wf.moments(windows), wf.crossing_rate(windows)


def _magnitudes(vector: Vector) -> Array:
    clean, present = quaternions.cleaned(vector)
    magnitude = jnp.sqrt(quaternions.dot(clean, clean) + 1e-12)
    return wf.windows_of(jnp.where(present, magnitude, jnp.nan), RATE_HZ)


def _climb(walk: Walk) -> list[Array]:
    """Whether there is a barometer, and the vertical speed over about 3 s and about 7 s."""
    height_m, present = walk.once(pressure_height)
    windows = wf.windows_of(jnp.where(present & walk.valid, height_m, jnp.nan), wf.FRAMES_PER_S)
    known = wf.count(windows) > 0
    height_m = wf.mean(windows)
    joined = known & shift(known, 1)
    speed = height_m - shift(height_m, 1)
    speeds = (sliding_mean(speed, joined, reach - 1, reach) for reach in (1, 3))
    columns = [jnp.ones_like(speed), *(jnp.tanh(each / _CLIMB_M_S) for each in speeds)]
    return [jnp.where(known, column, 0) for column in columns]
