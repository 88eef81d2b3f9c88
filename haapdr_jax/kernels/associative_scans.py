"""Recurrences in a number of rounds that grows as log(n), above all those of a Kalman smoother.

Each step is a map of the state, and two such maps compose into one of the same kind (Särkkä and
García-Fernández, "Temporal parallelization of Bayesian smoothers", 2021). Matrices are small and
dense, real or complex, with time on the first axis. Every state starts at zero.
"""

from collections.abc import Callable
from typing import TypeVar

import jax
import jax.numpy as jnp
from jax import Array

T = TypeVar("T")


def by_doubling(compose: Callable[[T, T], T], elements: T, reverse: bool = False) -> T:
    """Composes each element of a series with all before it (Hillis and Steele, 1986).

    Each round doubles what an element covers. That is more arithmetic than `lax.associative_scan`
    does, but all rounds have one shape, so they compile as one. The rounding does not depend on
    how much padding follows.

    Args:
        compose: An associative function of two whole series, the earlier elements first.
        elements: The series, as a pytree of arrays, [n, ...].
        reverse: Whether to run from the last element to the first.

    Returns:
        The composition up to and including each element, in the shapes of `elements`.
    """
    length = len(jax.tree.leaves(elements)[0])
    place = jnp.arange(length)[:: -1 if reverse else 1]

    def double(so_far: T, reach: Array) -> tuple[T, None]:
        def earlier(part: Array) -> Array:
            twice = jnp.concatenate([part, part])
            return jax.lax.dynamic_slice_in_dim(twice, reach if reverse else length - reach, length)

        def within(longer: Array, whole: Array) -> Array:
            return jnp.where((place >= reach).reshape(-1, *[1] * (whole.ndim - 1)), longer, whole)

        return jax.tree.map(within, compose(jax.tree.map(earlier, so_far), so_far), so_far), None

    return jax.lax.scan(double, elements, 2 ** jnp.arange((length - 1).bit_length()))[0]


def means_before(transition: Array, added: Array, reverse: bool = False) -> Array:
    """Runs the recurrence `mean = transition @ mean + added`.

    Args:
        transition: Each step's matrix, [n, state, state].
        added: What each step adds, for several series side by side, [n, state, series].
        reverse: Whether to run from the last step to the first.

    Returns:
        The means with which each step begins, [n, state, series].
    """

    def compose(first: list[Array], then: list[Array]) -> list[Array]:
        return [_product(then[0], first[0]), _product(then[0], first[1]) + then[1]]

    return _before(compose, [transition, added], reverse)


def covariances_before(
    transition: Array, noise: Array, information: Array | None = None, reverse: bool = False
) -> Array:
    """Runs the Riccati recurrence of a Kalman filter's covariance `P`.

    A step makes it `transition @ inv(I + P @ information) @ P @ transitionᴴ + noise`. Any of
    the matrices may be singular.

    Args:
        transition: Each step's matrix, [n, state, state].
        noise: The covariance that each step adds, [n, state, state].
        information: The inverse covariance with which each step sees the state that it begins
            with, [n, state, state], or None if nothing is seen.
        reverse: Whether to run from the last step to the first.

    Returns:
        The covariance with which each step begins, [n, state, state].
    """

    def compose(first: list[Array], then: list[Array]) -> list[Array]:
        moved, covariance, seen = first[0], first[1], []
        if information is not None:
            # What the later steps see corrects the state at which the earlier ones end.
            system = jnp.eye(moved.shape[-1], dtype=moved.dtype) + _product(covariance, then[2])
            moved, covariance = jnp.split(_solve(system, jnp.concatenate(first[:2], -1)), 2, -1)
            seen = [_hermitian(_product(_adjoint(moved), _product(then[2], first[0]))) + first[2]]
        covariance = _product(then[0], _product(covariance, _adjoint(then[0])))
        return [_product(then[0], moved), _hermitian(covariance) + then[1], *seen]

    steps = [transition, noise] if information is None else [transition, noise, information]
    return _before(compose, steps, reverse)


def _before(compose: Callable[..., list[Array]], steps: list[Array], reverse: bool) -> Array:
    """The second part of a composed map is the state that it makes of zero."""
    dtype = jnp.result_type(*steps)
    after = by_doubling(compose, [part.astype(dtype) for part in steps], reverse)[1]
    start = jnp.zeros_like(after[:1])
    return jnp.concatenate([after[1:], start] if reverse else [start, after[:-1]])


def _product(a: Array, b: Array) -> Array:
    """A sum, as an accelerator's matrix product rounds its inputs."""
    return (a[..., :, :, None] * b[..., None, :, :]).sum(-2)


def _adjoint(matrix: Array) -> Array:
    return matrix.mT.conj()


def _hermitian(matrix: Array) -> Array:
    return (matrix + _adjoint(matrix)) / 2


def _solve(matrix: Array, right: Array) -> Array:
    """Unrolled Gauss-Jordan elimination. It pivots, as I + P @ J can have zeros on its diagonal."""
    rows = jnp.arange(matrix.shape[-1])[:, None]
    table = jnp.concatenate([matrix, right], -1)
    for k in range(len(rows)):
        size = jnp.where(rows >= k, jnp.abs(jax.lax.stop_gradient(table[..., :1])), -1)
        is_pivot = rows == size.argmax(-2, keepdims=True)
        pivot = jnp.where(is_pivot, table, 0).sum(-2, keepdims=True)
        pivot = pivot[..., 1:] / pivot[..., :1]
        table = jnp.where(is_pivot, table[..., k : k + 1, :], table)
        table = jnp.where(rows == k, pivot, table[..., 1:] - table[..., :1] * pivot)
    return table
