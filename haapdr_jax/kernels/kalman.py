"""A Kalman smoother for a few states, real or complex, with each entry in an array of its own.

It solves a banded least-squares problem in linear time, without inverting a matrix (the modified
Bryson-Frazier form). Matrices are nested lists in which a plain 0 or 1 costs nothing.
"""

import operator
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

Entries = list[Any]
Matrix = list[Entries]


class Observation(NamedTuple):
    """A series of scalar measurements, each of which says that `row` · state equals `value`.

    Attributes:
        row: The integer coefficient of each state.
        value: The measured values, [n].
        weight: The inverse of each measurement's variance, [n]. A weight of 0 says nothing.
    """

    row: Sequence[int]
    value: Array
    weight: Array


class Solution(NamedTuple):
    """The smoothed states.

    Attributes:
        mean: The mean of each state, as a list of arrays of shape [n].
        variance: The variance of the first state, [n].
    """

    mean: list[Array]
    variance: Array


def solve(
    transition: Callable[[Any], Matrix],
    inputs: Any,
    noise: Sequence[Array],
    observations: Sequence[Observation],
) -> Solution:
    """Finds the states that best explain all observations, both past and future.

    This is a Kalman filter followed by the modified Bryson-Frazier smoother. The state starts at
    zero. Each step multiplies it by a transition matrix and adds independent noise, so the noise of
    the first step is the prior.

    Args:
        transition: A function from one step's inputs to its transition matrix, as nested lists.
        inputs: The inputs of `transition`, as a pytree of arrays of shape [n].
        noise: The variance of the process noise of each state, as arrays of shape [n].
        observations: The measurements, of which there may be none.

    Returns:
        The mean of every state, and the variance of the first.
    """
    size, rows = len(noise), [list(each.row) for each in observations]
    dtype = jnp.result_type(*noise, *jax.tree.leaves(inputs))
    zeros = [jnp.zeros((), dtype)] * size

    def forwards(state: tuple[Entries, Matrix], now: Any) -> tuple[tuple[Entries, Matrix], Any]:
        step = transition(now[0])
        mean, covariance = _apply(step, state[0]), _sandwich(step, state[1])
        for i in range(size):
            covariance[i][i] += now[1][i]
        prior, updates = (mean, covariance), []
        for row, (value, weight) in zip(rows, now[2], strict=True):
            shared = _apply(covariance, row)
            precision = weight / (1 + weight * jnp.real(_inner(row, shared)))
            gain, surprise = [part * precision for part in shared], value - _inner(row, mean)
            mean = [m + k * surprise for m, k in zip(mean, gain, strict=True)]
            covariance = _plus_outer(covariance, [-k for k in gain], shared)
            updates.append((gain, surprise * precision, precision))
        return (mean, covariance), (prior, updates)

    def backwards(state: tuple[Entries, Matrix], now: Any) -> tuple[tuple[Entries, Matrix], Any]:
        (pull, information), (step_inputs, ((mean, covariance), updates)) = state, now
        for row, (gain, scaled, precision) in zip(rows[::-1], updates[::-1], strict=True):
            kept = [
                [int(i == j) - _times(row[i], _conj(gain[j])) for j in range(size)]
                for i in range(size)
            ]
            pull = [p + _times(h, scaled) for p, h in zip(_apply(kept, pull), row, strict=True)]
            weighted = [_times(h, precision) for h in row]
            information = _plus_outer(_sandwich(kept, information), weighted, row)
        mean = [m + p for m, p in zip(mean, _apply(covariance, pull), strict=True)]
        variance = covariance[0][0] - _sandwich([covariance[0]], information)[0][0]
        step = transition(step_inputs)
        back = [[_conj(step[j][i]) for j in range(size)] for i in range(size)]
        return (_apply(back, pull), _sandwich(back, information)), (mean, jnp.real(variance))

    start = zeros, [zeros] * size
    seen = [(each.value, each.weight) for each in observations]
    history = jax.lax.scan(forwards, start, (inputs, list(noise), seen))[1]
    if not observations:
        return Solution(history[0][0], jnp.real(history[0][1][0][0]))
    return Solution(*jax.lax.scan(backwards, start, (inputs, history), reverse=True)[1])


def innovations(
    transition: Callable[[Any], Matrix],
    inputs: Any,
    noise: Sequence[Array],
    controls: Sequence[Sequence[Array]],
    weight: Array,
) -> list[Array]:
    """Whitens several series by one Kalman filter, which is told that its first state is zero.

    Each series drives the states as a control input. The innovations are linear in it, so a
    regression between two series' innovations is generalised least squares with the states as
    nuisances (Friedland's separate estimation of biases, 1969).

    Args:
        transition: As for `solve`.
        inputs: As for `solve`.
        noise: As for `solve`.
        controls: For each series, what every step adds to each of the first few states, [n].
        weight: The inverse of the variance with which the first state is seen to be zero, [n].

    Returns:
        For each series, the predicted first state over its standard deviation, [n].
    """
    size = len(noise)
    zeros = [jnp.zeros((), jnp.result_type(*noise, *jax.tree.leaves((inputs, controls))))] * size

    def forwards(state: tuple[Matrix, Matrix], now: Any) -> tuple[tuple[Matrix, Matrix], Any]:
        step = transition(now[0])
        covariance = _sandwich(step, state[1])
        for i in range(size):
            covariance[i][i] += now[1][i]
        means = [_apply(step, mean) for mean in state[0]]
        for mean, added in zip(means, now[2], strict=True):
            mean[: len(added)] = map(operator.add, mean, added)
        shared = [row[0] for row in covariance]
        precision = now[3] / (1 + now[3] * jnp.real(shared[0]))
        gain = [-part * precision for part in shared]
        updated = [[m + k * mean[0] for m, k in zip(mean, gain, strict=True)] for mean in means]
        return (updated, _plus_outer(covariance, gain, shared)), ([m[0] for m in means], precision)

    start = [zeros] * len(controls), [zeros] * size
    given = inputs, list(noise), [list(each) for each in controls], weight
    predicted, precision = jax.lax.scan(forwards, start, given)[1]
    return [part * jnp.sqrt(precision + 1e-12) for part in predicted]


def _conj(value: Any) -> Any:
    return jnp.conj(value) if jnp.iscomplexobj(value) else value


def _times(a: Any, b: Any) -> Any:
    for plain, other in ((a, b), (b, a)):
        if isinstance(plain, int) and plain in (0, 1):
            return other if plain else 0
    return a * b


def _inner(a: Entries, b: Entries) -> Any:
    terms = [term for term in map(_times, a, b) if not (isinstance(term, int) and term == 0)]
    return sum(terms[1:], terms[0]) if terms else 0


def _apply(matrix: Matrix, vector: Entries) -> Entries:
    return [_inner(row, vector) for row in matrix]


def _hermitian(size: int, entry: Callable[[int, int], Any]) -> Matrix:
    """From its upper half, so that rounding cannot break the symmetry."""
    upper = {(i, j): entry(i, j) for i in range(size) for j in range(i, size)}
    return [
        [upper[i, j] if i <= j else _conj(upper[j, i]) for j in range(size)] for i in range(size)
    ]


def _plus_outer(matrix: Matrix, a: Entries, b: Entries) -> Matrix:
    """matrix + a · bᴴ, where that is Hermitian."""
    return _hermitian(len(a), lambda i, j: matrix[i][j] + _times(a[i], _conj(b[j])))


def _sandwich(outer: Matrix, inner: Matrix) -> Matrix:
    """outer · inner · outerᴴ."""
    halves = [_apply(inner, [_conj(entry) for entry in row]) for row in outer]
    return _hermitian(len(outer), lambda i, j: _inner(outer[i], halves[j]))
