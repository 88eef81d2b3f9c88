"""Bring a series onto the values that are known of it. NaN is "not known"."""

import jax
import jax.numpy as jnp
from jax import Array

from haapdr_jax.kernels.angles import heading_of, unwrap
from haapdr_jax.kernels.paths import Plane
from haapdr_jax.kernels.windows import first, hold, masked_mean

# The floor changes at this share of the way to the next, and so changes back only well after.
_LEVEL_THRESHOLD = 0.6
# Further from a level than this is a landing.
_LEVEL_REACH_M = 1.2
_EASING = 0.2


def latest_residual(values: Array, known: Array) -> Array:
    """What to add to meet the latest known value, or before that the first; 0 if there is none."""
    present = jnp.isfinite(known)
    residual = (jnp.where(present, known, 0) - values).astype(values.dtype)
    return hold(residual, present, initial=first(residual, present))


def spread_residual(values: Array, known: Array, *, angle: bool = False) -> Array:
    """What to add to meet every known value, changing evenly from one to the next."""
    present, earlier = jnp.isfinite(known), latest_residual(values, known)
    if angle:
        earlier = unwrap(earlier, jnp.ones_like(present)) + earlier[0]
    later = hold(earlier, present, reverse=True, initial=earlier[-1])
    place = jnp.arange(len(values), dtype=values.dtype)
    since, until = place - hold(place, present), hold(place, present, reverse=True) - place
    return earlier + (later - earlier) * since / jnp.maximum(since + jnp.maximum(until, 0), 1)


def best_rotation(path: Plane, known: Plane) -> tuple[Array, Array]:
    """The clockwise angle that best lays a path on known points, and their spread in metres."""
    present = jnp.isfinite(known[0])
    cleaned = (jnp.where(present, part, 0) for part in (*path, *known))
    x, y, u, v = (part - masked_mean(part, present) for part in cleaned)
    angle_rad = heading_of(masked_mean(y * u - x * v, present), masked_mean(x * u + y * v, present))
    return angle_rad, jnp.sqrt(masked_mean(u * u + v * v, present) + 1e-12)


def settle_on_levels(z_m: Array, at_rest: Array, levels_m: Array) -> tuple[Array, Array]:
    """Height that eases onto a nearby level while `at_rest`, and the place of its level.

    What easing adds is kept, so the barometer's error does not add up from floor to floor. NaN
    levels are padding.
    """
    levels_m = jnp.where(jnp.isfinite(levels_m), levels_m, 1e6).astype(z_m.dtype)

    def nearest(height_m: Array) -> Array:
        return levels_m[jnp.argmin(abs(levels_m - height_m))]

    def advance(
        state: tuple[Array, Array], now: tuple[Array, Array]
    ) -> tuple[tuple[Array, Array], tuple[Array, Array]]:
        level_m, added_m = state
        height_m = now[0] + added_m
        other_m = nearest(height_m)
        crossed = abs(height_m - level_m) > _LEVEL_THRESHOLD * abs(other_m - level_m)
        level_m = jnp.where(crossed, other_m, level_m)
        settles = now[1] & (abs(level_m - height_m) < _LEVEL_REACH_M)
        added_m += settles * _EASING * (level_m - height_m)
        return (level_m, added_m), (now[0] + added_m, level_m)

    start = nearest(z_m[0]), jnp.zeros_like(z_m[0])
    settled_m, level_m = jax.lax.scan(advance, start, (z_m, at_rest))[1]
    return settled_m, jnp.searchsorted(levels_m, level_m, method="compare_all")
