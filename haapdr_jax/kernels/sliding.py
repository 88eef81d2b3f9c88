"""Sums, means and extremes over a window that slides along the time axis."""

import math
from functools import reduce
from operator import add

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from haapdr_jax.kernels.compiler_hints import stored

_FEW_TERMS = 11


def _sliding(values: Array, before: int, after: int, op: str, fill: float) -> Array:
    widths = [(before, after)] + [(0, 0)] * (values.ndim - 1)
    values = stored(jnp.pad(values, widths, constant_values=jnp.asarray(fill, values.dtype)))
    combine = getattr(jnp, op)
    # Doubling takes log2(width) passes where a plain window takes `width`.
    covered, width = 1, before + after + 1
    while covered < width:
        reach = min(covered, width - covered)
        values, covered = combine(values[:-reach], values[reach:]), covered + reach
    return stored(values)


def sliding_max(values: Array, before: int, after: int) -> Array:
    """Computes the maximum over a sliding window.

    Args:
        values: The series as floats, [n, ...].
        before: How many earlier elements the window holds, as a Python integer.
        after: How many later elements it holds, as a Python integer.

    Returns:
        The maximum around each element, of the same shape. The window is shorter at the ends.

    Examples:
        >>> import jax.numpy as jnp
        >>> from haapdr_jax.kernels import sliding_max
        >>> sliding_max(jnp.array([1.0, 5.0, 2.0, 3.0]), before=1, after=0).tolist()
        [1.0, 5.0, 5.0, 3.0]
    """
    return _sliding(values, before, after, "maximum", -jnp.inf)


def sliding_range(values: Array, valid: Array, reach: int) -> Array:
    """Computes the maximum minus the minimum over a centred sliding window.

    Args:
        values: The series, [n].
        valid: Whether each element counts, [n].
        reach: How many elements the window holds on either side.

    Returns:
        The range around each element, [n], or 0 where no element counts.
    """
    highest, negated_lowest = (
        sliding_max(jnp.where(valid, part, -jnp.inf), reach, reach) for part in (values, -values)
    )
    return jnp.maximum(highest + negated_lowest, 0)


def sliding_any(flags: Array, before: int, after: int) -> Array:
    """Tests whether any flag is set in a sliding window.

    Args:
        flags: Booleans, [n, ...].
        before: How many earlier elements the window holds.
        after: How many later elements it holds.

    Returns:
        Whether a flag is set around each element, of the same shape.
    """
    return _sliding(flags, before, after, "logical_or", False)


def sliding_sum(values: Array, before: int, after: int) -> Array:
    """Computes the sum over a sliding window.

    Args:
        values: The series, [n, ...], which counts as 0 beyond its ends.
        before: How many earlier elements the window holds.
        after: How many later elements it holds.

    Returns:
        The sum around each element, of the same shape.
    """
    width, length = before + after + 1, len(values)
    wide = stored(jnp.pad(values, [(before, after)] + [(0, 0)] * (values.ndim - 1)))
    # Whole blocks first, then the rest: about twice the root of the width in additions.
    block = math.isqrt(width) if width > _FEW_TERMS else width
    sums = stored(reduce(add, (wide[at : len(wide) - block + 1 + at] for at in range(block))))
    whole = width - width % block
    terms = [sums[at : at + length] for at in range(0, whole, block)]
    return stored(reduce(add, terms + [wide[at : at + length] for at in range(whole, width)]))


def sliding_mean(values: Array, weights: Array, before: int, after: int) -> Array:
    """Computes the weighted mean over a sliding window.

    Args:
        values: The series as floats, [n]. NaN spreads even where its weight is 0, so replace it
            first.
        weights: The weight of each element, as numbers or booleans, [n].
        before: How many earlier elements the window holds, as a Python integer.
        after: How many later elements it holds, as a Python integer.

    Returns:
        The mean around each element, [n], or 0 where all weights are 0. The window is shorter at
        the ends.

    Examples:
        >>> import jax.numpy as jnp
        >>> from haapdr_jax.kernels import sliding_mean
        >>> values, valid = jnp.array([1.0, 99.0, 3.0]), jnp.array([True, False, True])
        >>> sliding_mean(values, valid, before=1, after=1).tolist()
        [1.0, 2.0, 3.0]
    """
    weights = weights.astype(values.dtype)
    total = sliding_sum(weights, before, after)
    return sliding_sum(values * weights, before, after) / jnp.maximum(total, 1e-6)


def max_ahead(values: Array, intervals: ArrayLike, longest: int) -> Array:
    """Computes the maximum over a window that starts at each element and has a traced length.

    Args:
        values: The series, [n].
        intervals: How many later elements the window holds, a scalar that may be traced.
        longest: The most that `intervals` can be, as a Python integer.

    Returns:
        The maximum of each window, [n].
    """

    # A loop compiles once, where its few passes written out would each compile anew.
    def widen(so_far: Array, covered: Array) -> tuple[Array, None]:
        reach = jnp.clip(jnp.asarray(intervals).astype(int) + 1 - covered, 0, covered)
        padded = jnp.pad(so_far, (0, longest), constant_values=-jnp.inf)
        return jnp.maximum(so_far, jax.lax.dynamic_slice_in_dim(padded, reach, len(values))), None

    return jax.lax.scan(widen, values, 2 ** jnp.arange(longest.bit_length()))[0]


def range_ahead(values: Array, valid: Array, intervals: ArrayLike, longest: int) -> Array:
    """Computes the maximum minus the minimum over the windows of `max_ahead`.

    On an unwrapped heading, this is the heading range of Wu 2021, section 3.4.

    Args:
        values: The series, [n].
        valid: Whether each element counts, [n].
        intervals: How many later elements the window holds, a scalar that may be traced.
        longest: The most that `intervals` can be, as a Python integer.

    Returns:
        The range of each window, [n], or 0 where no element counts.
    """
    highest = max_ahead(jnp.where(valid, values, -jnp.inf), intervals, longest)
    lowest = -max_ahead(jnp.where(valid, -values, -jnp.inf), intervals, longest)
    return jnp.where(highest >= lowest, highest - lowest, 0)
