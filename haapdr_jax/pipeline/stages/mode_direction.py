"""The three walking directions of Wang 2018, section 6.3. See docs/reference/papers/."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.lax import stop_gradient

from haapdr_jax.conventions import FRAME_S, RATE_HZ
from haapdr_jax.kernels import angles, principal_axes, quaternions
from haapdr_jax.kernels.filters import butterworth_zero_phase, exponential_sum
from haapdr_jax.kernels.paths import step_heading
from haapdr_jax.kernels.sliding import sliding_any, sliding_sum
from haapdr_jax.kernels.stride_windows import stride_max, stride_mean
from haapdr_jax.kernels.windows import first, frame_mean, frames, hold, shift
from haapdr_jax.pipeline.mode_features import filtered
from haapdr_jax.pipeline.parameters import Block, Parameter, angle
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

PRINCIPAL_AXES = Block(
    "principal_axes",
    "these defaults are Wang 2018, section 6.3",
    levelled=Parameter(False, "use the acceleration in the levelled frame, from 1 to 3 Hz"),
    any_side=Parameter(False, "tell right from left however the phone lies in its pocket"),
    time_s=Parameter(0.0, "strides are pooled over this long on either side", lowest=0.0),
)

_STEP_BAND_HZ = 1.0, 3.0
_EAR_FRAMES = 10
_NEXT_STEP_FRAMES = 5


class _Stride(NamedTuple):
    """Over the stride that ends in each frame, in phone axes."""

    up: Array
    covariance: Array
    north: Array
    """The levelled frame's y axis. The heading stage turns that onto the compass."""
    rightward: Array
    """A level vector that points roughly to the walker's right, for a phone in a pocket."""


@stage("direction", POSE_OFFSET, free=["pose_offset.*"])
def pose_offset(walk: Walk) -> Array:
    """Where the phone faces, but for a fixed angle per pose."""
    offset_rad = jnp.radians(by_pose(walk, "pose_offset", "offset_deg"))
    # At the left ear the phone's x axis points up, and all is mirrored.
    x_up = quaternions.up_in_phone(walk.frame_attitude)[0] * walk.valid
    mirrored = posed(walk, "call") & (sliding_sum(x_up, _EAR_FRAMES, _EAR_FRAMES) > 0)
    return step_heading(walk.facing_rad, walk.valid) + jnp.where(mirrored, -offset_rad, offset_rad)


@stage("direction", POSE_OFFSET, PRINCIPAL_AXES, free=["pose_offset.*"])
def pca_ga(walk: Walk) -> Array:
    """Swinging or in a pocket, acceleration in phone axes varies least to the walker's side."""
    stride = _stride(walk)
    return _direction(walk, stride, principal_axes.narrowest_axis(stride.covariance))


@stage("direction", POSE_OFFSET, PRINCIPAL_AXES, free=["pose_offset.*"])
def pca(walk: Walk) -> Array:
    """Swinging or in a pocket, level acceleration varies most along the way."""
    stride = _stride(walk)
    axis = principal_axes.across_widest_level_axis(stride.covariance, stride.up)
    return _direction(walk, stride, axis)


def _stride(walk: Walk) -> _Stride:
    acc = jnp.nan_to_num(walk.once(filtered)[0])
    paced = _at_step_pace(walk)
    levelled = (walk.params["principal_axes"]["levelled"] > 0) & walk.has_gyroscope
    used = jnp.where(levelled, paced, acc)
    pairs = [used[a] * used[b] for a in range(3) for b in range(a, 3)]
    zero = jnp.zeros_like(walk.facing_rad)
    north = quaternions.rotate(quaternions.conjugate(walk.frame_attitude), (zero, zero + 1, zero))
    columns = [*north, *map(frame_mean, [*acc, *used, *pairs, *_signs_of_right(walk, paced)])]
    means = stride_mean(
        jnp.stack(columns, 1), walk.whole & walk.inside, walk.once(stride_duration_s)
    )
    up, mean, products, signs = jnp.split(stop_gradient(means[:, 3:]), [3, 6, 12], axis=1)
    square = products[:, jnp.array([[0, 1, 2], [1, 3, 4], [2, 4, 5]])]
    covariance = square - mean[:, :, None] * mean[:, None]
    # In phone axes the walker's right stays put through a turn, so strides can be pooled there.
    axes = principal_axes.level_axes(up, stop_gradient(means[:, :3]))
    in_phone = jnp.einsum("fai,fab,fbj->fij", axes, covariance, axes, precision="highest")
    signs = (signs.reshape(-1, 2, 2, 1) * axes[:, None, :2]).sum(2)
    pooled = _pooled(walk, jnp.concatenate([jnp.where(levelled, in_phone, covariance), signs], 1))
    rightward = jnp.where(walk.doing("run")[:, None], pooled[:, 4], pooled[:, 3])
    return _Stride(up, pooled[:, :3], means[:, :3], rightward)


def _at_step_pace(walk: Walk) -> Array:
    """Levelled acceleration without the sway of each stride or the heel's impact: [3, time]."""
    x, y, z = walk.once(filtered)[0]
    level = jnp.stack(quaternions.rotate(stop_gradient(walk.attitude.quaternion), (x, y, z)))

    def in_band(signal: Array) -> Array:
        signal -= butterworth_zero_phase(signal, _STEP_BAND_HZ[0], RATE_HZ, 2)
        return butterworth_zero_phase(signal, _STEP_BAND_HZ[1], RATE_HZ, 2)

    return jnp.nan_to_num(jax.vmap(in_band)(level))


def _signs_of_right(walk: Walk, paced: Array) -> list[Array]:
    """East and north of two vectors whose means point to the right, in a walk and in a run."""
    # A walker vaults over the standing leg, so the push ahead peaks as the upward one grows most.
    growth = shift(paced[2], -1) - shift(paced[2], 1)
    # A runner bounces instead. Figure 16 holds for them: the thigh swings faster ahead than back.
    x, y, z = jnp.nan_to_num(walk.once(filtered)[1])
    east, north, _ = quaternions.rotate(stop_gradient(walk.attitude.quaternion), (x, y, z))
    square = east**2 + north**2
    return [paced[1] * growth, -paced[0] * growth, east * square, north * square]


def _pooled(walk: Walk, values: Array) -> Array:
    """Sums over the nearby strides, as far as the pose stays the same. Only steps have a stride."""
    time_s = jnp.maximum(stop_gradient(walk.params["principal_axes"]["time_s"]), 1e-3)
    pose, flat = walk.recognition.pose, values.reshape(len(values), -1)
    same = walk.valid & (pose == shift(pose, 1, -1))
    at_steps = jnp.where(walk.steps.weight[:, None] > 0.5, flat, 0)
    sums = exponential_sum(at_steps, same, time_s / FRAME_S)
    return jnp.where(same[:, None], sums, flat).reshape(values.shape)


def _direction(walk: Walk, stride: _Stride, axis: Array) -> Array:
    """From an axis across the way. Held or at the ear, the phone has its fixed offset."""
    rate = frames(jnp.nan_to_num(walk.once(filtered)[1][0]))
    duration_s = walk.once(stride_duration_s)
    peak, trough = stride_max(rate.max(1), duration_s), -stride_max(-rate.min(1), duration_s)
    any_side = (walk.params["principal_axes"]["any_side"] > 0) & walk.has_gyroscope
    right = jnp.select(
        [posed(walk, "swing")[:, None], any_side],
        [
            principal_axes.right_when_swinging(axis, stride.up),
            jnp.where((axis * stride.rightward).sum(1, keepdims=True) < 0, -axis, axis),
        ],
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
