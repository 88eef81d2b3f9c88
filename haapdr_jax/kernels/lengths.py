"""Step length from the bounce of the body (Weinberg 2002)."""

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike


def weinberg(rise: Array, k: ArrayLike) -> Array:
    """Metres, from the range of vertical acceleration in m/s² during the step."""
    return jnp.sqrt(jnp.sqrt(jnp.maximum(rise, 1e-6))) * k
