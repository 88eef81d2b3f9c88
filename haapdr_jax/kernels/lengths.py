"""Step length from the bounce of the body (Weinberg 2002)."""

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike
from jaxtyping import Bool, Float

from haapdr_jax.kernels.windows import shift


def rise_since_step(
    signal: Float[Array, " time"], valid: Bool[Array, " time"], is_step: Bool[Array, " time"]
) -> Float[Array, " time"]:
    """From the lowest value since the step before, up to the highest value after that."""

    def advance(
        state: tuple[Array, Array], now: tuple[Array, Array]
    ) -> tuple[tuple[Array, Array], Array]:
        (lowest, highest), (value, afresh) = state, now
        new_low = afresh | (value < lowest)
        lowest = jnp.where(new_low, value, lowest)
        highest = jnp.where(new_low | (value > highest), value, highest)
        return (lowest, highest), highest - lowest

    afresh = shift(is_step | ~valid, 1, True)
    return jax.lax.scan(advance, (signal[0], signal[0]), (signal, afresh))[1]


def weinberg(rise: Array, k: ArrayLike) -> Array:
    """Metres, from the range of vertical acceleration in m/s² during the step."""
    return k * jnp.sqrt(jnp.sqrt(jnp.maximum(rise, 1e-6)))
