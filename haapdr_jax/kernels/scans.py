"""The three kinds of scan over time, each with a form for a CPU and one for an accelerator.

A method writes its step once, and calls the first of these that applies to it. On a CPU all three
are `jax.lax.scan`. Elsewhere none launches more kernels than the logarithm of the length asks for.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
from jax import Array
from jax.extend.core import ClosedJaxpr, Jaxpr, jaxpr_as_fun
from jax.flatten_util import ravel_pytree

from haapdr_jax.kernels.associative_scans import by_doubling, means_before
from haapdr_jax.kernels.forms import by_platform
from haapdr_jax.kernels.thread_scan import states_before

State = TypeVar("State")
Output = TypeVar("Output")
Step = Callable[[State, Any], tuple[State, Output]]

# The steps of a chunk take turns, and only each whole chunk has a matrix in memory.
_CHUNK = 16


def associative_scan(
    combine: Callable[[State, State], State], start: State, elements: State, reverse: bool = False
) -> State:
    """Combines each element of a series with all that came before it.

    Args:
        combine: An associative function of an earlier and a later element.
        start: What comes before the first element.
        elements: The series, as a pytree of arrays, [n, ...].
        reverse: Whether to run from the last element to the first.

    Returns:
        The combination up to and including each element, in the shapes of `elements`.
    """

    def advance(so_far: State, element: State) -> tuple[State, State]:
        so_far = combine(so_far, element)
        return so_far, so_far

    return by_platform(
        lambda: jax.lax.scan(advance, start, elements, reverse=reverse)[1],
        lambda: jax.vmap(combine, (None, 0))(
            start, by_doubling(jax.vmap(combine), elements, reverse)
        ),
    )


def linear_scan(
    step: Step[State, Output], start: State, inputs: Any, reverse: bool = False
) -> Output:
    """Runs a recurrence whose next state is an affine function of the state.

    Args:
        step: A function from the state and one step's inputs to the next state and the outputs.
        start: The first state, as a pytree of a few real numbers.
        inputs: A pytree of arrays, [n, ...].
        reverse: Whether to run from the last step to the first.

    Returns:
        The outputs of all steps, [n, ...].
    """

    def turned(series: Any) -> Any:
        return jax.tree.map(lambda part: part[::-1], series) if reverse else series

    return by_platform(
        lambda: jax.lax.scan(step, start, inputs, reverse=reverse)[1],
        lambda: turned(_in_chunks(step, start, turned(inputs))),
    )


def sequential_scan(step: Step[State, Output], start: State, inputs: Any) -> Output:
    """Runs any recurrence. On a GPU it is one kernel, in which each recording has a thread.

    Args:
        step: A function from the state and one step's inputs to the next state and the outputs.
            The next state must come from elementwise arithmetic on real scalars.
        start: The first state, as a pytree of scalars.
        inputs: A pytree of arrays, [n].

    Returns:
        The outputs of all steps, [n, ...].
    """

    def in_one_kernel() -> Output:
        now = jax.tree.map(lambda part: jax.ShapeDtypeStruct((), part.dtype), inputs)
        first, structure = jax.tree.flatten(start)
        traced = jax.make_jaxpr(lambda *given: step(*given)[0])(start, now)
        constants = [jnp.asarray(part) for part in traced.consts]
        states = _states(traced.jaxpr, constants, first, jax.tree.leaves(inputs))
        return jax.vmap(step)(jax.tree.unflatten(structure, states), inputs)[1]

    return by_platform(lambda: jax.lax.scan(step, start, inputs)[1], in_one_kernel)


def _in_chunks(step: Step[State, Output], start: State, inputs: Any) -> Output:
    """Each chunk is an affine map. Composed, they give the state with which each chunk begins."""
    length = len(jax.tree.leaves(inputs)[0])
    first, unravel = ravel_pytree(start)

    def cut(part: Array) -> Array:
        widths = [(0, -length % _CHUNK)] + [(0, 0)] * (part.ndim - 1)
        return jnp.pad(part, widths, "edge").reshape(-1, _CHUNK, *part.shape[1:])

    def run(state: Array, chunk: Any) -> tuple[Array, Output]:
        last, outputs = jax.lax.scan(step, unravel(state), chunk)
        return ravel_pytree(last)[0], outputs

    def as_map(state: Array, chunk: Any) -> tuple[Array, Array]:
        matrix, added = jax.jacfwd(lambda s: (run(s, chunk)[0],) * 2, has_aux=True)(state)
        return matrix, added[:, None]

    # Only the first chunk begins at a known state, and what the others make of zero is added.
    chunks = jax.tree.map(cut, inputs)
    known = jnp.pad(first[None], [(0, (length - 1) // _CHUNK), (0, 0)])
    states = known + means_before(*jax.vmap(as_map)(known, chunks))[..., 0]
    outputs: Output = jax.vmap(run)(states, chunks)[1]
    joined: Output = jax.tree.map(lambda part: jax.lax.collapse(part, 0, 2)[:length], outputs)
    return joined


_states = jax.custom_jvp(states_before, nondiff_argnums=(0,))


@_states.defjvp
def _states_jvp(step: Jaxpr, given: Any, tangents: Any) -> tuple[list[Array], list[Array]]:
    """Along the states that the kernel found, the derivatives follow a linear recurrence."""
    states = _states(step, *given)
    (constants, _, inputs), (d_constants, d_start, d_inputs) = given, tangents
    # Integers and flags have no derivatives that could be sliced.
    is_real = [jnp.issubdtype(part.dtype, jnp.floating) for part in inputs]
    d_reals = [part if real else None for part, real in zip(d_inputs, is_real, strict=True)]

    def moved(now: list[Array], constants: Any, state: Any, reals: Any) -> Any:
        now = [whole if real is None else real for whole, real in zip(now, reals, strict=True)]
        return jaxpr_as_fun(ClosedJaxpr(step, constants))(*state, *now)

    def advance(d_state: list[Array], at: Any) -> tuple[list[Array], list[Array]]:
        state, now, d_now = at
        reals = [part if real else None for part, real in zip(now, is_real, strict=True)]
        point, direction = (constants, state, reals), (d_constants, d_state, d_now)
        return jax.jvp(partial(moved, now), point, direction)[1], d_state

    return states, _in_chunks(advance, d_start, (states, inputs, d_reals))
