"""The walker's velocity from the gait network, corrected by what stays constant in a recording."""

from collections.abc import Mapping
from itertools import accumulate
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from haapdr_jax.conventions import FRAME_S
from haapdr_jax.kernels.angles import heading_of, sin_cos
from haapdr_jax.kernels.compiler_hints import fold, stored
from haapdr_jax.kernels.epochs import EPOCH, between_epochs, epoch_mean, epoch_sum
from haapdr_jax.kernels.misalignment import Pointers, first_grip, solve_misalignment
from haapdr_jax.kernels.pull import Inertial, compare_pull, squared
from haapdr_jax.kernels.sliding import sliding_sum
from haapdr_jax.kernels.stride_scale import Prior, solve_scale
from haapdr_jax.kernels.windows import cumulative_sum, shift

_REACH = 6 * EPOCH


class Observed(NamedTuple):
    """All that the smoother sees, in each frame.

    Horizontal vectors are [frame, 2], east and north, in a level frame whose yaw only drifts.

    Attributes:
        axes: The phone's three axes in that frame, as [frame, 3, 3]: east, north and up of each.
        front: The unit vector in which the phone faces.
        acc: The mean horizontal acceleration in m/s².
        levelled_rad: The turn about level axes that the attitude made, and the gyroscope did not.
        spin_rad_s: The size of the turning rate.
        missed_rad: How far the phone may have turned unseen, between samples that were lost.
        direction: The network's walking direction, as a unit vector.
        direction_sigma_rad: The error that it expects of that.
        speed_m_s: Its speed, which is 0 where the walker is not under way.
        speed_sigma: The error that it expects of that, as a share.
        known: How far the stride was fitted to this walker, from 0 to 1.
        running: The chance of a run.
        held: The chance that the phone is held in front.
        inertial: Whether the frame is whole, has a gyroscope, and is spent in no vehicle.
        valid: Whether the frame is whole.
    """

    axes: Array
    front: Array
    acc: Array
    levelled_rad: Array
    spin_rad_s: Array
    missed_rad: Array
    direction: Array
    direction_sigma_rad: Array
    speed_m_s: Array
    speed_sigma: Array
    known: Array
    running: Array
    held: Array
    inertial: Array
    valid: Array


class Velocity(NamedTuple):
    """The smoothed velocity, in each frame.

    Attributes:
        direction_rad: The walking direction, clockwise from the level frame's north, wrapped.
        scale: The factor on the network's speed.
        direction_sigma_rad: The lasting error of the direction.
        scale_sigma: The lasting error of the speed, as a share.
    """

    direction_rad: Array
    scale: Array
    direction_sigma_rad: Array
    scale_sigma: Array


def smooth_velocity(seen: Observed, params: Mapping[str, Mapping[str, Array]]) -> Velocity:
    """Estimates the phone's misalignment and the stride's scale, and applies them.

    Args:
        seen: The phone's motion and the network's output.
        params: The pipeline's blocks `misalignment`, `pull` and `scale`.

    Returns:
        The walking direction and the scale, with their uncertainties.
    """
    frames = len(seen.valid)
    # The filters reach beyond the last frame, and must find the same there however much follows.
    seen = jax.tree.map(lambda a: jnp.pad(a, [(0, _REACH)] + [(0, 0)] * (a.ndim - 1)), seen)
    seen = stored(seen)
    yaw_rad = _yaw_rad(seen.axes, seen.valid)
    yaw = jnp.stack(sin_cos(yaw_rad)[::-1])
    pointers, inertial, moving = _in_epochs(seen, yaw)
    grip = first_grip(pointers, params["misalignment"])
    guess_m_s = moving.velocity_m_s * grip.misalignment
    doubt = _doubt(pointers, inertial, moving, grip.regripped, params["pull"])
    pull = compare_pull(inertial, guess_m_s, doubt, params["pull"])
    found, angle_rad2 = solve_misalignment(pointers, grip, pull, params["misalignment"])
    log_scale, scale_2 = solve_scale(
        pull, moving.prior, grip.regripped, pointers.going, params["scale"]
    )
    sigmas = jnp.sqrt(jnp.maximum(jnp.stack([angle_rad2, scale_2]), 1e-8))
    parts = jnp.stack([found.real, found.imag, jnp.exp(log_scale), *sigmas])
    along, across, *rest = between_epochs(parts, frames)
    yaw = yaw[:, :frames]
    east, north = along * yaw[0] - across * yaw[1], along * yaw[1] + across * yaw[0]
    return Velocity(heading_of(east, north), *rest)


class _Moving(NamedTuple):
    """The network's speed in each epoch, alone and along the phone's yaw."""

    speed_m_s: Array
    velocity_m_s: Array
    prior: Prior


def _yaw_rad(axes: Array, valid: Array) -> Array:
    """How far the phone has turned anticlockwise, however it is tilted.

    Summing the turning rate would drift on a swinging thigh, so the axes are averaged first.
    """
    level = stored(axes[:, :, :2] * valid[:, None, None])
    quick = sliding_sum(level, 2, 2)
    slow = sliding_sum(quick, 2, 2) + (shift(quick, 3) + shift(quick, -3)) / 2

    def between(before: Array, after: Array) -> Array:
        (x, y), (u, v) = jnp.unstack(before, axis=2), jnp.unstack(after, axis=2)
        return heading_of(fold(x * v - y * u, axis=1), fold(x * u + y * v, axis=1))

    return cumulative_sum(between(shift(slow, 1), slow)) + between(slow, quick)


def _in_epochs(seen: Observed, yaw: Array) -> tuple[Pointers, Inertial, _Moving]:
    def against_yaw(vectors: Array) -> Array:
        x, y = vectors.T
        return jnp.stack([x * yaw[0] + y * yaw[1], y * yaw[0] - x * yaw[1]])

    def averaged(weight: Array, *parts: Array) -> list[Array]:
        """The mean weight, then each part's mean. One with two rows becomes complex."""
        rows = [jnp.atleast_2d(part) * weight for part in parts]
        sums = epoch_mean(jnp.concatenate(stored([weight[None], *rows])))
        means = jnp.split(sums[1:] / (sums[0] + 1e-6), list(accumulate(map(len, rows)))[:-1])
        return [sums[0], *(mean[0] + 1j * mean[1] if len(mean) == 2 else mean[0] for mean in means)]

    valid = seen.valid.astype(yaw.dtype)
    going, network, sigma_rad, *prior = averaged(
        valid * (seen.speed_m_s > 0),
        against_yaw(seen.direction),
        seen.direction_sigma_rad,
        seen.speed_sigma,
        seen.running,
        seen.known,
    )
    yaw_rate = (shift(yaw, -1, axis=1) - shift(yaw, 1, axis=1)) / (2 * FRAME_S)
    yaw_rate *= shift(valid, 1) * shift(valid, -1)
    cover, front, held, spin_rad_s, inertial, speed_m_s, velocity_m_s, yaw_rate, *up = averaged(
        valid,
        against_yaw(seen.front),
        seen.held,
        seen.spin_rad_s,
        seen.inertial,
        seen.speed_m_s,
        seen.speed_m_s * yaw,
        yaw_rate,
        *seen.axes[:, :, 2].T,
    )
    joined = (cover > 0.2) & (shift(cover, 1) > 0.2)
    tilted = sum((part - shift(part, 1)) ** 2 for part in up) * joined
    sums = jnp.concatenate([seen.acc.T * FRAME_S, seen.levelled_rad.T, yaw * FRAME_S])
    sums = epoch_sum(sums * seen.inertial)
    gained_m_s, levelled_rad, yaw_s = sums[0::2] + 1j * sums[1::2]
    missed_rad2 = EPOCH * epoch_mean(seen.missed_rad**2)
    usable = cover * inertial > 0.999
    return (
        Pointers(network, sigma_rad, front, held, going, squared(yaw_rate), tilted),
        Inertial(
            gained_m_s, levelled_rad, yaw_s, yaw_rate, spin_rad_s, missed_rad2, tilted, usable
        ),
        _Moving(speed_m_s, velocity_m_s, Prior(*prior)),
    )


def _doubt(
    pointers: Pointers,
    inertial: Inertial,
    moving: _Moving,
    regripped: Array,
    params: Mapping[str, Array],
) -> Array:
    """The variance by which the phone's velocity differs from the walker's, for a moment."""
    surge_m_s = shift(moving.speed_m_s, -1) - shift(moving.speed_m_s, 1)
    return (
        params["standing_m_s"] ** 2
        + (params["speed_share"] * moving.speed_m_s) ** 2
        + (params["surge_share"] * surge_m_s) ** 2
        + params["turning_m"] ** 2 * pointers.turned
        + (params["handling_m"] * inertial.spin_rad_s * (1 - pointers.going)) ** 2
        + sliding_sum(regripped, 1, 1)
    )
