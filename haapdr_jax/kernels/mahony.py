"""Mahony's explicit complementary filter (Mahony, Hamel and Pflimlin 2008)."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from haapdr_jax.conventions import GRAVITY
from haapdr_jax.kernels import quaternions
from haapdr_jax.kernels.quaternions import Quaternion, Vector
from haapdr_jax.kernels.scans import sequential_scan

UNAIDED_TILT_TIME_S = 0.7
"""Where the gyroscope is absent, gravity alone must follow the tilt."""


class Filtered(NamedTuple):
    """What the filter knows at every sample.

    Attributes:
        attitude: The quaternions that turn phone axes into the levelled frame, [time].
        gyr_bias: The gyroscope's estimated bias in rad/s, as three arrays of shape [time].
        acc_vertical: The vertical acceleration in m/s² with gravity, [time], with NaN in gaps.
            Without a gyroscope it is the magnitude, which is then the better estimate.
    """

    attitude: Quaternion
    gyr_bias: Vector
    acc_vertical: Array


class _State(NamedTuple):
    attitude: Quaternion
    bias: Vector
    correction: Vector
    """The turn towards gravity that joins the next sample's rotation."""
    samples_seen: Array


def mahony(
    acc: Vector,
    gyr: Vector,
    tilt_time_s: ArrayLike,
    bias_time_s: ArrayLike,
    rate_hz: float,
) -> Filtered:
    """Estimates the attitude and the gyroscope's bias with Mahony's complementary filter.

    Gravity corrects the tilt, and the heading follows the gyroscope alone. Two things are our own.
    First, each unbroken run is aligned afresh: it starts level with its first acceleration, and the
    gain then falls as 1/n, which averages what has been seen, until it reaches 1 / `tilt_time_s`.
    Second, acceleration is divided by gravity and not by its own length, since only then does the
    bounce of walking average out.

    Args:
        acc: The acceleration in m/s² with gravity, as three arrays of shape [time]. NaN marks a
            gap.
        gyr: The angular rate in rad/s, as three arrays of shape [time]. Where it is NaN, nothing
            turns, the tilt follows gravity quickly, and no bias is learnt.
        tilt_time_s: The time constant with which the tilt follows gravity.
        bias_time_s: The time constant with which the bias is learnt.
        rate_hz: The sampling rate.

    Returns:
        The attitude, the gyroscope's bias and the vertical acceleration at every sample.
    """
    least_gain, bias_gain = 1 / (tilt_time_s * rate_hz), 1 / bias_time_s
    unaided_gain = 1 / (UNAIDED_TILT_TIME_S * rate_hz)

    def advance(state: _State, now: tuple[Vector, Vector]) -> tuple[_State, Filtered]:
        (force, is_valid), (rate, has_rate) = map(quaternions.cleaned, now)
        seen = jnp.where(is_valid, state.samples_seen + 1, 0)
        x, y, z = (
            jnp.where(has_rate, rate[i] - state.bias[i], 0) / rate_hz + state.correction[i]
            for i in range(3)
        )
        turned = quaternions.multiply(state.attitude, quaternions.from_small_rotation((x, y, z)))
        aligned = quaternions.levelling(force)
        w, x, y, z = (jnp.where(seen == 1, *pair) for pair in zip(aligned, turned, strict=True))
        attitude = quaternions.normalise((w, x, y, z))
        up = quaternions.up_in_phone(attitude)
        early_gain = 1 / jnp.maximum(seen, 1)
        gain = jnp.maximum(early_gain, jnp.where(has_rate, least_gain, unaided_gain)) / GRAVITY
        x, y, z = (gain * part for part in quaternions.cross(force, up))
        # The error of the first alignment says nothing about the bias.
        learning = jnp.where(has_rate & (early_gain < least_gain), bias_gain, 0)
        bias = (
            state.bias[0] - learning * x,
            state.bias[1] - learning * y,
            state.bias[2] - learning * z,
        )
        vertical = jnp.where(has_rate, quaternions.dot(force, up), quaternions.norm(force))
        filtered = Filtered(attitude, bias, jnp.where(is_valid, vertical, jnp.nan))
        return _State(attitude, bias, (x, y, z), seen), filtered

    zero = jnp.zeros((), acc[0].dtype)
    start = _State((zero + 1, zero, zero, zero), (zero, zero, zero), (zero, zero, zero), zero)
    return sequential_scan(advance, start, (acc, gyr))
