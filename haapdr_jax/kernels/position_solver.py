"""Positions that meet the known points, and how far off they may be.

Written as complex numbers, a move that is too long and turned aside is the true one times a
factor. That factor has a part that lasts, such as the walker's stride and the compass's bias, and
one that fades with distance. The error of position is linear in both, however large they are.
"""

from collections.abc import Mapping
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from haapdr_jax.kernels import kalman
from haapdr_jax.kernels.paths import Plane
from haapdr_jax.kernels.windows import shift

_ANYWHERE_M2 = 400.0
# What a walker may cover unseen in a gap.
_GAP_M2 = 50.0


class Fixes(NamedTuple):
    """Where the walker was, counted from the dead-reckoned position."""

    east_m: Array
    north_m: Array
    weight: Array
    """1 over the variance per axis, or 0."""


class Correction(NamedTuple):
    east_m: Array
    north_m: Array
    sigma_m: Array


def solve_position(
    moves: Plane, valid: Array, has_north: Array, fixes: Fixes | None, params: Mapping[str, Array]
) -> Correction:
    move = moves[0] + 1j * moves[1]
    length_m = jnp.sqrt(moves[0] ** 2 + moves[1] ** 2 + 1e-10)
    kept = jnp.exp(-length_m / params["fading_m"])
    is_first = jnp.arange(len(move)) == 0
    placed = False if fixes is None else (fixes.weight > 0).any()
    drift = jnp.where(has_north, 0, jnp.radians(params["drift_deg"]) ** 2)
    noise = [
        params["step_m"] ** 2 * length_m
        + _ANYWHERE_M2 * (is_first & placed)
        + _GAP_M2 * (~valid & shift(valid, 1)),
        jnp.where(is_first, params["lasting"] ** 2, drift * length_m),
        params["passing"] ** 2 * jnp.where(is_first, 1, 1 - kept**2),
    ]
    seen = (
        []
        if fixes is None
        else [kalman.Observation((1, 0, 0), fixes.east_m + 1j * fixes.north_m, fixes.weight)]
    )
    solution = kalman.solve(_transition, (move, kept), noise, seen)
    shift_m = solution.mean[0]
    return Correction(shift_m.real, shift_m.imag, jnp.sqrt(jnp.maximum(solution.variance, 1e-8)))


def _transition(now: tuple[Array, Array]) -> kalman.Matrix:
    move, kept = now
    return [[1, move, move], [0, 1, 0], [0, 0, kept]]
