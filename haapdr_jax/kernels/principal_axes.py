"""The walker's right-hand side from principal components (Wang 2018, section 6.3).

Vectors are [frame, 3] and covariances [frame, 3, 3], all in phone axes.
"""

import jax
import jax.numpy as jnp
from jax import Array

from haapdr_jax.kernels.angles import heading_of

# The 1024th power parts eigenvalues that are 1% apart.
_SQUARINGS = 10


def widest_axis(covariance: Array) -> Array:
    """The eigenvector of the largest eigenvalue, with either sign.

    Repeated squaring is plain arithmetic across frames, where `eigh` takes a call for each matrix.
    """

    def square(_: int, matrix: Array) -> Array:
        matrix /= jnp.maximum(matrix[0, 0] + matrix[1, 1] + matrix[2, 2], 1e-12)
        return sum((matrix[:, k, None] * matrix[k] for k in (1, 2)), matrix[:, 0, None] * matrix[0])

    power = jax.lax.fori_loop(0, _SQUARINGS, square, covariance.transpose(1, 2, 0))
    x, y, z = (power[k, k] for k in range(3))
    return _unit(jnp.where(x > jnp.maximum(y, z), power[0], jnp.where(y > z, power[1], power[2])).T)


def narrowest_axis(covariance: Array) -> Array:
    """The eigenvector of the smallest eigenvalue, which is the adjugate's widest: PCA-GA."""
    return widest_axis(jnp.cross(jnp.roll(covariance, -1, 1), jnp.roll(covariance, -2, 1)))


def across_widest_level_axis(covariance: Array, up: Array) -> Array:
    """Level, and square to the first component of the level acceleration: plain PCA."""
    up = _unit(up)
    level = jnp.eye(3, dtype=up.dtype) - up[:, :, None] * up[:, None]
    flat = jnp.einsum("fij,fjk,fkl->fil", level, covariance, level, precision="highest")
    return jnp.cross(widest_axis(flat), up)


def right_when_swinging(axis: Array, up: Array) -> Array:
    """Table 1: in the left hand the phone's x axis points down, and its z axis to the right."""
    return jnp.where((axis[:, 2:] > 0) == (up[:, :1] < 0), axis, -axis)


def right_in_pocket(axis: Array, peak_rad_s: Array, trough_rad_s: Array) -> Array:
    """Figure 16: the thigh swings forward faster than back, which is positive about the right."""
    x_points_right = peak_rad_s >= -trough_rad_s
    return jnp.where(((axis[:, 0] > 0) == x_points_right)[:, None], axis, -axis)


def heading_from_right(right: Array, up: Array, north: Array) -> Array:
    """Equations 7 to 12: the clockwise angle from east to the level part of `right`."""
    up = _unit(up)
    east = jnp.cross(north, up)
    return heading_of((right * jnp.cross(east, up)).sum(1), (right * east).sum(1))


def _unit(vectors: Array) -> Array:
    return vectors * jax.lax.rsqrt((vectors**2).sum(1, keepdims=True) + 1e-12)
