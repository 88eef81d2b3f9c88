"""From step lengths and headings to positions, and rotation of parts of a path."""

from typing import NamedTuple

from jax import Array

from haapdr_jax.kernels.angles import sin_cos
from haapdr_jax.kernels.sliding import sliding_mean
from haapdr_jax.kernels.windows import cumulative_sum

Plane = tuple[Array, Array]
"""East and north."""


class Moves(NamedTuple):
    """How far and which way the walker goes in each frame.

    Attributes:
        length_m: The distance covered, [frame].
        heading_rad: The direction of travel, clockwise from y, [frame].

    Examples:
        A `door_correction` stage returns it. This one stands still at every door.

        >>> from haapdr_jax.stages import Moves
        >>> def pause_at_doors(walk):
        ...     return Moves(walk.length_m * ~walk.doors, walk.direction_rad)
    """

    length_m: Array
    heading_rad: Array


# A step takes about 0.6 s: its own frame and the two before.
_FRAMES_BEFORE_STEP = 2


def step_heading(heading_rad: Array, valid: Array) -> Array:
    """Averages a heading over the step that ends in each frame.

    A step is taken to last 0.6 s, which is its own frame and the two before.

    Args:
        heading_rad: The unwrapped heading, [frame], without NaN.
        valid: Whether each frame counts, [frame].

    Returns:
        The mean heading in radians, [frame], or 0 where none of the three frames counts.

    Examples:
        >>> import jax.numpy as jnp
        >>> from haapdr_jax.kernels import step_heading
        >>> step_heading(jnp.array([0.0, 1.0, 2.0, 3.0]), jnp.ones(4, bool)).round(1).tolist()
        [0.0, 0.5, 1.0, 2.0]
    """
    return sliding_mean(heading_rad, valid, _FRAMES_BEFORE_STEP, 0)


def displacements(length_m: Array, heading_rad: Array) -> Plane:
    """Resolves moves into their east and north components.

    These are the terms that dead reckoning adds up, in Wang 2018, equation 3.

    Args:
        length_m: The length of each move, of any shape.
        heading_rad: The heading of each move, clockwise from y, of the same shape.

    Returns:
        The east and the north components in metres.

    Examples:
        >>> import jax.numpy as jnp
        >>> from haapdr_jax.kernels import displacements
        >>> east_m, north_m = displacements(jnp.array(2.0), jnp.radians(30.0))
        >>> round(float(east_m), 2), round(float(north_m), 2)
        (1.0, 1.73)
    """
    east, north = sin_cos(heading_rad)
    return length_m * east, length_m * north


def integrate(moves: Plane) -> Plane:
    """Adds moves up to a path, as in Wang 2018, equation 3.

    Args:
        moves: The east and north components of each move in metres, both [frame].

    Returns:
        The east and north position after each move in metres from the start, both [frame].
    """
    return cumulative_sum(moves[0]), cumulative_sum(moves[1])


def rotate_segments(moves: Plane, clockwise_rad: Array) -> Plane:
    """Turns each move by its own angle.

    A run of equal angles is a segment of the path. Once the moves are integrated, the segment has
    turned about its first point and carried the rest along. This is equation 6 of Wu 2021, for all
    segments at once and with the angle counted clockwise.

    Args:
        moves: The east and north components of each move in metres, both [frame].
        clockwise_rad: The angle for each move, [frame].

    Returns:
        The east and north components of the turned moves.
    """
    sin, cos = sin_cos(clockwise_rad)
    return moves[0] * cos + moves[1] * sin, moves[1] * cos - moves[0] * sin
