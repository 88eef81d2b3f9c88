"""What a phone at rest tells of its gyroscope's and accelerometer's errors."""

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from haapdr_jax.conventions import GRAVITY
from haapdr_jax.kernels.quaternions import Vector, cleaned, dot, norm
from haapdr_jax.kernels.sliding import sliding_mean, sliding_sum
from haapdr_jax.kernels.windows import frame_mean, masked_mean

# Rest lasts at least this many frames on either side, 3 s in all.
_REACH = 7
_LARGEST_BIAS_RAD_S = 0.1
_LARGEST_GRAVITY_ERROR = 1.0


def calibrated(acc: Vector, gyr: Vector, rest_rad_s: ArrayLike) -> tuple[Vector, Vector]:
    """Calibrates the gyroscope's bias and the accelerometer's scale from the times of rest.

    These are two terms of the error model in Zhao 2019, equation 1. Finding rests of 3 s anywhere
    in the recording is our own addition.

    Args:
        acc: The acceleration in m/s² with gravity, as three arrays of shape [time], in whole
            frames. NaN marks a gap.
        gyr: The angular rate in rad/s, as three arrays of shape [time].
        rest_rad_s: The phone rests where its angular rate scatters by less than this.

    Returns:
        The acceleration and the angular rate, corrected so that at rest they read gravity and no
        turning. If the phone never rests, they are unchanged.
    """
    (force, has_force), (rate, has_rate) = cleaned(acc), cleaned(gyr)
    whole = frame_mean((has_force & has_rate).astype(force[0].dtype)) > 0.99

    def nearby(samples: Array) -> Array:
        return sliding_mean(frame_mean(samples), whole, _REACH, _REACH)

    mean_rate, excess = tuple(map(nearby, rate)), nearby(norm(force) - GRAVITY)
    resting = (
        (sliding_sum(whole.astype(excess.dtype), _REACH, _REACH) > 2 * _REACH)
        & (nearby(dot(rate, rate)) - dot(mean_rate, mean_rate) < rest_rad_s**2)
        & (norm(mean_rate) < _LARGEST_BIAS_RAD_S)
        & (abs(excess) < _LARGEST_GRAVITY_ERROR)
    )
    scale = GRAVITY / (GRAVITY + masked_mean(excess, resting))
    ax, ay, az = (jnp.where(has_force, part * scale, jnp.nan) for part in force)
    gx, gy, gz = (gyr[axis] - masked_mean(mean_rate[axis], resting) for axis in range(3))
    return (ax, ay, az), (gx, gy, gz)
