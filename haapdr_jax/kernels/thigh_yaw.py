"""From the yaw of a thigh to the walking direction (Zhao 2019, sections II-C and III-D)."""

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from haapdr_jax.conventions import FRAME, FRAME_S, GRAVITY, RATE_HZ
from haapdr_jax.kernels.angles import heading_of, wrap
from haapdr_jax.kernels.paths import rotate_segments
from haapdr_jax.kernels.quaternions import Vector, norm
from haapdr_jax.kernels.sliding import sliding_mean
from haapdr_jax.kernels.windows import (
    cumulative_sum,
    first,
    frame_mean,
    hold,
    masked_mean,
    per_sample,
    run_total,
    shift,
)

# In frames: a stride of 1.2 s, centred on the step that ends in a frame.
_BEFORE, _AFTER = 4, 1
# Quicker strides are a run, whose impacts hide the body's surge.
_QUICKEST_WALK_S, _SLOWEST_WALK_S = 0.85, 1.8
# In m/s². The training walks surge by 1 to 5, and the runs by under 0.1.
_LEAST_SURGE = 0.4
# In frames: the first two metres or so of a walk, and the most between a stand and its first step.
_SETTING_OFF = 10


def over_stride(yaw_rad: Array, valid: Array) -> Array:
    """Averages the thigh's yaw over the stride around each step.

    The paper takes the yaw at a stride's end for the whole stride, which leads in a curve, and
    includes the thigh's twist at that instant.

    Args:
        yaw_rad: The unwrapped yaw, [frame], without NaN.
        valid: Whether each frame holds data, [frame].

    Returns:
        The mean yaw in radians, [frame].
    """
    return jnp.where(valid, sliding_mean(yaw_rad, valid, _BEFORE, _AFTER), yaw_rad)


def misalignment_rad(
    force: Vector, yaw_rad: Array, is_stride: Array, place: Array, whole: Array, time_s: ArrayLike
) -> Array:
    """Finds the angle from the plane in which the phone swings to the line of travel.

    A phone rocks in its pocket and the hip turns as it bends, so the two can be tens of degrees
    apart. But the body surges along the line of travel once in each step, a quarter of a step
    before it is pushed up. That is the second harmonic of the stride, in which the sideways sway
    has no part. The method is our own.

    Args:
        force: The acceleration in the levelled frame in m/s² with gravity, as three arrays of shape
            [time], without NaN.
        yaw_rad: The mean heading of the swing in the levelled frame, [frame].
        is_stride: Whether a stride ends in each frame, [frame].
        place: The sample within the frame at which it ends, [frame].
        whole: Whether each frame lacks no sample, [frame].
        time_s: About how much of the first strides is used.

    Returns:
        The clockwise angle in radians, a scalar. It is 0 for a run, and without a clear surge.
    """
    opens, dtype = jnp.arange(len(is_stride)) * FRAME, yaw_rad.dtype
    never = round(2 * _SLOWEST_WALK_S * RATE_HZ)
    began = hold(opens + place, is_stride, initial=-never)
    ends = shift(hold(opens + place, is_stride, reverse=True, initial=-never), -1, -never)
    lasts_s = (ends - began).astype(dtype) / RATE_HZ
    striding = whole & (lasts_s > 0) & (lasts_s < _SLOWEST_WALK_S)
    weight = striding * jnp.exp(-cumulative_sum(striding.astype(dtype)) * FRAME_S / time_s)
    walking = lasts_s > _QUICKEST_WALK_S

    since_s = (jnp.arange(len(force[0])) - per_sample(began)).astype(dtype) / RATE_HZ
    phase_rad = 4 * jnp.pi * since_s / per_sample(jnp.maximum(lasts_s, _QUICKEST_WALK_S))

    def amplitudes(wave: Array) -> list[Array]:
        east, north, up = (frame_mean(p * wave) for p in (*force[:2], force[2] - GRAVITY))
        parts = *rotate_segments((east, north), -yaw_rad), up
        return [2 * masked_mean(part * walking, weight) for part in parts]

    cosine, sine = amplitudes(jnp.cos(phase_rad)), amplitudes(jnp.sin(phase_rad))
    right, ahead = (cosine[axis] * sine[2] - sine[axis] * cosine[2] for axis in range(2))
    clear = norm((right, ahead)) > _LEAST_SURGE * norm((cosine[2], sine[2]))
    return jnp.where(clear, heading_of(right, ahead), 0)


def setting_off(
    yaw_rad: Array,
    is_step: Array,
    still: Array,
    valid: Array,
    least_s: ArrayLike,
    turn_rad: ArrayLike,
) -> Array:
    """Gives the first step the yaw that a start's heading stands for.

    A given heading is that of the first step, and so turns the whole track. If the walker stood
    just before it, the step gets the yaw of that stand. This is the initial alignment of Zhao 2019,
    equations 6 and 7. Otherwise it gets the mean of the first two seconds, since one step from rest
    says little of where the walk goes.

    Args:
        yaw_rad: The unwrapped yaw, [frame], without NaN.
        is_step: Whether each frame holds a step, [frame].
        still: Whether the phone sits still in its pocket, [frame].
        valid: Whether each frame holds data, [frame].
        least_s: How long a stand must last.
        turn_rad: A stand counts only if the walker sets off within this angle of it.

    Returns:
        The yaw in radians, [frame], which is changed only at the first step.
    """
    frame = jnp.arange(len(yaw_rad))
    since = frame - first(frame, is_step)
    walked_rad = masked_mean(yaw_rad, valid & (since >= 0) & (since < _SETTING_OFF))

    still &= since < 0
    long_enough = still & (run_total(jnp.ones_like(yaw_rad), still) * FRAME_S >= least_s)
    last = jnp.where(long_enough, since, -len(frame)).max()
    # People shift their feet while they wait, so only the end of the stand counts.
    stood_rad = masked_mean(yaw_rad, long_enough & ((last - since) * FRAME_S < least_s))
    stood = long_enough.any() & (last >= -_SETTING_OFF)
    stood &= abs(wrap(walked_rad - stood_rad)) <= turn_rad
    return jnp.where(is_step & (since == 0), jnp.where(stood, stood_rad, walked_rad), yaw_rad)
