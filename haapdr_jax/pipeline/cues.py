"""What a map can be matched against, besides the moves themselves."""

import jax
import jax.numpy as jnp
from jax import Array

from haapdr_jax.conventions import ACTIVITIES
from haapdr_jax.kernels.compass import is_plausible
from haapdr_jax.kernels.paths import rotate_segments
from haapdr_jax.kernels.windows import sliding_mean
from haapdr_jax.pipeline.outputs import Cues
from haapdr_jax.pipeline.walk import Walk


def find_cues(walk: Walk) -> Cues:
    usable = walk.sensors.has_mag & walk.valid & is_plausible(walk.mag_level)
    east, north, up = walk.mag_level
    level_heading_rad = walk.moves.heading_rad + walk.facing_level_rad - walk.facing_rad
    right, ahead, up = (
        jnp.where(usable, sliding_mean(part, usable, 1, 1), jnp.nan)
        for part in (*rotate_segments((east, north), -level_heading_rad), up)
    )
    probability = walk.recognition.probability
    if probability is None:
        probability = jax.nn.one_hot(walk.recognition.activity, len(ACTIVITIES), dtype=up.dtype)

    def any_of(*words: str) -> Array:
        member = jnp.array([any(word in name for word in words) for name in ACTIVITIES])
        return jnp.where(member & walk.valid[:, None], probability, 0).sum(1)

    return Cues(
        right,
        ahead,
        up,
        stairs=any_of("stairs", "escalator", "ramp"),
        lift=any_of("lift"),
        upward=any_of("_up") - any_of("_down"),
    )
