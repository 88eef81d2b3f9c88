"""Length stages: metres per step."""

import jax.numpy as jnp
from jax import Array

from haapdr_jax.kernels import lengths
from haapdr_jax.pipeline.parameters import Block, positive
from haapdr_jax.pipeline.record import stage
from haapdr_jax.pipeline.walk import Walk

WEINBERG = Block(
    "weinberg",
    k=positive(
        0.4,
        "step length in metres over the fourth root of the acceleration's range",
        plausible=(0.15, 1.0),
    ),
)

ACTIVITY = Block(
    "activity",
    "Wu 2021, equation 3",
    k=positive(
        0.34, "Weinberg's constant, on unfiltered vertical acceleration", plausible=(0.12, 0.9)
    ),
    lambda_walk=positive(1.0, "its factor in normal walking", plausible=(0.4, 2.5)),
    # Without a spread, a few steps that were mistaken for lateral would drive it to nothing.
    lambda_lateral=positive(1.0, "and walking sideways", plausible=(0.2, 2.5), spread=0.2),
)

STAIRS = Block(
    "stairs",
    tread_m=positive(0.3, "length of a step on stairs", plausible=(0.1, 1.0)),
    riser_m=positive(0.17, "its height, where there is no barometer"),
)


@stage("length", WEINBERG, free=["weinberg.k"])
def weinberg(walk: Walk) -> Array:
    """Weinberg's length: a constant times the fourth root of the step's bounce."""
    return walk.steps.weight * lengths.weinberg(walk.steps.rise, walk.params["weinberg"]["k"])


@stage("length", ACTIVITY, STAIRS, free=["activity.lambda_*"])
def activity(walk: Walk) -> Array:
    """Wu 2021's equation 3: Weinberg's length times λ of the activity, or the tread on stairs."""
    return by_activity(walk, walk.attitude.acc_vertical)


def by_activity(walk: Walk, upward_m_s2: Array) -> Array:
    """Wu 2021's equation 3 on this acceleration, which is [time]."""
    params = walk.params["activity"]
    factor = jnp.where(walk.doing("lateral"), params["lambda_lateral"], params["lambda_walk"])
    factor = jnp.where(walk.doing("still", "handling", "stepping"), 0, factor)
    swing = lengths.range_during_step(upward_m_s2, walk.steps.weight > 0.5)
    level_m = factor * lengths.weinberg(swing, params["k"])
    return walk.steps.weight * jnp.where(
        walk.doing("stairs_up", "stairs_down"), walk.params["stairs"]["tread_m"], level_m
    )
