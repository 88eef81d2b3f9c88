"""Height stages: metres above the start, and the floor."""

from jax import Array

from haapdr_jax.conventions import FRAME_S
from haapdr_jax.kernels import height
from haapdr_jax.kernels.windows import sliding_any
from haapdr_jax.pipeline.walk import Height, Walk


def pressure_height(walk: Walk) -> tuple[Array, Array]:
    """The barometer's height with its drift, and the frames that have one."""
    present = walk.sensors.has_pressure
    return height.pressure_height(walk.sensors.pressure_hpa, present), present


def barometer(walk: Walk) -> Height:
    params = walk.params["barometer"]
    raw_m, present = walk.once(pressure_height)
    z_m, climbing = height.remove_drift(
        raw_m, present, params["least_speed"], params["least_climb_m"], 1 / FRAME_S
    )
    settled = ~sliding_any(climbing > 0.5, 10, 0)
    return Height(z_m, height.floors(z_m, settled, params["storey_m"]))
