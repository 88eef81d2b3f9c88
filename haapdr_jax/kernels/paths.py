"""From step lengths and headings to positions, and rotation of parts of a path."""

import jax.numpy as jnp
from jax import Array

from haapdr_jax.kernels.windows import cumulative_sum, shift, sliding_mean

Plane = tuple[Array, Array]
"""East and north."""

# A step takes about 0.6 s: its own frame and the two before.
_FRAMES_BEFORE_STEP = 2


def step_heading(heading_rad: Array, valid: Array) -> Array:
    """The mean of an unwrapped heading over the step that ends in each frame."""
    return sliding_mean(heading_rad, valid, _FRAMES_BEFORE_STEP, 0)


def displacements(length_m: Array, heading_rad: Array) -> Plane:
    return length_m * jnp.sin(heading_rad), length_m * jnp.cos(heading_rad)


def integrate(moves: Plane) -> Plane:
    return cumulative_sum(moves[0]), cumulative_sum(moves[1])


def turn(moves: Plane, clockwise_rad: Array) -> Plane:
    cos, sin = jnp.cos(clockwise_rad), jnp.sin(clockwise_rad)
    return moves[0] * cos + moves[1] * sin, moves[1] * cos - moves[0] * sin


def rotate_segments(path: Plane, clockwise_rad: Array) -> Plane:
    """Turn each segment of a path about its first point, keeping the path joined.

    `clockwise_rad[i]` is the angle for the move that ends at point i, so a segment is a run of
    equal angles. The path starts from the origin. This is equation 6 of Wu 2021 for all segments
    at once.
    """
    moves = path[0] - shift(path[0], 1), path[1] - shift(path[1], 1)
    return integrate(turn(moves, clockwise_rad))
