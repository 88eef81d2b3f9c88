"""The three walking directions of Wang 2018, section 6.3. See docs/reference/papers/."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array
from jax.lax import stop_gradient

from haapdr_jax.kernels import angles, principal_axes, quaternions
from haapdr_jax.kernels.paths import step_heading
from haapdr_jax.kernels.stride_windows import stride_max, stride_mean
from haapdr_jax.kernels.windows import (
    first,
    frame_mean,
    frames,
    hold,
    shift,
    sliding_any,
    sliding_sum,
)
from haapdr_jax.pipeline.mode_features import filtered
from haapdr_jax.pipeline.parameters import Block, angle
from haapdr_jax.pipeline.record import stage
from haapdr_jax.pipeline.stages.modes import by_pose, posed, stride_duration_s
from haapdr_jax.pipeline.walk import Walk

POSE_OFFSET = Block(
    "pose_offset",
    "walking direction, clockwise from where the phone faces",
    hold_offset_deg=angle(0.0),
    call_offset_deg=angle(-87.0, "at the right ear; mirrored at the left"),
    swing_offset_deg=angle(71.0, "pca and pca_ga use neither this nor the next"),
    pocket_offset_deg=angle(95.0),
)


_EAR_FRAMES = 10
_NEXT_STEP_FRAMES = 5


class _Stride(NamedTuple):
    """Over the stride that ends in each frame, in phone axes."""

    up: Array
    covariance: Array
    north: Array
    """The levelled frame's y axis. The heading stage turns that onto the compass."""


@stage("direction", POSE_OFFSET, free=["pose_offset.*"])
def pose_offset(walk: Walk) -> Array:
    """Where the phone faces, but for a fixed angle per pose."""
    offset_rad = jnp.radians(by_pose(walk, "pose_offset", "offset_deg"))
    # At the left ear the phone's x axis points up, and all is mirrored.
    x_up = quaternions.up_in_phone(walk.frame_attitude)[0] * walk.valid
    mirrored = posed(walk, "call") & (sliding_sum(x_up, _EAR_FRAMES, _EAR_FRAMES) > 0)
    return step_heading(walk.facing_rad, walk.valid) + jnp.where(mirrored, -offset_rad, offset_rad)


@stage("direction", POSE_OFFSET, free=["pose_offset.*"])
def pca_ga(walk: Walk) -> Array:
    """Swinging or in a pocket, acceleration in phone axes varies least to the walker's side."""
    stride = _stride(walk)
    return _direction(walk, stride, principal_axes.narrowest_axis(stride.covariance))


@stage("direction", POSE_OFFSET, free=["pose_offset.*"])
def pca(walk: Walk) -> Array:
    """Swinging or in a pocket, level acceleration varies most along the way."""
    stride = _stride(walk)
    axis = principal_axes.across_widest_level_axis(stride.covariance, stride.up)
    return _direction(walk, stride, axis)


def _stride(walk: Walk) -> _Stride:
    acc = jnp.nan_to_num(walk.once(filtered)[0])
    pairs = [(a, b) for a in range(3) for b in range(a, 3)]
    zero = jnp.zeros_like(walk.facing_rad)
    north = quaternions.rotate(quaternions.conjugate(walk.frame_attitude), (zero, zero + 1, zero))
    columns = [*map(frame_mean, acc), *north, *(frame_mean(acc[a] * acc[b]) for a, b in pairs)]
    means = stride_mean(
        jnp.stack(columns, 1), walk.whole & walk.inside, walk.once(stride_duration_s)
    )
    up, products = stop_gradient((means[:, :3], means[:, 6:]))
    square = products[:, jnp.array([[0, 1, 2], [1, 3, 4], [2, 4, 5]])]
    return _Stride(up, square - up[:, :, None] * up[:, None], means[:, 3:6])


def _direction(walk: Walk, stride: _Stride, axis: Array) -> Array:
    """From an axis across the way. Held or at the ear, the phone has its fixed offset."""
    rate = frames(jnp.nan_to_num(walk.once(filtered)[1][0]))
    duration_s = walk.once(stride_duration_s)
    peak, trough = stride_max(rate.max(1), duration_s), -stride_max(-rate.min(1), duration_s)
    right = jnp.where(
        posed(walk, "swing")[:, None],
        principal_axes.right_when_swinging(axis, stride.up),
        principal_axes.right_in_pocket(axis, peak, trough),
    )
    level_rad = principal_axes.heading_from_right(right, stride.up, stride.north)
    found_rad = level_rad + walk.facing_rad - walk.facing_level_rad
    is_step = walk.steps.weight > 0.5
    # A step lies in two strides. The one that it ends would, on its own, lag in every turn.
    next_rad = shift(hold(found_rad, is_step, reverse=True), -1)
    goes_on = sliding_any(shift(is_step, -1), 0, _NEXT_STEP_FRAMES - 1)
    change_rad = angles.wrap(next_rad - found_rad)
    found_rad += jnp.where(goes_on & (abs(change_rad) < jnp.pi / 2), change_rad / 2, 0)
    found_rad = hold(found_rad, is_step, initial=first(found_rad, is_step))
    pendulum = posed(walk, "swing") | posed(walk, "pocket")
    direction_rad = jnp.where(pendulum, found_rad, pose_offset(walk))
    return angles.unwrap(direction_rad, jnp.ones_like(is_step)) + angles.wrap(direction_rad[0])
