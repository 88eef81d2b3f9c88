"""Steps as peaks of acceleration, by the three thresholds of Wu 2021, section 4.1.1."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike
from jaxtyping import Float

from haapdr_jax.kernels.windows import shift


class _State(NamedTuple):
    previous: Array
    valley: Array
    waited: Array


def peak_scan(
    signal: Float[Array, " time"], peak: ArrayLike, difference: ArrayLike, interval: ArrayLike
) -> Float[Array, " time"]:
    """At each step, how far the signal has risen from its valley; elsewhere 0. NaN is a gap.

    A step is a local maximum above `peak`, more than `difference` above the lowest value since the
    step before, and more than `interval` samples after that step. `peak` and `difference` may
    vary in time.
    """
    thresholds = {"peak": peak, "difference": difference}
    varying = {name: value for name, value in thresholds.items() if jnp.ndim(value)}

    def advance(state: _State, now: tuple[Array, Array, dict]) -> tuple[_State, Array]:
        value, following, limits = *now[:2], thresholds | now[2]
        # Every comparison with NaN is false, so no step touches a gap.
        is_maximum = (value > state.previous) & (value >= following) & (value > limits["peak"])
        rise = value - state.valley
        is_step = is_maximum & (rise > limits["difference"]) & (state.waited > interval)
        valley = jnp.where(~is_step & (state.valley < value), state.valley, value)
        waited = jnp.where(is_step, 1, state.waited + 1)
        return _State(value, valley, waited), jnp.where(is_step, rise, 0)

    nothing, long_ago = jnp.full((), jnp.nan, signal.dtype), jnp.full((), jnp.inf, signal.dtype)
    inputs = signal, shift(signal, -1, jnp.nan), varying
    return jax.lax.scan(advance, _State(nothing, nothing, long_ago), inputs)[1]
