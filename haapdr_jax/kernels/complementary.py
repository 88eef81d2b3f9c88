"""A second-order complementary filter, in two halves so that a disturbed field cannot tilt it.

Gravity holds the tilt and the compass holds the heading. Either reference reaches the estimate
through (2ζτs + 1) / (τ²s² + 2ζτs + 1), where τ is `time_s` and ζ is `damping`, and the gyroscope
supplies the rest. Unlike a first-order filter, it leaves no error under a constant bias of the
gyroscope. Moreira 2021, section 4.2.1, names this kind of filter but gives no equations for it.
"""

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from haapdr_jax.kernels import quaternions
from haapdr_jax.kernels.mahony import Filtered, mahony
from haapdr_jax.kernels.quaternions import Vector
from haapdr_jax.kernels.scans import sequential_scan
from haapdr_jax.kernels.windows import cumulative_sum, frame_sum, per_sample


def tilt(
    acc: Vector, gyr: Vector, time_s: ArrayLike, damping: ArrayLike, rate_hz: float
) -> Filtered:
    """Estimates the attitude from gravity and the gyroscope with a second-order filter.

    Mahony's loop is this filter, but the bias that it learns also turns the heading once the phone
    has tilted. That share is given back frame by frame, so the heading is the integral of the
    measured rate about the vertical.

    Args:
        acc: The acceleration in m/s² with gravity, as three arrays of shape [time], in whole
            frames. NaN marks a gap.
        gyr: The angular rate in rad/s, as three arrays of shape [time].
        time_s: The filter's time constant τ.
        damping: The filter's damping ratio ζ.
        rate_hz: The sampling rate.

    Returns:
        The attitude, the gyroscope's bias and the vertical acceleration at every sample.
    """
    found = mahony(acc, gyr, time_s / (2 * damping), 2 * damping * time_s, rate_hz)
    withheld_rad_s = quaternions.dot(found.gyr_bias, quaternions.up_in_phone(found.attitude))
    withheld_rad = frame_sum(withheld_rad_s) / rate_hz
    until_middle_rad = cumulative_sum(withheld_rad) - withheld_rad / 2
    w, x, y, z = map(per_sample, quaternions.from_heading(-until_middle_rad))
    return found._replace(attitude=quaternions.multiply((w, x, y, z), found.attitude))


def heading_offset(
    compass_rad: Array,
    trusted: Array,
    valid: Array,
    time_s: ArrayLike,
    damping: ArrayLike,
    rate_hz: float,
) -> Array:
    """Estimates the offset from the gyroscope's heading to the compass with a second-order filter.

    Each valid run begins with the plain mean of its trusted readings, until that would weigh a new
    reading less than the filter does. Without a trusted reading, the learnt drift carries on.

    Args:
        compass_rad: The compass's heading minus the gyroscope's, [n].
        trusted: Whether each compass reading counts, [n].
        valid: Whether each element holds data, [n].
        time_s: The filter's time constant τ.
        damping: The filter's damping ratio ζ.
        rate_hz: The number of elements in a second.

    Returns:
        The angle to add to the gyroscope's heading, in radians, [n].
    """
    least_gain, drift_gain = 2 * damping / (time_s * rate_hz), 1 / (time_s * rate_hz) ** 2

    def advance(state: Vector, now: Vector) -> tuple[Vector, Array]:
        (offset, drift, seen), (reading, counts, running) = state, now
        seen = jnp.where(running, seen + counts, 0)
        offset += running * drift
        # As `wrap`, whose `round` a GPU's kernel does not have.
        turns = jnp.floor((reading - offset) / (2 * jnp.pi) + 0.5)
        error = jnp.where(counts & running, reading - offset - 2 * jnp.pi * turns, 0)
        early_gain = 1 / jnp.maximum(seen, 1)
        offset += jnp.clip(least_gain, early_gain, 1) * error
        drift += jnp.where(early_gain < least_gain, drift_gain * error, 0)
        return (offset, drift, seen), offset

    zero = jnp.zeros((), compass_rad.dtype)
    return sequential_scan(advance, (zero, zero, zero), (compass_rad, trusted, valid))
