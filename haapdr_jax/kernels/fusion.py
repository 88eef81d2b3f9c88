"""Where XLA's CPU backend needs telling what to compute together, and what apart."""

import operator
from collections.abc import Callable
from functools import reduce
from typing import TypeVar

import jax
from jax import Array

T = TypeVar("T")


def stored(values: T) -> T:
    """The same values, computed once and written to memory.

    XLA otherwise computes cheap results again inside each of their users, and without vector
    instructions where the user is a gather, a concatenation or a transposition.
    """
    kept: T = jax.lax.optimization_barrier(values)
    return kept


def fold(values: Array, combine: Callable[[Array, Array], Array] = operator.add) -> Array:
    """A short first axis combined slice by slice, which vectorises as a reduction does not."""
    return reduce(combine, list(values))
