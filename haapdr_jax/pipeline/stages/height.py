"""Height stages: metres above the start, and the floor."""

import jax
import jax.numpy as jnp
from jax import Array

from haapdr_jax.conventions import FRAME_S
from haapdr_jax.kernels import height, levels, pinning
from haapdr_jax.kernels.sliding import sliding_any, sliding_range
from haapdr_jax.kernels.windows import cumulative_sum, hold, shift
from haapdr_jax.pipeline.observations import barometer_reading, pressure_height, with_barometer
from haapdr_jax.pipeline.parameters import Block, positive
from haapdr_jax.pipeline.record import stage
from haapdr_jax.pipeline.results import Height
from haapdr_jax.pipeline.stages.length import STAIRS
from haapdr_jax.pipeline.walk import Walk

BAROMETER = Block(
    "barometer",
    least_speed=positive(0.06, "m/s; slower changes of height are taken for weather"),
    least_climb_m=positive(1.3, "smaller ones are taken for draughts"),
    storey_m=positive(3.6, "usual height from one floor to the next"),
)


_RESTING_M_S = 0.05
_IGNORED_REACH = 25
_LEAP_M = 1.0
# In frames: for so long before and after a ride, a walker at rest may be sitting in the vehicle.
_BOARDING = 50


def pressure_ignored(walk: Walk) -> Array:
    """The frames around which the barometer showed a climb that the walker did not make."""
    afoot = walk.valid & ~walk.doing("vehicle")
    ignored_m = sliding_range(walk.once(barometer_reading)[1], afoot, _IGNORED_REACH)
    return afoot & (ignored_m > walk.params["barometer"]["least_climb_m"])


def _climbs(walk: Walk) -> tuple[Array, Array]:
    return _without_drift(walk, *walk.once(pressure_height))


def _without_drift(walk: Walk, raw_m: Array, present: Array) -> tuple[Array, Array]:
    params = walk.params["barometer"]
    limits = params["least_speed"], params["least_climb_m"]
    return with_barometer(walk, lambda: height.remove_drift(raw_m, present, *limits, 1 / FRAME_S))


def _with_floors(walk: Walk, z_m: Array, climbing: Array) -> Height:
    # A climb made during a gap arrives in one frame.
    climbing |= abs(z_m - shift(z_m, 1)) > _LEAP_M
    valid, storey_m = walk.valid, walk.params["barometer"]["storey_m"]

    def on_levels() -> Height:
        level_m, found = levels.find_levels(z_m, climbing, valid)
        return Height(level_m, levels.floors(level_m, valid & ~climbing, found, storey_m))

    # Most walks stay on one floor, and then there is nothing to search for.
    flat = Height(z_m, jnp.zeros(len(z_m), jnp.int32))
    result: Height = jax.lax.cond((z_m != 0).any(), on_levels, lambda: flat)
    return result


@stage("height", BAROMETER)
def barometer(walk: Walk) -> Height:
    """Height from air pressure, without the drift that weather causes."""
    z_m, climbing = walk.once(_climbs)
    return _with_floors(walk, z_m, climbing > 0.5)


@stage("height", BAROMETER, needs=["recogniser"], replaces="barometer")
def on_foot(walk: Walk) -> Height:
    """As `barometer`, without what hills, tunnels and closing doors do to the air in a ride."""
    raw_m, present = walk.once(pressure_height)
    riding = walk.valid & walk.doing("vehicle")
    aboard = riding | (sliding_any(riding, _BOARDING, _BOARDING) & walk.doing("still", "handling"))
    # What changed during a gap arrives with the first reading after it.
    aboard |= shift(hold(aboard, present & walk.valid), 1)
    ridden_m = cumulative_sum(jnp.where(aboard, raw_m - shift(raw_m, 1), 0))
    z_m, climbing = _without_drift(walk, raw_m - ridden_m, present)
    return _with_floors(walk, z_m, climbing > 0.5)


@stage("height", BAROMETER, STAIRS)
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


def with_known(walk: Walk) -> Height:
    """The height stage's result, brought onto the known heights, floors and levels."""
    (z_m, floor), known = walk.height, walk.known
    if known is None:
        return Height(z_m, floor)
    z_m += pinning.spread_residual(z_m, known.z_m)
    floor += pinning.latest_residual(floor, known.floor)
    if known.floor_heights_m is None or known.lowest_floor is None:
        return Height(z_m, floor)
    # Looking only back lets a walk that ends soon after a climb settle too.
    at_rest = ~sliding_any(abs(jnp.diff(z_m, prepend=z_m[:1])) > _RESTING_M_S * FRAME_S, 5, 0)
    settled_m, level = pinning.settle_on_levels(z_m, at_rest, known.floor_heights_m)
    settled_m += pinning.spread_residual(settled_m, known.z_m)
    level += jnp.nan_to_num(known.lowest_floor).astype(level.dtype)
    given = jnp.isfinite(known.floor_heights_m[0])
    return Height(jnp.where(given, settled_m, z_m), jnp.where(given, level, floor))
