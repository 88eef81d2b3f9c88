"""Step length from the bounce of the body (Weinberg 2002)."""

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from haapdr_jax.kernels.windows import frames, shift

# Between the exponents that experiments/known_points.py finds for the pipelines.
_USUAL_BODY_M, _BODY_EXPONENT = 1.72, 0.2


def body_factor(body_height_m: Array) -> Array:
    """How much longer than usual the steps of a walker of this height are; 1 for NaN."""
    return jnp.nan_to_num(body_height_m / _USUAL_BODY_M, nan=1.0) ** _BODY_EXPONENT


def range_during_step(signal: Array, is_step: Array) -> Array:
    """In each frame, the range of a signal's samples since the step before, or over one second."""
    by_frame = frames(signal)
    highest, lowest = (
        jnp.where(jnp.isfinite(by_frame), sign * by_frame, -jnp.inf).max(1) for sign in (1, -1)
    )
    top, bottom, same_step = highest, lowest, jnp.ones_like(is_step)
    for back in range(1, 5):
        same_step &= ~shift(is_step, back)
        top = jnp.where(same_step, jnp.maximum(top, shift(highest, back, -jnp.inf)), top)
        bottom = jnp.where(same_step, jnp.maximum(bottom, shift(lowest, back, -jnp.inf)), bottom)
    return jnp.maximum(top + bottom, 0)


def weinberg(rise: Array, k: ArrayLike) -> Array:
    """Metres, from the range of vertical acceleration in m/s² during the step."""
    return jnp.sqrt(jnp.sqrt(jnp.maximum(rise, 1e-6))) * k
