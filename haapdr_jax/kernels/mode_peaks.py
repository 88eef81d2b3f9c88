"""The step detector of Wang 2018, section 6.1. It works on frames, and counts time in samples."""

import jax
import jax.numpy as jnp
from jax import Array

from haapdr_jax.conventions import FRAME
from haapdr_jax.kernels.windows import frames, hold, shift

_FURTHEST_FRAMES = 6
_LONGEST_HALF_STRIDE = 35


def frame_peaks(signal: Array) -> tuple[Array, Array]:
    """The height and the sample of each frame's highest local maximum; 0 high if it has none."""
    is_peak = (signal > shift(signal, 1, jnp.nan)) & (signal >= shift(signal, -1, jnp.nan))
    heights = frames(jnp.where(is_peak, signal, 0))
    return heights.max(1), jnp.arange(len(heights)) * FRAME + heights.argmax(1)


def highest_nearby(height: Array, sample: Array, reach: Array) -> Array:
    """The peaks with no higher one within `reach` samples, or 1.2 s at most."""
    kept = height > 0
    for by in range(1, _FURTHEST_FRAMES + 1):
        kept &= (shift(height, by) < height) | (sample - shift(sample, by) > reach)
        kept &= (shift(height, -by) <= height) | (shift(sample, -by) - sample > reach)
    return kept


def spaced(is_peak: Array, sample: Array, interval: Array) -> Array:
    """The peaks that come at least `interval` samples after the last one that was kept."""

    def advance(last: Array, now: tuple[Array, Array, Array]) -> tuple[Array, Array]:
        kept = now[0] & (now[1] - last >= now[2])
        return jnp.where(kept, now[1], last), kept

    return jax.lax.scan(advance, jnp.array(-(2**30), sample.dtype), (is_peak, sample, interval))[1]


def halfway_steps(is_peak: Array, is_stride: Array, sample: Array) -> tuple[Array, Array]:
    """Whether a frame holds the other step of a stride, and at which sample.

    That step lies halfway back to the peak before, and 0.7 s back at most.
    """
    before = shift(hold(sample, is_peak, initial=-(2**30)), 1, -(2**30))
    halfway = sample - jnp.clip((sample - before) // 2, FRAME, _LONGEST_HALF_STRIDE)
    upcoming = hold(jnp.where(is_stride, halfway, -1), is_peak, reverse=True, initial=-1)
    return upcoming // FRAME == jnp.arange(len(sample)), upcoming
