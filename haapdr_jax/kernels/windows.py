"""Cuts the time axis into frames and segments, and shifts, sums and holds along it."""

from operator import add

import jax
import jax.numpy as jnp
from jax import Array

from haapdr_jax.conventions import FRAME
from haapdr_jax.kernels.compiler_hints import fold, stored
from haapdr_jax.kernels.scans import associative_scan

_Flagged = tuple[Array, Array]


def shift(values: Array, by: int, fill: float | bool = 0, *, axis: int = 0) -> Array:
    """Delays or advances a series, and fills the elements that become free.

    Args:
        values: The series, [n, ...].
        by: The number of elements to delay by, as a Python integer. A negative number advances.
        fill: The value of the elements that become free.
        axis: The axis of time.

    Returns:
        The shifted series, of the same shape and type.

    Examples:
        >>> import jax.numpy as jnp
        >>> from haapdr_jax.kernels import shift
        >>> shift(jnp.array([1, 2, 3]), 1).tolist()
        [0, 1, 2]
    """
    widths = [(0, 0, 0)] * values.ndim
    widths[axis] = by, -by, 0
    if abs(by) >= values.shape[axis]:
        return jnp.full_like(values, fill)
    return jax.lax.pad(values, jnp.asarray(fill, values.dtype), widths)


def frames(samples: Array) -> Array:
    """Splits a signal into frames of 10 samples, which last 0.2 s each.

    Args:
        samples: The signal, [time], in whole frames.

    Returns:
        The same values with a row for each frame, [frame, 10].

    Examples:
        >>> import jax.numpy as jnp
        >>> from haapdr_jax.kernels import split_into_frames
        >>> split_into_frames(jnp.arange(30.0)).max(1).tolist()
        [9.0, 19.0, 29.0]
    """
    return samples.reshape(-1, FRAME)


def frame_sum(samples: Array, weights: Array | None = None) -> Array:
    """Sums the 10 samples of each frame.

    Args:
        samples: The signal, [time], in whole frames. It must hold numbers, not booleans.
        weights: A factor for each sample of a frame, [10]. By default all count once.

    Returns:
        The sums, [frame]. A frame that holds a NaN gives NaN.

    Examples:
        >>> import jax.numpy as jnp
        >>> from haapdr_jax.kernels import frame_sum
        >>> frame_sum(jnp.arange(30.0)).tolist()
        [45.0, 145.0, 245.0]
    """
    return stored(fold(frames(samples) if weights is None else frames(samples) * weights, axis=1))


def frame_mean(samples: Array) -> Array:
    """Averages the 10 samples of each frame.

    Args:
        samples: The signal, [time], in whole frames. It must hold numbers, not booleans.

    Returns:
        The means, [frame]. A frame that holds a NaN gives NaN.

    Examples:
        >>> import jax.numpy as jnp
        >>> from haapdr_jax.kernels import frame_mean
        >>> frame_mean(jnp.arange(30.0)).round(1).tolist()
        [4.5, 14.5, 24.5]
    """
    return frame_sum(samples) / FRAME


def frame_middle(samples: Array) -> Array:
    """Picks the fifth of the 10 samples of each frame.

    Args:
        samples: The signal, [time], in whole frames.

    Returns:
        One sample for each frame, [frame].
    """
    return jax.lax.slice_in_dim(samples, FRAME // 2 - 1, None, FRAME)


def per_sample(frame_values: Array) -> Array:
    """Repeats the value of each frame for each of its 10 samples.

    Args:
        frame_values: One value for each frame, [frame].

    Returns:
        One value for each sample, [time].

    Examples:
        >>> import jax.numpy as jnp
        >>> from haapdr_jax.kernels import per_sample
        >>> per_sample(jnp.array([1, 2])).tolist()
        [1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2]
    """
    return jnp.repeat(frame_values, FRAME)


def cumulative_sum(values: Array) -> Array:
    """Computes the running sum of a series.

    Unlike that of `jnp.cumsum`, its rounding does not depend on the padding of a recording in a
    batch.

    Args:
        values: The series, [n, ...]. It must hold numbers, not booleans.

    Returns:
        The sum up to and including each element, of the same shape.

    Examples:
        >>> import jax.numpy as jnp
        >>> from haapdr_jax.kernels import cumulative_sum
        >>> cumulative_sum(jnp.array([1, 2, 3])).tolist()
        [1, 3, 6]
    """
    return associative_scan(add, jnp.zeros_like(values[0]), values)


def hold(
    values: Array, present: Array, *, reverse: bool = False, initial: Array | float = 0
) -> Array:
    """Fills the missing elements of a series with the latest value that was present.

    Args:
        values: The series, [n, ...].
        present: Whether each element is present, [n].
        reverse: Whether to fill with the next value that is present instead.
        initial: The value to fill with until one is present.

    Returns:
        The filled series, of the same shape and type.

    Examples:
        >>> import jax.numpy as jnp
        >>> from haapdr_jax.kernels import forward_fill
        >>> values = jnp.array([jnp.nan, 2.0, jnp.nan, 4.0])
        >>> forward_fill(values, jnp.isfinite(values)).tolist()
        [0.0, 2.0, 2.0, 4.0]
    """

    def latest(held: _Flagged, now: _Flagged) -> _Flagged:
        return jnp.where(now[1], now[0], held[0]), held[1] | now[1]

    present = jnp.asarray(present, bool)
    start = jnp.full_like(values[0], initial), jnp.zeros_like(present[0])
    return associative_scan(latest, start, (values, present), reverse)[0]


def segment_total(values: Array, opens: Array) -> Array:
    """Gives each element the sum over its whole segment.

    Args:
        values: The series, [n].
        opens: Whether a new segment begins at each element, [n].

    Returns:
        The sums, [n].
    """

    def added(total: _Flagged, now: _Flagged) -> _Flagged:
        return jnp.where(now[1], 0, total[0]) + now[0], total[1] | now[1]

    start = jnp.zeros_like(values[0]), jnp.zeros((), bool)
    so_far = associative_scan(added, start, (values, opens))[0]
    return hold(so_far, shift(opens, -1, True), reverse=True)


def segment_max(values: Array, opens: Array) -> Array:
    """Gives each element the maximum over its whole segment.

    Args:
        values: The series as floats, [n].
        opens: Whether a new segment begins at each element, [n].

    Returns:
        The maxima, [n].
    """

    def larger(top: _Flagged, now: _Flagged) -> _Flagged:
        return jnp.where(now[1], now[0], jnp.maximum(top[0], now[0])), top[1] | now[1]

    start = jnp.full_like(values[0], -jnp.inf), jnp.zeros((), bool)
    so_far = associative_scan(larger, start, (values, opens))[0]
    return hold(so_far, shift(opens, -1, True), reverse=True)


def run_total(values: Array, flags: Array) -> Array:
    """Gives each flagged element the sum over its whole unbroken run of flags.

    Args:
        values: The series, [n].
        flags: Whether each element belongs to a run, [n].

    Returns:
        The sums, [n], with 0 where there is no flag.
    """
    return jnp.where(flags, segment_total(jnp.where(flags, values, 0), ~flags), 0)


def first(values: Array, present: Array) -> Array:
    """Picks the first value of a series that is present.

    Args:
        values: The series, [n].
        present: Whether each element is present, [n].

    Returns:
        That value as a scalar, or 0 if none is present.
    """
    return jnp.where(present.any(), values[present.argmax()], jnp.zeros_like(values[0]))


def masked_mean(values: Array, weights: Array) -> Array:
    """Computes the weighted mean of a whole series.

    Args:
        values: The series, [n], without NaN.
        weights: The weight of each element, as numbers or booleans, [n].

    Returns:
        The mean as a scalar, or 0 if all weights are 0.
    """
    weights = weights.astype(values.dtype)
    return (values * weights).sum() / jnp.maximum(weights.sum(), 1e-6)
