"""Correction stages: what doors do to the moves, and how turns rotate them."""

import jax.numpy as jnp
from jax import Array

from haapdr_jax.kernels.corrections import pass_doors, square_turns
from haapdr_jax.kernels.paths import Moves
from haapdr_jax.pipeline.walk import Walk


def no_doors(walk: Walk) -> Array:
    return jnp.zeros_like(walk.valid)


def steps_as_they_are(walk: Walk) -> Moves:
    return Moves(walk.length_m, walk.direction_rad)


def passage(walk: Walk) -> Moves:
    return pass_doors(steps_as_they_are(walk), walk.doors, walk.params["passage"]["length_m"])


def no_rotation(walk: Walk) -> Array:
    return jnp.zeros_like(walk.direction_rad)


def rotation(walk: Walk) -> Array:
    moves = Moves(walk.moves.length_m, walk.moves.heading_rad + walk.heading.offset_rad)
    return square_turns(moves, walk.turns, walk.valid, ~walk.doing("lateral"))
