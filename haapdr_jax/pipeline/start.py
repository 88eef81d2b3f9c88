"""Put a track where the user says that it starts."""

import jax.numpy as jnp
from jax import Array

from haapdr_jax.kernels.windows import first


def shift_onto(values: Array, known: Array | None) -> Array:
    """What to add to `values` so that they meet the first known value: 0 if there is none."""
    if known is None:
        return jnp.zeros((), values.dtype)
    present = jnp.isfinite(known)
    return first(jnp.where(present, known, 0) - values, present).astype(values.dtype)
