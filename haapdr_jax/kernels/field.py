"""How far the magnetic field can be trusted, and what of it is the phone's own."""

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from haapdr_jax.kernels.compiler_hints import fold, stored
from haapdr_jax.kernels.filters import exponential_sum
from haapdr_jax.kernels.quaternions import Quaternion, Vector, norm, rotate
from haapdr_jax.kernels.sliding import sliding_mean
from haapdr_jax.kernels.windows import masked_mean

_STRIDE = 4


def disturbance(field: Vector, weight: Array) -> Array:
    """Measures how far the magnetic field departs from its usual strength and dip.

    The usual field is a robust mean over the recording. The result is the average of the squared
    departure in the frame itself and in the 2 s on either side. The measure is our own.

    Args:
        field: The field in the levelled frame in µT, as three arrays of shape [frame].
        weight: How much each frame counts towards the usual field, [frame].

    Returns:
        The squared departure in µT², [frame].
    """
    horizontal, vertical = norm(field[:2]), field[2]
    trust = weight
    for _ in range(3):
        squared = (horizontal - masked_mean(horizontal, trust)) ** 2
        squared += (vertical - masked_mean(vertical, trust)) ** 2
        trust = weight / (1 + squared / 9)
    return (squared + sliding_mean(squared, weight > 0, 10, 10)) / 2


def hard_iron(
    attitude: Quaternion, mag: Vector, weight: Array, valid: Array, time_constant: ArrayLike
) -> tuple[Array, Array]:
    """Builds the normal equations for the magnetometer's hard-iron offset during a walk.

    With the right offset taken off, the field stays still in the levelled frame while the phone
    turns. The field is compared with its own mean nearby, so that the gyroscope's drift does not
    count. The method is our own.

    Args:
        attitude: The quaternions that turn phone axes into the levelled frame, [frame].
        mag: The field in phone axes in µT, as three arrays of shape [frame].
        weight: How much each frame counts, [frame].
        valid: Whether each frame holds data, [frame].
        time_constant: The time constant of the mean nearby, in frames.

    Returns:
        The matrix, [3, 3], and the right-hand side, [3]. Their solution is the offset in µT.
    """
    w, x, y, z = (part[::_STRIDE] for part in attitude)
    weight, valid = weight[::_STRIDE], valid[::_STRIDE]
    axes = [(row[0], row[1], row[2]) for row in jnp.eye(3, dtype=w.dtype)]
    reading = mag[0][::_STRIDE], mag[1][::_STRIDE], mag[2][::_STRIDE]
    turned = stored([part for v in (*axes, reading) for part in rotate((w, x, y, z), v)])
    columns = stored(jnp.stack(turned, 1))
    weighted = jnp.concatenate([columns, jnp.ones_like(w)[:, None]], 1) * weight[:, None]
    totals = exponential_sum(weighted, valid, time_constant / _STRIDE)
    changes = stored(columns - totals[:, :-1] / (totals[:, -1:] + 1e-6)).reshape(-1, 4, 3)
    pairs = stored(fold(changes[:, :3, None] * changes[:, None], axis=3) * weight[:, None, None])
    products = _STRIDE * pairs.sum(0)
    return products[:3, :3], products[:3, 3]


def solve_symmetric(matrix: Array, vector: Array) -> tuple[Array, Array]:
    """Solves three linear equations with a positive definite matrix by Cramer's rule.

    Args:
        matrix: The symmetric matrix, [3, 3].
        vector: The right-hand side, [3].

    Returns:
        The solution, [3], and the matrix's least eigenvalue to within a factor of 3.
    """
    adjugate = jnp.cross(jnp.roll(matrix, -1, 0), jnp.roll(matrix, -2, 0))
    determinant = (matrix[0] * adjugate[0]).sum()
    solution = (adjugate * vector).sum(1) / jnp.maximum(determinant, 1e-9)
    return solution, determinant / jnp.maximum(jnp.trace(adjugate), 1e-9)
