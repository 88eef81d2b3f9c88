"""Tilt with hindsight: gravity is what remains of acceleration averaged over past and future."""

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from haapdr_jax.kernels import quaternions
from haapdr_jax.kernels.filters import exponential_sum
from haapdr_jax.kernels.quaternions import Quaternion, Vector


def tilt_correction(acc_level: Vector, valid: Array, time_constant: ArrayLike) -> Quaternion:
    """The rotation that levels a nearly level frame, in which `acc_level` is given.

    A causal filter lags behind the gyroscope's drift and leans into every curve. An average over
    both sides does not lag, and taken twice it rejects the walker's own acceleration.
    """
    total = jnp.stack(acc_level, 1)
    for _ in range(2):
        total = exponential_sum(total, valid, time_constant)
    up = total[:, 0], total[:, 1], jnp.where(valid, total[:, 2], 1)
    return quaternions.normalise(quaternions.levelling(up))
