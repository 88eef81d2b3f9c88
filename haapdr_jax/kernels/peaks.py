"""Steps as peaks of acceleration, by the three thresholds of Wu 2021, section 4.1.1."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike
from jaxtyping import Float

from haapdr_jax.conventions import FRAME
from haapdr_jax.kernels.scans import sequential_scan
from haapdr_jax.kernels.windows import frame_sum, hold, shift

SOFTNESS = 0.2
"""The width, in m/s², over which the relaxed thresholds go from no step to a step."""


class _State(NamedTuple):
    previous: Array
    valley: Array
    waited: Array


def peak_scan(
    signal: Float[Array, " time"], peak: ArrayLike, difference: ArrayLike, interval: ArrayLike
) -> Float[Array, " time"]:
    """Detects steps as the peaks of a signal that pass three thresholds.

    This is the detector of Wu 2021, section 4.1.1. Each threshold is a scalar, or has a value for
    every sample. The result has no gradient by the thresholds.

    Args:
        signal: A low-passed signal with one wave for each step, such as the acceleration in m/s²,
            [time]. NaN marks a gap.
        peak: The value that a local maximum must exceed, in the signal's unit.
        difference: How far it must rise above the lowest value since the step before.
        interval: The number of samples since the step before that it must exceed. With 10 or more,
            no frame holds two steps.

    Returns:
        At the sample of each step, how far the signal has risen from its valley, and 0 elsewhere,
        [time].

    Examples:
        >>> import jax.numpy as jnp
        >>> from haapdr_jax.kernels import detect_peaks, split_into_frames
        >>> t_s = jnp.arange(100) / 50
        >>> acc = 9.8 + 2 * jnp.sin(2 * jnp.pi * 2 * t_s)  # two steps a second
        >>> rises = detect_peaks(acc, peak=11.0, difference=1.5, interval=10)
        >>> (split_into_frames(rises).max(1) > 0).astype(int).tolist()  # steps in each frame
        [1, 0, 0, 1, 0, 1, 0, 0, 1, 0]
    """
    return _scan(signal, peak, difference, interval)[0]


def candidate_rises(
    signal: Float[Array, " time"], peak: ArrayLike, difference: ArrayLike, interval: ArrayLike
) -> Float[Array, " time"]:
    """Finds the steps of `peak_scan`, and the maxima that only `peak` or `difference` turned down.

    Args:
        signal: The low-passed acceleration in m/s², [time]. NaN marks a gap.
        peak: The value that a step must exceed, as for `peak_scan`.
        difference: The rise that a step must exceed, as for `peak_scan`.
        interval: The number of samples since the step before that a candidate must exceed.

    Returns:
        At each candidate, how far the signal has risen from its valley, and 0 elsewhere, [time].
    """
    return _scan(signal, peak, difference, interval)[1]


def adjacent_valley(signal: Float[Array, " time"]) -> Float[Array, " time"]:
    """Finds the latest local minimum at each sample.

    Wu 2021, section 4.1.1, measures a peak's rise from this valley, however shallow it is.

    Args:
        signal: The low-passed acceleration in m/s², [time]. NaN marks a gap.

    Returns:
        The signal's value where it last began to rise, [time], or 0 in a gap.
    """
    rising = signal > shift(signal, 1, jnp.nan)
    return hold(jnp.where(signal == signal, signal, 0), ~rising)


def soft_steps(
    signal: Array, rises: Array, peak: ArrayLike, difference: ArrayLike
) -> Float[Array, " frame"]:
    """Counts steps softly, so that the count is differentiable by the thresholds.

    A candidate counts by the product of two sigmoids of width `SOFTNESS`, one for each threshold.
    This relaxation is our own.

    Args:
        signal: The low-passed acceleration in m/s², [time], in whole frames.
        rises: The result of `candidate_rises`, [time].
        peak: The threshold on a step's height in m/s², a scalar or [time].
        difference: The threshold on a step's rise in m/s², a scalar or [time].

    Returns:
        The soft number of steps in each frame, [frame].
    """
    high = jax.nn.sigmoid((jnp.where(rises > 0, signal, 0) - peak) / SOFTNESS)
    steep = jax.nn.sigmoid((rises - difference) / SOFTNESS)
    return frame_sum(jnp.where(rises > 0, high * steep, 0))


@jax.custom_jvp
def threshold_slope(signal: Array, peak: Array, difference: Array, interval: Array) -> Array:
    """Gives zeros that have the derivative of `soft_steps` by the two thresholds.

    Added to the hard steps, this is a straight-through estimator. It lets gradients through, and
    costs nothing while tracking.

    Args:
        signal: The low-passed acceleration in m/s², [time], in whole frames.
        peak: The threshold on a step's height in m/s², a scalar or [time].
        difference: The threshold on a step's rise in m/s², a scalar or [time].
        interval: The threshold on the samples between steps, which gets no derivative.

    Returns:
        Zeros, [frame].
    """
    return jnp.zeros(len(signal) // FRAME, signal.dtype)


@threshold_slope.defjvp
def _threshold_slope_jvp(
    inputs: tuple[Array, ...], tangents: tuple[Array, ...]
) -> tuple[Array, Array]:
    soft = partial(soft_steps, inputs[0], candidate_rises(*inputs))
    return threshold_slope(*inputs), jax.jvp(soft, inputs[1:3], tangents[1:3])[1]


def _scan(
    signal: Array, peak: ArrayLike, difference: ArrayLike, interval: ArrayLike
) -> tuple[Array, Array]:
    thresholds = {"peak": peak, "difference": difference, "interval": interval}
    varying = {name: value for name, value in thresholds.items() if jnp.ndim(value)}

    def advance(state: _State, now: tuple[Array, Array, dict]) -> tuple[_State, tuple]:
        value, following, limits = *now[:2], thresholds | now[2]
        # Every comparison with NaN is false, so no step touches a gap.
        is_maximum = (value > state.previous) & (value >= following)
        is_maximum &= state.waited > limits["interval"]
        rise = value - state.valley
        is_step = is_maximum & (value > limits["peak"]) & (rise > limits["difference"])
        valley = jnp.where(~is_step & (state.valley < value), state.valley, value)
        waited = jnp.where(is_step, 1, state.waited + 1)
        rises = jnp.where(is_step, rise, 0), jnp.where(is_maximum, rise, 0)
        return _State(value, valley, waited), rises

    nothing, long_ago = jnp.full((), jnp.nan, signal.dtype), jnp.full((), jnp.inf, signal.dtype)
    inputs = signal, shift(signal, -1, jnp.nan), varying
    return sequential_scan(advance, _State(nothing, nothing, long_ago), inputs)
