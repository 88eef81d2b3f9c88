"""Length stages: metres per step."""

from jax import Array

from haapdr_jax.kernels import lengths
from haapdr_jax.pipeline.walk import Walk


def weinberg(walk: Walk) -> Array:
    return lengths.weinberg(walk.steps.rise, walk.params["weinberg"]["k"])
