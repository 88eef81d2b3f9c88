"""From step lengths and headings to positions, and rotation of parts of a path."""

from typing import NamedTuple

from jax import Array

from haapdr_jax.kernels.angles import sin_cos
from haapdr_jax.kernels.windows import cumulative_sum, sliding_mean

Plane = tuple[Array, Array]
"""East and north."""


class Moves(NamedTuple):
    """How far and which way the walker goes in each frame."""

    length_m: Array
    heading_rad: Array


# A step takes about 0.6 s: its own frame and the two before.
_FRAMES_BEFORE_STEP = 2


def step_heading(heading_rad: Array, valid: Array) -> Array:
    """The mean of an unwrapped heading over the step that ends in each frame."""
    return sliding_mean(heading_rad, valid, _FRAMES_BEFORE_STEP, 0)


def displacements(length_m: Array, heading_rad: Array) -> Plane:
    east, north = sin_cos(heading_rad)
    return length_m * east, length_m * north


def integrate(moves: Plane) -> Plane:
    return cumulative_sum(moves[0]), cumulative_sum(moves[1])


def rotate_segments(moves: Plane, clockwise_rad: Array) -> Plane:
    """Turn each move by its angle.

    A run of equal angles is a segment of the path. Once integrated, it has turned about its first
    point and carried the rest along: equation 6 of Wu 2021, for all segments at once.
    """
    sin, cos = sin_cos(clockwise_rad)
    return moves[0] * cos + moves[1] * sin, moves[1] * cos - moves[0] * sin
