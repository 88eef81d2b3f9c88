"""The compass, applied to heading alone: a disturbed field can never tilt the attitude."""

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from haapdr_jax.kernels.angles import heading_of
from haapdr_jax.kernels.filters import exponential_sum
from haapdr_jax.kernels.quaternions import Vector, norm

# The Earth's field is 22 to 67 µT. Steel widens that; a raw magnetometer reads hundreds.
PLAUSIBLE_FIELD_UT = (15.0, 90.0)


def is_plausible(field: Vector) -> Array:
    strength = norm(field)
    return (strength > PLAUSIBLE_FIELD_UT[0]) & (strength < PLAUSIBLE_FIELD_UT[1])


def north_offset(field: Vector, weight: Array, valid: Array, time_constant: ArrayLike) -> Array:
    """What to add to a heading in the levelled frame to count it from magnetic north.

    `field` is in that frame. Its direction is averaged over `time_constant` places on both sides.
    """
    scale = weight / norm(field[:2])
    directions = jnp.stack([field[0] * scale, field[1] * scale], 1)
    total = exponential_sum(directions, valid, time_constant)
    return -heading_of(total[:, 0], total[:, 1])
