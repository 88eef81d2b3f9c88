"""Height stages: metres above the start, and the floor."""

import jax.numpy as jnp
from jax import Array

from haapdr_jax.conventions import FRAME_S
from haapdr_jax.kernels import height
from haapdr_jax.kernels.windows import cumulative_sum, sliding_any
from haapdr_jax.pipeline.walk import Height, Walk


def pressure_height(walk: Walk) -> tuple[Array, Array]:
    """The barometer's height with its drift, and the frames that have one."""
    present = walk.sensors.has_pressure
    return height.pressure_height(walk.sensors.pressure_hpa, present), present


def _climbs(walk: Walk) -> tuple[Array, Array]:
    params = walk.params["barometer"]
    raw_m, present = walk.once(pressure_height)
    return height.remove_drift(
        raw_m, present, params["least_speed"], params["least_climb_m"], 1 / FRAME_S
    )


def _with_floors(walk: Walk, z_m: Array, climbing: Array) -> Height:
    settled = ~sliding_any(climbing, 10, 0)
    return Height(z_m, height.floors(z_m, settled, walk.params["barometer"]["storey_m"]))


def barometer(walk: Walk) -> Height:
    z_m, climbing = walk.once(_climbs)
    return _with_floors(walk, z_m, climbing > 0.5)


def stairs(walk: Walk) -> Height:
    """Height rises step by step: by the barometer's total, or without one by the usual riser."""
    z_m, climbing = walk.once(_climbs)
    steps = walk.steps.weight * (1 * walk.doing("stairs_up") - 1 * walk.doing("stairs_down"))
    measured = walk.sensors.has_pressure.any()
    z_m = jnp.where(
        measured,
        height.climb_by_steps(z_m, climbing > 0, steps),
        cumulative_sum(steps) * walk.params["stairs"]["riser_m"],
    )
    return _with_floors(
        walk, z_m, jnp.where(measured, climbing > 0.5, sliding_any(steps != 0, 15, 0))
    )
