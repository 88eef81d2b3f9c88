"""Shifts, frames, running sums and sliding windows along the time axis."""

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from haapdr_jax.conventions import FRAME


def shift(values: Array, by: int, fill: float | bool = 0) -> Array:
    """Delay by `by` places, or advance if that is negative."""
    widths = [(by, -by, 0)] + [(0, 0, 0)] * (values.ndim - 1)
    if abs(by) >= len(values):
        return jnp.full_like(values, fill)
    return jax.lax.pad(values, jnp.asarray(fill, values.dtype), widths)


def frames(samples: Array) -> Array:
    """[time] as [frame, sample]."""
    return samples.reshape(-1, FRAME)


def frame_sum(samples: Array, weights: Array | None = None) -> Array:
    # As a product with a vector, which XLA runs much faster than a sum over a short axis.
    weights = jnp.ones(FRAME, samples.dtype) if weights is None else weights
    return jnp.dot(frames(samples), weights, precision="highest")


def frame_mean(samples: Array) -> Array:
    return frame_sum(samples) / FRAME


def frame_middle(samples: Array) -> Array:
    return jax.lax.slice_in_dim(samples, FRAME // 2 - 1, None, FRAME)


def per_sample(frame_values: Array) -> Array:
    return jnp.repeat(frame_values, FRAME)


def cumulative_sum(values: Array) -> Array:
    """As `jnp.cumsum`, but summed in order, so that padding cannot change the rounding."""

    def add(total: Array, value: Array) -> tuple[Array, Array]:
        return total + value, total + value

    return jax.lax.scan(add, jnp.zeros_like(values[0]), values)[1]


def hold(
    values: Array, present: Array, *, reverse: bool = False, initial: Array | float = 0
) -> Array:
    """At each place, the latest value that was present; with `reverse`, the next one."""

    def carry_on(held: Array, now: tuple[Array, Array]) -> tuple[Array, Array]:
        held = jnp.where(now[1], now[0], held)
        return held, held

    start = jnp.full_like(values[0], initial)
    return jax.lax.scan(carry_on, start, (values, present), reverse=reverse)[1]


def segment_total(values: Array, opens: Array) -> Array:
    """At each place, the sum over its whole segment. A new segment begins where `opens` is true."""

    def add(total: Array, now: tuple[Array, Array]) -> tuple[Array, Array]:
        total = jnp.where(now[1], 0, total) + now[0]
        return total, total

    so_far = jax.lax.scan(add, jnp.zeros_like(values[0]), (values, opens))[1]
    return hold(so_far, shift(opens, -1, True), reverse=True)


def run_total(values: Array, flags: Array) -> Array:
    """At each flagged place, the sum of the values over its whole run of flags; elsewhere 0."""
    return jnp.where(flags, segment_total(jnp.where(flags, values, 0), ~flags), 0)


def first(values: Array, present: Array) -> Array:
    """The first value that is present, or 0 if none is."""
    return hold(values, present, reverse=True)[0]


def masked_mean(values: Array, weights: Array) -> Array:
    weights = weights.astype(values.dtype)
    return (values * weights).sum() / jnp.maximum(weights.sum(), 1e-6)


def _sliding(values: Array, before: int, after: int, op: str, fill: float) -> Array:
    widths = [(before, after)] + [(0, 0)] * (values.ndim - 1)
    values = jnp.pad(values, widths, constant_values=jnp.asarray(fill, values.dtype))
    combine = getattr(jnp, op)
    # Doubling takes log2(width) passes where a plain window takes `width`.
    covered, width = 1, before + after + 1
    while covered < width:
        reach = min(covered, width - covered)
        values, covered = combine(values[:-reach], values[reach:]), covered + reach
    return values


def sliding_max(values: Array, before: int, after: int) -> Array:
    """The maximum from `before` places earlier to `after` places later, both included."""
    return _sliding(values, before, after, "maximum", -jnp.inf)


def sliding_any(flags: Array, before: int, after: int) -> Array:
    return _sliding(flags, before, after, "logical_or", False)


def sliding_sum(values: Array, before: int, after: int) -> Array:
    widths = [(before, after)] + [(0, 0)] * (values.ndim - 1)
    window = (before + after + 1,) + (1,) * (values.ndim - 1)
    return jax.lax.reduce_window(values, 0.0, jax.lax.add, window, (1,) * values.ndim, widths)


def sliding_mean(values: Array, weights: Array, before: int, after: int) -> Array:
    weights = weights.astype(values.dtype)
    total = sliding_sum(weights, before, after)
    return sliding_sum(values * weights, before, after) / jnp.maximum(total, 1e-6)


def sliding_range(values: Array, valid: Array, before: int, after: int) -> Array:
    """Maximum minus minimum of the valid values in each window, or 0 if it has none.

    On an unwrapped heading this is the heading range of Wu 2021, section 3.4.
    """
    highest = sliding_max(jnp.where(valid, values, -jnp.inf), before, after)
    lowest = -sliding_max(jnp.where(valid, -values, -jnp.inf), before, after)
    return jnp.where(highest >= lowest, highest - lowest, 0)


def max_ahead(values: Array, intervals: ArrayLike, longest: int) -> Array:
    """The maximum from each place to `intervals` places later, which may be traced."""
    remaining, covered = jnp.asarray(intervals).astype(int), 1
    while covered <= longest:
        reach = jnp.clip(remaining, 0, covered)
        padded = jnp.pad(values, (0, covered), constant_values=-jnp.inf)
        values = jnp.maximum(values, jax.lax.dynamic_slice_in_dim(padded, reach, len(values)))
        remaining, covered = remaining - reach, 2 * covered
    return values


def range_ahead(values: Array, valid: Array, intervals: ArrayLike, longest: int) -> Array:
    """`sliding_range` from each place on, over a number of intervals that may be traced."""
    highest = max_ahead(jnp.where(valid, values, -jnp.inf), intervals, longest)
    lowest = -max_ahead(jnp.where(valid, -values, -jnp.inf), intervals, longest)
    return jnp.where(highest >= lowest, highest - lowest, 0)
