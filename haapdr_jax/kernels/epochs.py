"""Signals without the rhythm of the stride, at the slower rate that this allows."""

import operator
from functools import reduce

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from haapdr_jax.conventions import FRAME_S
from haapdr_jax.kernels.compiler_hints import stored

EPOCH = 4
"""Frames in an epoch."""
EPOCH_S = EPOCH * FRAME_S

# Moving averages whose zeros lie at the usual stride frequencies, 0.8 to 1.25 Hz.
_MEAN = reduce(np.convolve, [np.ones(width) / width for width in (6, 5, EPOCH, EPOCH)])
_SUM = np.convolve(_MEAN, [0.5, *[1] * (EPOCH - 1), 0.5])
_AHEAD = (len(_MEAN) - EPOCH) // 2


def epoch_mean(values: Array) -> Array:
    """Low-passes a signal over about 3 s, and keeps the value in the middle of each epoch.

    Args:
        values: The signal, [..., frame]. It counts as zero beyond its ends.

    Returns:
        The low-passed signal, [..., epoch].
    """
    return _decimated(values, _MEAN)


def epoch_sum(changes: Array) -> Array:
    """Finds by how much the `epoch_mean` of a signal grows, from the signal's changes.

    Args:
        changes: How much the signal grows during each frame, [..., frame].

    Returns:
        The growth since the epoch before, [..., epoch].
    """
    return _decimated(changes, _SUM)


def between_epochs(values: Array, frames: int) -> Array:
    """Interpolates linearly from epochs back to frames.

    Args:
        values: A value for each epoch, [..., epoch].
        frames: The number of frames.

    Returns:
        A value for each frame, [..., frame].
    """
    wide = jnp.concatenate([values[..., :1], values, values[..., -1:]], -1)[..., None]
    lead = ((np.arange(EPOCH) + 0.5) / EPOCH - 0.5).astype(np.float32)
    before, now, after = wide[..., :-2, :], wide[..., 1:-1, :], wide[..., 2:, :]
    mixed = now + (before - now) * (-lead).clip(0) + (after - now) * lead.clip(0)
    return stored(mixed.reshape(*values.shape[:-1], -1)[..., :frames])


def _decimated(values: Array, taps: np.ndarray) -> Array:
    widths = len(taps) - EPOCH - _AHEAD, _AHEAD + -values.shape[-1] % EPOCH
    wide = stored(jnp.pad(values, [(0, 0)] * (values.ndim - 1) + [widths]))
    span = wide.shape[-1] - len(taps) + 1
    terms = (
        float(tap) * jax.lax.slice_in_dim(wide, at, at + span, EPOCH, axis=-1)
        for at, tap in enumerate(taps)
    )
    return stored(reduce(operator.add, terms))
