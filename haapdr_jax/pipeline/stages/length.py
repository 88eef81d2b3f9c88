"""Length stages: metres per step."""

import jax.numpy as jnp
from jax import Array

from haapdr_jax.kernels import lengths
from haapdr_jax.kernels.windows import frame_sum
from haapdr_jax.pipeline.stages.steps import bounce
from haapdr_jax.pipeline.walk import Walk


def weinberg(walk: Walk) -> Array:
    at_step = walk.steps.at_sample
    rise = lengths.rise_since_step(walk.once(bounce), walk.sensors.valid, at_step)
    return lengths.weinberg(frame_sum(jnp.where(at_step, rise, 0)), walk.params["weinberg"]["k"])
