"""Mahony's explicit complementary filter (Mahony, Hamel and Pflimlin 2008)."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from haapdr_jax.conventions import GRAVITY
from haapdr_jax.kernels import quaternions
from haapdr_jax.kernels.quaternions import Quaternion, Vector


class _State(NamedTuple):
    attitude: Quaternion
    bias: Vector
    samples_seen: Array


def mahony(
    acc: Vector,
    gyr: Vector,
    valid: Array,
    tilt_time_s: ArrayLike,
    bias_time_s: ArrayLike,
    rate_hz: float,
) -> tuple[Quaternion, Vector]:
    """Attitude and gyroscope bias at every sample. Heading follows the gyroscope alone.

    Each valid run is aligned afresh: it starts level with its first acceleration, and the gain
    then falls as 1/n, which averages what has been seen, until it reaches 1 / `tilt_time_s`.
    Acceleration is divided by gravity, not by its own length: only then does the bounce of
    walking average out.
    """
    least_gain = 1 / (tilt_time_s * rate_hz)

    def advance(state: _State, now: tuple[Vector, Vector, Array]) -> tuple[_State, _State]:
        force, rate, is_valid = now
        seen = jnp.where(is_valid, state.samples_seen + 1, 0)
        x, y, z = ((rate[i] - state.bias[i]) / rate_hz for i in range(3))
        turned = quaternions.multiply(state.attitude, quaternions.from_small_rotation((x, y, z)))
        error = quaternions.cross(force, quaternions.up_in_phone(turned))
        early_gain = 1 / jnp.maximum(seen, 1)
        gain = jnp.maximum(early_gain, least_gain) / GRAVITY
        x, y, z = (gain / 2 * part for part in error)
        corrected = quaternions.multiply(turned, (jnp.ones_like(x), x, y, z))
        aligned = quaternions.levelling(force)
        w, x, y, z = (jnp.where(seen > 1, *pair) for pair in zip(corrected, aligned, strict=True))
        attitude = quaternions.normalise((w, x, y, z))
        # The error of the first alignment says nothing about the bias.
        learning = jnp.where(early_gain < least_gain, gain / bias_time_s, 0)
        x, y, z = (state.bias[i] - learning * error[i] for i in range(3))
        state = _State(attitude, (x, y, z), seen)
        return state, state

    zero = jnp.zeros_like(acc[0][0])
    start = _State((zero + 1, zero, zero, zero), (zero, zero, zero), zero)
    states = jax.lax.scan(advance, start, (acc, gyr, valid))[1]
    return states.attitude, states.bias
