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
    """Finds the first principal component, which is the eigenvector of the largest eigenvalue.

    The method is power iteration by repeated squaring. That is plain arithmetic across frames,
    where `eigh` takes a call for each matrix.

    Args:
        covariance: Covariance matrices, [frame, 3, 3].

    Returns:
        Unit vectors of either sign, [frame, 3].
    """

    def square(_: int, matrix: Array) -> Array:
        matrix /= jnp.maximum(matrix[0, 0] + matrix[1, 1] + matrix[2, 2], 1e-12)
        return sum((matrix[:, k, None] * matrix[k] for k in (1, 2)), matrix[:, 0, None] * matrix[0])

    power = jax.lax.fori_loop(0, _SQUARINGS, square, covariance.transpose(1, 2, 0))
    x, y, z = (power[k, k] for k in range(3))
    return _unit(jnp.where(x > jnp.maximum(y, z), power[0], jnp.where(y > z, power[1], power[2])).T)


def narrowest_axis(covariance: Array) -> Array:
    """Finds the walker's sideways axis as the direction in which acceleration varies least.

    This is PCA-GA of Wang 2018, section 6.3. The eigenvector of the smallest eigenvalue is found as
    the first principal component of the adjugate matrix.

    Args:
        covariance: The covariance of acceleration over a stride, [frame, 3, 3].

    Returns:
        Unit vectors that point to the walker's right or left, [frame, 3].
    """
    return widest_axis(jnp.cross(jnp.roll(covariance, -1, 1), jnp.roll(covariance, -2, 1)))


def across_widest_level_axis(covariance: Array, up: Array) -> Array:
    """Finds the walker's sideways axis from the principal component of horizontal acceleration.

    This is the plain PCA with which Wang 2018, section 6.3, compares PCA-GA. The first component is
    taken as the line of walking, and the result is horizontal and perpendicular to it.

    Args:
        covariance: The covariance of acceleration over a stride, [frame, 3, 3].
        up: The vertical in phone axes, of any length, [frame, 3].

    Returns:
        Unit vectors that point to the walker's right or left, [frame, 3].
    """
    up = _unit(up)
    level = jnp.eye(3, dtype=up.dtype) - up[:, :, None] * up[:, None]
    flat = jnp.einsum("fij,fjk,fkl->fil", level, covariance, level, precision="highest")
    return jnp.cross(widest_axis(flat), up)


def right_when_swinging(axis: Array, up: Array) -> Array:
    """Turns a sideways axis to the walker's right, for a phone in a swinging hand.

    By Wang 2018, table 1, the x axis of a phone in the left hand points down and its z axis points
    to the right. In the right hand both are reversed.

    Args:
        axis: The sideways axis in phone axes, of either sign, [frame, 3].
        up: The vertical in phone axes, [frame, 3].

    Returns:
        The axis that points to the right, [frame, 3].
    """
    return jnp.where((axis[:, 2:] > 0) == (up[:, :1] < 0), axis, -axis)


def right_in_pocket(axis: Array, peak_rad_s: Array, trough_rad_s: Array) -> Array:
    """Turns a sideways axis to the walker's right, for a phone in a trouser pocket.

    By Wang 2018, figure 16, the thigh swings forwards faster than backwards, and the forward swing
    is a positive rotation about the right axis.

    Args:
        axis: The sideways axis in phone axes, of either sign, [frame, 3].
        peak_rad_s: The highest angular rate about the phone's x axis during the stride, [frame].
        trough_rad_s: The lowest such rate, [frame].

    Returns:
        The axis that points to the right, [frame, 3].
    """
    x_points_right = peak_rad_s >= -trough_rad_s
    return jnp.where(((axis[:, 0] > 0) == x_points_right)[:, None], axis, -axis)


def level_axes(up: Array, north: Array) -> Array:
    """Builds the world's axes as the phone sees them, as in Wang 2018, equation 10.

    Args:
        up: The vertical in phone axes, of any length, [frame, 3].
        north: North in phone axes, which need not be horizontal, [frame, 3].

    Returns:
        East, north and up as unit vectors in phone axes, [frame, world axis, phone axis].
    """
    up = _unit(up)
    east = _unit(jnp.cross(north, up))
    return jnp.stack([east, jnp.cross(up, east), up], 1)


def heading_from_right(right: Array, up: Array, north: Array) -> Array:
    """Computes the heading as the angle from east to the horizontal part of the walker's right.

    These are equations 7 to 12 of Wang 2018, without the declination.

    Args:
        right: The walker's right in phone axes, [frame, 3].
        up: The vertical in phone axes, of any length, [frame, 3].
        north: North in phone axes, which need not be horizontal, [frame, 3].

    Returns:
        The heading in radians clockwise from `north`, [frame].
    """
    up = _unit(up)
    east = jnp.cross(north, up)
    return heading_of((right * jnp.cross(east, up)).sum(1), (right * east).sum(1))


def _unit(vectors: Array) -> Array:
    return vectors * jax.lax.rsqrt((vectors**2).sum(1, keepdims=True) + 1e-12)
