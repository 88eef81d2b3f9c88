"""The position stage whose uncertainty comes from the estimate of this very walk."""

from collections.abc import Mapping
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from haapdr_jax.conventions import FRAME_S
from haapdr_jax.kernels.position_solver import Doubt
from haapdr_jax.kernels.windows import segment_total
from haapdr_jax.pipeline.parameters import Block, positive
from haapdr_jax.pipeline.record import stage
from haapdr_jax.pipeline.results import Position
from haapdr_jax.pipeline.stages import position, velocity
from haapdr_jax.pipeline.walk import Walk

DOUBT = Block(
    "doubt",
    "what adds to uncertainty.lasting and uncertainty.step_m",
    direction=positive(0.7, "factor on the smoother's error of direction"),
    scale=positive(0.7, "and on its error of scale"),
    heading=positive(0.7, "and on the heading stage's error"),
    unaided=positive(0.15, "share of every move that is wrong, where there is no gyroscope"),
    step_m=positive(3.0, "independent error over a metre, for each unit of the error of scale"),
)

# A vehicle keeps its course for about this long.
_COURSE_S = 300.0


class Errors(NamedTuple):
    """What tells how wrong a walk is: [frame]."""

    direction_rad: Array
    scale: Array
    heading_rad: Array
    unaided: Array


def errors(walk: Walk) -> Errors:
    found, sigma_rad = walk.once(velocity.smoothed), walk.heading.sigma_rad
    heading_rad = jnp.zeros_like(walk.length_m) if sigma_rad is None else sigma_rad
    return Errors(found.direction_sigma_rad, found.scale_sigma, heading_rad, ~walk.sensors.has_gyr)


def doubt_of(seen: Errors, unseen_m2: Array, params: Mapping[str, Array]) -> Doubt:
    lasting = (
        (params["direction"] * seen.direction_rad) ** 2
        + (params["scale"] * seen.scale) ** 2
        + (params["heading"] * seen.heading_rad) ** 2
        + params["unaided"] ** 2 * seen.unaided
    )
    return Doubt(lasting, (params["step_m"] * seen.scale) ** 2, unseen_m2)


@stage(
    "position",
    position.UNCERTAINTY,
    DOUBT,
    *velocity.BLOCKS,
    name="gait",
    model="gait",
    replaces="solver",
)
def doubted(walk: Walk) -> Position:
    """As `solver`, but wide while the direction or the stride is unsure, and in a vehicle."""
    riding = walk.doing("vehicle")
    # A long stop may part a ride in two, but the vehicle keeps its course.
    ride_s = (
        segment_total(jnp.full_like(walk.length_m, FRAME_S) * riding, walk.length_m > 0) * riding
    )
    unseen_m2 = (
        walk.params["vehicle"]["speed_m_s"] ** 2 * jnp.minimum(ride_s, 2 * _COURSE_S) * FRAME_S
    )
    return position.solved(walk, doubt_of(errors(walk), unseen_m2, walk.params["doubt"]))
