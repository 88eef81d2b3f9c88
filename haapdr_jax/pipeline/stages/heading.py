"""Heading stages: where north lies."""

import jax.numpy as jnp

from haapdr_jax.conventions import FRAME_S
from haapdr_jax.kernels.compass import is_plausible, north_offset
from haapdr_jax.kernels.windows import first, hold, masked_mean, sliding_any
from haapdr_jax.pipeline.walk import Heading, Walk

# Without a gyroscope the compass has to follow every turn itself.
_COMPASS_TIME_UNAIDED_S = 0.4


def gyroscope(walk: Walk) -> Heading:
    """Ignore the compass: y is the first walking direction."""
    start_rad = first(walk.direction_rad, walk.steps.weight * walk.length_m > 0)
    return Heading(jnp.full_like(walk.direction_rad, -start_rad), jnp.asarray(False))


def compass(walk: Walk) -> Heading:
    """The gyroscope's heading, turned onto the compass as averaged over many seconds."""
    plausible = is_plausible(walk.mag_level)
    usable = masked_mean(plausible.astype(jnp.float32), walk.sensors.has_mag) > 0.5
    time_s = jnp.where(
        walk.has_gyroscope, walk.params["compass"]["time_s"], _COMPASS_TIME_UNAIDED_S
    )
    offset_rad = north_offset(walk.mag_level, plausible, walk.valid, time_s / FRAME_S)
    offset_rad += walk.facing_level_rad - walk.facing_rad
    # Far from any reading, keep the offset of the nearest earlier one, or else of the first.
    near = walk.valid & sliding_any(plausible, 5, 0)
    offset_rad = hold(offset_rad, near, initial=first(offset_rad, near))
    return Heading(jnp.where(usable, offset_rad, gyroscope(walk).offset_rad), usable)
