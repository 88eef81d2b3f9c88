"""Hints that tell XLA's CPU back end what to compute together, and what apart."""

import operator
from collections.abc import Callable
from functools import reduce
from typing import TypeVar

import jax
import jax.numpy as jnp
from jax import Array

from haapdr_jax.kernels.forms import is_tuned

T = TypeVar("T")

# Fewer values are the state of a scan, which a barrier would keep from becoming one loop.
_FEWEST = 24


def stored(values: T) -> T:
    """Makes XLA compute some values once and write them to memory.

    XLA otherwise computes cheap results again inside each of their users, and without vector
    instructions where the user is a gather, a concatenation or a transposition.

    Args:
        values: An array, or any pytree of arrays.

    Returns:
        The same values. In a program of the CPU back end, those that are large enough stand behind
        an optimisation barrier.
    """
    if not is_tuned():
        return values

    def keep(part: Array) -> Array:
        worth_it = isinstance(part, jax.core.Tracer) and part.size >= _FEWEST
        return jax.lax.optimization_barrier(part) if worth_it else part

    # One barrier for each, so that those that go unused are still dropped.
    kept: T = jax.tree.map(keep, values)
    return kept


def stored_in_loop(values: T, finite: Array) -> T:
    """Does within the step of a scan what `stored` does outside one.

    XLA copies cheap arithmetic into each of its users, but never a division. So this divides by a
    one that the compiler cannot foresee, which changes no value.

    Args:
        values: A real or complex array, or any pytree of them. Plain integers pass through.
        finite: Any finite real number that the step computes or is given.

    Returns:
        The same values.
    """
    one = jax.lax.stop_gradient(1 + 0 * finite)

    def keep(part: Array) -> Array:
        if jnp.iscomplexobj(part):
            return jax.lax.complex(part.real / one, part.imag / one)
        return part if isinstance(part, int) else part / one

    kept: T = jax.tree.map(keep, values)
    return kept


def fold(
    values: Array, combine: Callable[[Array, Array], Array] = operator.add, *, axis: int = 0
) -> Array:
    """Reduces a short axis slice by slice, which vectorises where XLA's own reduction does not.

    Args:
        values: An array of any shape.
        combine: An elementwise function of two slices. The default adds them.
        axis: The axis to reduce.

    Returns:
        The array without that axis.
    """
    return reduce(combine, jnp.unstack(values, axis=axis))


def argmax(values: Array) -> Array:
    """Finds the largest of a few columns in each row, with operations that vectorise.

    Args:
        values: An array without NaN, [row, column].

    Returns:
        The index of the first largest value in each row, as `values.argmax(1)` gives it, [row].
    """
    values = stored(values)
    is_top = values == stored(fold(values, jnp.maximum, axis=1))[:, None]
    places = jnp.where(is_top, jnp.arange(values.shape[1]), values.shape[1] - 1)
    return stored(fold(places, jnp.minimum, axis=1))
