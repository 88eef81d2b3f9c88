"""Length stages: metres per step."""

import jax.numpy as jnp
from jax import Array

from haapdr_jax.kernels import lengths
from haapdr_jax.pipeline.walk import Walk


def weinberg(walk: Walk) -> Array:
    return walk.steps.weight * lengths.weinberg(walk.steps.rise, walk.params["weinberg"]["k"])


def activity(walk: Walk) -> Array:
    """Wu 2021's equation 3: Weinberg's length times λ of the activity, or the tread on stairs."""
    params = walk.params["activity"]
    factor = jnp.where(walk.doing("lateral"), params["lambda_lateral"], params["lambda_walk"])
    factor = jnp.where(walk.doing("still", "handling", "stepping"), 0, factor)
    swing = lengths.range_during_step(walk.attitude.acc_vertical, walk.steps.weight > 0.5)
    level_m = factor * lengths.weinberg(swing, params["k"])
    return walk.steps.weight * jnp.where(
        walk.doing("stairs_up", "stairs_down"), walk.params["stairs"]["tread_m"], level_m
    )
