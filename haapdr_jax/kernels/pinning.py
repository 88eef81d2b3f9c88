"""Corrections that bring a series onto the values that are known of it."""

import jax.numpy as jnp
from jax import Array

from haapdr_jax.kernels.angles import heading_of, unwrap
from haapdr_jax.kernels.paths import Plane
from haapdr_jax.kernels.scans import sequential_scan
from haapdr_jax.kernels.windows import first, hold, masked_mean

# The floor changes at this share of the way to the next, and so changes back only well after.
_LEVEL_THRESHOLD = 0.6
# Further from a level than this is a landing.
_LEVEL_REACH_M = 1.2
_EASING = 0.2


def latest_residual(values: Array, known: Array) -> Array:
    """Computes the correction that makes a series meet its latest known value.

    Args:
        values: The estimated series in any unit, [n].
        known: The known values in the same unit, with NaN elsewhere, [n].

    Returns:
        What to add to `values`, [n]. Before the first known value it is the correction there, and
        with no known value it is 0.
    """
    present = jnp.isfinite(known)
    residual = (jnp.where(present, known, 0) - values).astype(values.dtype)
    return hold(residual, present, initial=first(residual, present))


def spread_residual(values: Array, known: Array, *, angle: bool = False) -> Array:
    """Computes the correction that makes a series meet all its known values.

    The correction is interpolated linearly between known values, and is constant beyond them.

    Args:
        values: The estimated series in any unit, [n].
        known: The known values in the same unit, with NaN elsewhere, [n].
        angle: Whether the values are radians, so that the correction goes the shorter way round.

    Returns:
        What to add to `values`, [n].
    """
    present, earlier = jnp.isfinite(known), latest_residual(values, known)
    if angle:
        earlier = unwrap(earlier, jnp.ones_like(present)) + earlier[0]
    later = hold(earlier, present, reverse=True, initial=earlier[-1])
    place = jnp.arange(len(values), dtype=values.dtype)
    since, until = place - hold(place, present), hold(place, present, reverse=True) - place
    return earlier + (later - earlier) * since / jnp.maximum(since + jnp.maximum(until, 0), 1)


def best_rotation(path: Plane, known: Plane) -> tuple[Array, Array]:
    """Finds the rotation that best lays a path on known points.

    This is the orthogonal Procrustes problem in the plane, solved in closed form about the
    centroids.

    Args:
        path: The estimated east and north position in metres, both [n].
        known: The known east and north position in metres, with NaN elsewhere, both [n].

    Returns:
        The clockwise angle in radians, and the root mean square distance of the known points from
        their centroid in metres.
    """
    present = jnp.isfinite(known[0])
    cleaned = (jnp.where(present, part, 0) for part in (*path, *known))
    x, y, u, v = (part - masked_mean(part, present) for part in cleaned)
    angle_rad = heading_of(masked_mean(y * u - x * v, present), masked_mean(x * u + y * v, present))
    return angle_rad, jnp.sqrt(masked_mean(u * u + v * v, present) + 1e-12)


def settle_on_levels(z_m: Array, at_rest: Array, levels_m: Array) -> tuple[Array, Array]:
    """Eases the height onto the nearest known floor while the walker is not climbing.

    What the easing adds is kept, so the barometer's error does not add up from floor to floor. The
    floor changes with hysteresis. The method is our own.

    Args:
        z_m: The estimated height, [frame].
        at_rest: Whether the height may settle in each frame, [frame].
        levels_m: The floors' heights in rising order, [level], with NaN as padding at the end.

    Returns:
        The settled height in metres, and the index of its floor in `levels_m`, both [frame].
    """
    levels_m = jnp.where(jnp.isfinite(levels_m), levels_m, 1e6).astype(z_m.dtype)
    # A GPU's kernel can reduce a table whose length is a power of two, but cannot index one.
    spare = 2 ** (len(levels_m) - 1).bit_length() - len(levels_m)
    table_m = jnp.pad(levels_m, (0, spare), constant_values=1e6)

    def nearest(height_m: Array) -> Array:
        apart_m = abs(table_m - height_m)
        return jnp.where(apart_m > apart_m.min(), 1e6, table_m).min()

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
        return (level_m, added_m), state

    start = nearest(z_m[0]), jnp.zeros_like(z_m[0])
    # Any output but the state would need `nearest` of all frames at once, of which XLA makes a GPU
    # kernel that takes over eight minutes to compile. So one more step gives the last state.
    inputs = jnp.pad(z_m, (0, 1)), jnp.pad(at_rest, (0, 1))
    level_m, added_m = sequential_scan(advance, start, inputs)
    return z_m + added_m[1:], jnp.searchsorted(levels_m, level_m[1:], method="compare_all")
