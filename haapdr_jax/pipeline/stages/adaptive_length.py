"""Weinberg's length, with a K that learns from known distances (Moreira 2021, equation 1)."""

from functools import partial

import jax
import jax.numpy as jnp
from jax import Array

from haapdr_jax.kernels import least_squares, lengths, paths
from haapdr_jax.kernels.least_squares import State
from haapdr_jax.kernels.quaternions import norm
from haapdr_jax.kernels.scans import sequential_scan
from haapdr_jax.kernels.windows import cumulative_sum, hold, shift
from haapdr_jax.pipeline.parameters import Block, Parameter, positive, share
from haapdr_jax.pipeline.record import stage
from haapdr_jax.pipeline.signals import Known
from haapdr_jax.pipeline.walk import Walk

ADAPTIVE = Block(
    "adaptive",
    "Moreira 2021, equation 1",
    k=positive(0.45, "Weinberg's constant, until a distance is known", plausible=(0.15, 1.1)),
    k_sigma=positive(0.05, "how far a walker's own is likely to be from that"),
    error_share=share(0.1, "error of a reckoned distance, over the way walked"),
    forgetting=Parameter(
        0.95,
        "factor on the weight of all earlier distances at each new one, up to 1",
        lowest=0.01,
        highest=1.0,
    ),
)


# No known point is marked more exactly, in place or in time, than about half a step.
_LEAST_SIGMA_M = 0.3


@stage("length", ADAPTIVE, name="adaptive", free=["adaptive.k"])
def length(walk: Walk) -> Array:
    """Each step takes the K that the known positions before it gave."""
    params = walk.params["adaptive"]
    unit_m = walk.steps.weight * lengths.weinberg(walk.steps.rise, 1.0)
    if walk.known is None:
        return unit_m * params["k"]

    def advance(state: State, leg: tuple[Array, Array, Array]) -> tuple[State, Array]:
        reckoned, observed, counts = leg
        updated = least_squares.update(state, reckoned, observed, params["forgetting"])
        return jax.tree.map(partial(jnp.where, counts), updated, state), state.estimate

    start = State(params["k"], params["k_sigma"] ** 2)
    return unit_m * sequential_scan(advance, start, _legs(walk, walk.known, unit_m))


def _legs(walk: Walk, known: Known, unit_m: Array) -> tuple[Array, Array, Array]:
    """Where a leg between known positions ends: its span at K = 1, its true one, and if it counts.

    Spans are in standard deviations of their error. That grows with the way walked, so a loop,
    whose reckoned span is nothing but error, teaches next to nothing.
    """
    params, present = walk.params["adaptive"], jnp.isfinite(known.x_m + known.y_m)

    def at_start(values: Array) -> Array:
        return shift(hold(values, present), 1)

    def change(values: Array) -> Array:
        values = jnp.where(present, values, 0).astype(unit_m.dtype)
        return values - at_start(values)

    # What the body's height adds afterwards must not be learnt as well.
    unit_m = walk.for_body(unit_m)
    x, y = paths.integrate(paths.displacements(unit_m, walk.direction_rad))
    way_m = params["k"] * change(cumulative_sum(unit_m))
    variance = jnp.where(known.sigma_m > _LEAST_SIGMA_M, known.sigma_m, _LEAST_SIGMA_M) ** 2
    sigma_m = jnp.sqrt(variance + at_start(variance) + (params["error_share"] * way_m) ** 2)
    # Steps in a gap are lost, and two floors need not share a frame.
    unbroken = change(cumulative_sum((~walk.valid).astype(unit_m.dtype))) == 0
    floor = hold(known.floor, jnp.isfinite(known.floor), initial=jnp.nan)
    one_floor = ~(abs(floor - at_start(floor)) > 0)
    counts = present & at_start(present) & unbroken & one_floor & (way_m > 0)
    reckoned, observed = norm((change(x), change(y))), norm((change(known.x_m), change(known.y_m)))
    return reckoned / sigma_m, (observed / sigma_m).astype(unit_m.dtype), counts
