"""Steps as peaks of acceleration, by the three thresholds of Wu 2021, section 4.1.1."""

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike
from jaxtyping import Bool, Float

from haapdr_jax.kernels.windows import shift


def peak_scan(
    signal: Float[Array, " time"],
    valid: Bool[Array, " time"],
    peak: ArrayLike,
    difference: ArrayLike,
    interval: ArrayLike,
) -> Bool[Array, " time"]:
    """Where the steps are.

    A step is a local maximum above `peak`, more than `difference` above the lowest value since the
    step before, and more than `interval` samples after that step. `peak` and `difference` may
    vary in time.
    """
    is_maximum = (signal > shift(signal, 1)) & (signal >= shift(signal, -1))
    candidate = is_maximum & valid & shift(valid, 1) & shift(valid, -1) & (signal > peak)
    # An invalid sample forgets the valley, and a sample that is no candidate cannot pass.
    deep_enough = jnp.where(candidate, signal - difference, -jnp.inf)
    values = jnp.where(valid, signal, jnp.inf)

    def advance(
        state: tuple[Array, Array], now: tuple[Array, Array]
    ) -> tuple[tuple[Array, Array], Array]:
        (valley, waited), (value, needed) = state, now
        is_step = (valley < needed) & (waited > interval)
        valley = jnp.where(is_step | jnp.isinf(value), value, jnp.minimum(valley, value))
        return (valley, jnp.where(is_step, 1, waited + 1)), is_step

    never = jnp.full_like(signal[0], jnp.inf)
    inputs = jax.lax.stop_gradient((values, deep_enough))
    return jax.lax.scan(advance, (never, never), inputs)[1]
