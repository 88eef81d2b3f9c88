"""Turn stages: where the walker turned by a right angle or about."""

import jax.numpy as jnp

from haapdr_jax.conventions import FRAME_S
from haapdr_jax.kernels.turns import Turns, find_turns, without_swings
from haapdr_jax.pipeline.walk import Walk


def none(walk: Walk) -> Turns:
    return Turns(jnp.zeros_like(walk.sensors.pressure_hpa), jnp.zeros(len(walk.valid), int))


def heading_range(walk: Walk) -> Turns:
    """Wu 2021's detector. The swing round a door is no turn, but a net change made there is."""
    params = walk.params["heading_range"]
    return find_turns(
        without_swings(walk.facing_rad, walk.doors),
        walk.valid,
        jnp.floor(params["window_s"] / FRAME_S + 0.501),
        jnp.radians(params["least_deg"]),
        jnp.radians(params["about_turn_deg"]),
    )
