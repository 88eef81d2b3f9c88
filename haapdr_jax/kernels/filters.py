"""Low-pass filters that start afresh after every gap."""

import math

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike
from jaxtyping import Bool, Float

from haapdr_jax.kernels.angles import sin_cos
from haapdr_jax.kernels.compiler_hints import stored
from haapdr_jax.kernels.scans import associative_scan, linear_scan
from haapdr_jax.kernels.windows import shift

_Pair = tuple[Array, Array]
_State = list[_Pair]
"""The two integrators of each section."""


def butterworth(
    signal: Float[Array, " time"],
    cutoff_hz: ArrayLike,
    rate_hz: float,
    order: int,
    *,
    reverse: bool = False,
) -> Float[Array, " time"]:
    """Applies a causal Butterworth low-pass filter.

    The filter starts settled on the first value after each gap. Its sections are state-variable
    filters with trapezoidal integrators. Their response is that of the bilinear transform, but
    unlike direct forms they stay exact in float32 at low cut-offs, and stable when the cut-off
    changes.

    Args:
        signal: The signal in any unit, [n]. NaN marks a gap.
        cutoff_hz: The cut-off frequency, below half of `rate_hz`. It is one number, or one for each
            of any number of equal parts of the signal, such as its frames.
        rate_hz: The sampling rate.
        order: The filter's order, which must be a Python integer.
        reverse: Whether to run from the end of the signal to its start.

    Returns:
        The filtered signal, [n], with NaN in the gaps.
    """
    angle_rad = jnp.pi * jnp.asarray(cutoff_hz, signal.dtype) / rate_hz
    gains = jnp.divide(*sin_cos(angle_rad)) if angle_rad.ndim else jnp.tan(angle_rad)
    varying = jnp.repeat(stored(gains), len(signal) // len(gains)) if gains.ndim else None
    dampings = [2 * math.sin(math.pi * (2 * k + 1) / (2 * order)) for k in range(order // 2)]

    def scales_of(gain: Array) -> list[Array]:
        return [1 / (1 + gain * (gain + damping)) for damping in dampings]

    fixed = gains, scales_of(gains)

    def advance(before: _State, now: tuple[Array, Array, Array | None]) -> tuple[_State, Array]:
        value, running, own_gain = now
        gain, scales = fixed if own_gain is None else (own_gain, scales_of(own_gain))
        present = value == value
        value = jnp.where(present, value, 0)
        state = [(jnp.where(running, a, 0), jnp.where(running, b, value)) for a, b in before]
        for k, scale in enumerate(scales):
            band_state, low_state = state[k]
            band = scale * (band_state + gain * (value - low_state))
            value = low_state + gain * band
            state[k] = 2 * band - band_state, 2 * value - low_state
        if order % 2:
            unused, low_state = state[-1]
            value = low_state + gain / (1 + gain) * (value - low_state)
            state[-1] = unused, 2 * value - low_state
        return state, jnp.where(present, value, jnp.nan)

    zero = jnp.zeros((), signal.dtype)
    running = shift(signal == signal, -1 if reverse else 1)
    start = [(zero, zero)] * ((order + 1) // 2)
    return linear_scan(advance, start, (signal, running, varying), reverse)


def butterworth_zero_phase(
    signal: Float[Array, " time"], cutoff_hz: ArrayLike, rate_hz: float, order: int
) -> Float[Array, " time"]:
    """Applies a Butterworth low-pass filter forwards and then backwards.

    As with SciPy's `filtfilt`, the result has no delay and twice the attenuation in decibels. The
    filter starts afresh after each gap, and is differentiable by its cut-off.

    Args:
        signal: The signal in any unit, [n]. NaN marks a gap.
        cutoff_hz: The cut-off frequency, below half of `rate_hz`. It is one number, or one for each
            of any number of equal parts of the signal, such as its frames.
        rate_hz: The sampling rate, which is 50 for samples and 5 for frames.
        order: The order of each pass, which must be a Python integer.

    Returns:
        The filtered signal, [n], with NaN in the gaps.

    Examples:
        >>> import jax.numpy as jnp
        >>> from haapdr_jax.kernels import butterworth_zero_phase
        >>> t_s = jnp.arange(200) / 50
        >>> shaking = 9.8 + jnp.sin(2 * jnp.pi * 12 * t_s)
        >>> smooth = butterworth_zero_phase(shaking, cutoff_hz=3.0, rate_hz=50, order=4)
        >>> round(float(smooth[101]), 2)
        9.8
    """
    forwards = butterworth(signal, cutoff_hz, rate_hz, order)
    return butterworth(forwards, cutoff_hz, rate_hz, order, reverse=True)


def low_pass(
    signal: Array, valid: Array, cutoff_hz: ArrayLike, rate_hz: float, order: int
) -> Array:
    """Applies `butterworth_zero_phase` to a signal whose gaps are given by a mask.

    Args:
        signal: The signal in any unit, [n].
        valid: Whether each element holds data, [n].
        cutoff_hz: The cut-off frequency.
        rate_hz: The sampling rate.
        order: The order of each pass.

    Returns:
        The filtered signal, [n], with 0 in the gaps.
    """
    smooth = butterworth_zero_phase(jnp.where(valid, signal, jnp.nan), cutoff_hz, rate_hz, order)
    return jnp.where(valid, smooth, 0)


def exponential_sum(values: Array, valid: Bool[Array, " time"], time_constant: ArrayLike) -> Array:
    """Sums a series over the past and the future with exponentially falling weights.

    At each index i, this is the sum of values[j] · exp(-|i - j| / time_constant) over all j in the
    same unbroken run of valid elements.

    Args:
        values: The series, [n] or [n, channel].
        valid: Whether each element holds data, [n].
        time_constant: The time constant, in elements.

    Returns:
        The sums, of the shape of `values`, with 0 where it is not valid.
    """
    decay = jnp.where(valid, jnp.exp(-1 / jnp.asarray(time_constant, values.dtype)), 0)
    values = stored(jnp.where(valid.reshape(-1, *[1] * (values.ndim - 1)), values, 0))

    def added(total: _Pair, now: _Pair) -> _Pair:
        return total[0] * now[1] + now[0], total[1] * now[1]

    start = jnp.zeros_like(values[0]), jnp.ones_like(decay[0])
    earlier = associative_scan(added, start, (values, decay))[0]
    later = associative_scan(added, start, (values, decay), reverse=True)[0]
    return earlier + later - values
