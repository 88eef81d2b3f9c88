"""Bring a series onto the values that are known of it. NaN is "not known"."""

import jax.numpy as jnp
from jax import Array

from haapdr_jax.kernels.angles import heading_of, unwrap
from haapdr_jax.kernels.paths import Plane
from haapdr_jax.kernels.windows import first, hold, masked_mean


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
