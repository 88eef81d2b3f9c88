"""The step detector of Wang 2018, section 6.1. It works on frames, and counts time in samples."""

import jax.numpy as jnp
from jax import Array

from haapdr_jax.conventions import FRAME
from haapdr_jax.kernels.scans import sequential_scan
from haapdr_jax.kernels.windows import frames, hold, shift

_FURTHEST_FRAMES = 6
_LONGEST_HALF_STRIDE = 35


def frame_peaks(signal: Array) -> tuple[Array, Array]:
    """Finds the highest local maximum in each frame.

    These become the candidate peaks of Wang 2018, section 6.1, once they pass a threshold.

    Args:
        signal: The magnitude of acceleration in m/s², [time], in whole frames. NaN marks a gap.

    Returns:
        The height of each frame's peak, or 0 if it has none, and the index of its sample in the
        recording, both [frame].
    """
    is_peak = (signal > shift(signal, 1, jnp.nan)) & (signal >= shift(signal, -1, jnp.nan))
    heights = frames(jnp.where(is_peak, signal, 0))
    return heights.max(1), jnp.arange(len(heights)) * FRAME + heights.argmax(1)


def highest_nearby(height: Array, sample: Array, reach: Array) -> Array:
    """Keeps the peaks that have no higher peak nearby.

    This is the adjacent peaks selection of Wang 2018, section 6.1.

    Args:
        height: The peaks' heights from `frame_peaks`, [frame].
        sample: The peaks' sample indices from `frame_peaks`, [frame].
        reach: How many samples to look on either side, [frame]. The search ends after 1.2 s.

    Returns:
        Whether each frame's peak is kept, [frame].
    """
    kept = height > 0
    for by in range(1, _FURTHEST_FRAMES + 1):
        kept &= (shift(height, by) < height) | (sample - shift(sample, by) > reach)
        kept &= (shift(height, -by) <= height) | (shift(sample, -by) - sample > reach)
    return kept


def spaced(is_peak: Array, sample: Array, interval: Array) -> Array:
    """Keeps the peaks that come long enough after the last one that was kept.

    This is the step interval determination of Wang 2018, section 6.1.

    Args:
        is_peak: Whether each frame holds a peak, [frame].
        sample: The peaks' sample indices, [frame].
        interval: The least number of samples since the last peak, [frame].

    Returns:
        Whether each frame's peak is kept, [frame].
    """

    def advance(last: Array, now: tuple[Array, Array, Array]) -> tuple[Array, Array]:
        kept = now[0] & (now[1] - last >= now[2])
        return jnp.where(kept, now[1], last), kept

    return sequential_scan(advance, jnp.array(-(2**30), sample.dtype), (is_peak, sample, interval))


def halfway_steps(is_peak: Array, is_stride: Array, sample: Array) -> tuple[Array, Array]:
    """Places the other step of each stride that shows as a single peak.

    In Wang 2018, section 6.1, a peak in a swinging hand or a pocket stands for two steps. We put
    the other step halfway back to the peak before, and 0.7 s back at most.

    Args:
        is_peak: Whether each frame holds a peak, [frame].
        is_stride: Whether a peak in each frame stands for a whole stride, [frame].
        sample: The peaks' sample indices, [frame].

    Returns:
        Whether each frame holds such a step, and the index of its sample, both [frame].
    """
    before = shift(hold(sample, is_peak, initial=-(2**30)), 1, -(2**30))
    halfway = sample - jnp.clip((sample - before) // 2, FRAME, _LONGEST_HALF_STRIDE)
    upcoming = hold(jnp.where(is_stride, halfway, -1), is_peak, reverse=True, initial=-1)
    return upcoming // FRAME == jnp.arange(len(sample)), upcoming
