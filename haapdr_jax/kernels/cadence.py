"""The cadence, from how much vertical acceleration resembles itself a tenth of a second later."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from haapdr_jax.conventions import FRAME, FRAME_S, GRAVITY
from haapdr_jax.kernels.angles import heading_of
from haapdr_jax.kernels.compiler_hints import fold, stored
from haapdr_jax.kernels.sliding import sliding_sum
from haapdr_jax.kernels.windows import shift

# Frames on either side: 3 s in all.
_REACH = 7


class Rhythm(NamedTuple):
    """The tone that best fits the vertical acceleration around each frame.

    Attributes:
        frequency_hz: The frequency of the tone, which is at most 5 Hz, [frame].
        scatter: How far the signal is from a single tone, [frame]. It is 0 for a pure tone.
            Harmonics raise it, and they also pull the frequency above the cadence.
        size_m_s2: The root mean square of the vertical bounce, [frame].
    """

    frequency_hz: Array
    scatter: Array
    size_m_s2: Array


def find_rhythm(acc_vertical: Array) -> Rhythm:
    """Estimates the cadence by fitting one tone to the 3 s around each frame.

    This is Prony's method for a single undamped tone. A tone of frequency f that is sampled every T
    seconds satisfies

        (x[n-1] + x[n+1]) / 2 = cos(2πfT) · x[n],

    and the cosine is found by least squares. The means of half frames serve as samples, since
    averaging removes most of the heel's impact. This use of the method is our own.

    Args:
        acc_vertical: The vertical acceleration in m/s² with gravity, [time]. NaN marks a gap.

    Returns:
        The frequency, purity and size of the tone in each frame.
    """
    halves = stored(fold(acc_vertical.reshape(-1, FRAME // 2), axis=1) / (FRAME // 2) - GRAVITY)
    halves = jnp.where(jnp.isfinite(halves), halves, 0)
    bounce = stored(halves - sliding_sum(halves, 5, 5) / 11)
    beside = (shift(bounce, 1) + shift(bounce, -1)) / 2

    def nearby(products: Array) -> Array:
        return sliding_sum(fold(products.reshape(-1, 2), axis=1), _REACH, _REACH)

    energy = nearby(bounce * bounce) + 1e-6
    cosine = jnp.clip(nearby(bounce * beside) / energy, -1, 1)
    return Rhythm(
        frequency_hz=heading_of(jnp.sqrt(1 - cosine**2), cosine) / (jnp.pi * FRAME_S),
        scatter=jnp.sqrt(jnp.maximum(nearby(beside * beside) / energy - cosine**2, 0)),
        size_m_s2=jnp.sqrt(energy / (4 * _REACH + 2)),
    )
