"""A Kalman smoother for a few states, real or complex, with each entry in an array of its own.

It solves a banded least-squares problem in linear time (the modified Bryson-Frazier form). Matrices
are nested lists in which a plain 0 or 1 costs nothing.

Each step is written once, and runs in either of two forms. On a CPU it loops over the steps.
The associative form, for accelerators, finds the state with which every step begins by associative
scans, and then takes all steps at once.
"""

import operator
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from haapdr_jax.kernels.associative_scans import covariances_before, means_before
from haapdr_jax.kernels.compiler_hints import stored_in_loop
from haapdr_jax.kernels.forms import by_platform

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

    Examples:
        A random walk that is seen only at its end is most likely to have gone straight there.

        >>> import jax.numpy as jnp
        >>> from haapdr_jax.kernels import kalman
        >>> seen = kalman.Observation([1], jnp.array([0.0, 0, 4]), jnp.array([0.0, 0, 1]))
        >>> found = kalman.solve(lambda _: [[1]], None, [jnp.ones(3)], [seen])
        >>> [round(float(mean), 3) for mean in found.mean[0]]
        [1.0, 2.0, 3.0]
    """
    form = partial(_smoothed, transition, inputs, noise, observations)
    return by_platform(partial(form, False), partial(form, True))


def _smoothed(
    transition: Callable[[Any], Matrix],
    inputs: Any,
    noise: Sequence[Array],
    observations: Sequence[Observation],
    associative: bool,
) -> Solution:
    size, rows = len(noise), [list(each.row) for each in observations]
    series = _Series([], [each.value for each in observations])
    steps = _Step(inputs, list(noise), [each.weight for each in observations], [series])
    history, closed_loop = _filter(transition, rows, steps, associative)
    if not observations:
        return Solution(history.prior.means[0], jnp.real(history.prior.covariance[0][0]))

    def backwards(state: _State, now: tuple[Any, _Filtered]) -> tuple[_State, Solution]:
        ([pull], information), (step_inputs, (([mean], covariance), updates)) = state, now
        for row, (gain, precision, [surprise]) in zip(rows[::-1], updates[::-1], strict=True):
            kept = [
                [int(i == j) - _times(row[i], _conj(gain[j])) for j in range(size)]
                for i in range(size)
            ]
            scaled = surprise * precision
            pull = [p + _times(h, scaled) for p, h in zip(_apply(kept, pull), row, strict=True)]
            weighted = [_times(h, precision) for h in row]
            information = _plus_outer(_sandwich(kept, information), weighted, row)
            if not associative:
                pull, information = _changed_stored(row, pull, information, precision)
        mean = [m + p for m, p in zip(mean, _apply(covariance, pull), strict=True)]
        variance = covariance[0][0] - _sandwich([covariance[0]], information)[0][0]
        step = transition(step_inputs)
        back = [[_conj(step[j][i]) for j in range(size)] for i in range(size)]
        earlier = _State([_apply(back, pull)], _sandwich(back, information))
        return earlier, Solution(mean, jnp.real(variance))

    start, given = _zero_state(transition, steps), (inputs, history)
    if closed_loop is None:
        return jax.lax.scan(backwards, start, given, reverse=True)[1]

    # A step back is affine: the adjoint of the filter's step, plus what it makes of zero.
    back, added = closed_loop.mT.conj(), jax.vmap(backwards, (None, 0))(start, given)[0]
    pulls = means_before(back, _dense(added.means).mT, reverse=True)
    information = covariances_before(back, _dense(added.covariance), reverse=True)
    return jax.vmap(backwards)(_State(_entries(pulls.mT), _entries(information)), given)[1]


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
    row = _identity(len(noise))[0]
    steps = _Step(inputs, list(noise), [weight], [_Series(list(each), [None]) for each in controls])
    form = partial(_filter, transition, [row], steps)
    [update] = by_platform(lambda: form(False)[0].updates, lambda: form(True)[0].updates)
    return [-surprise * jnp.sqrt(update.precision + 1e-12) for surprise in update.surprises]


class _Series(NamedTuple):
    """What drives one mean: the controls of the first states, and the values seen (None for 0)."""

    controls: Entries
    values: Entries


class _Step(NamedTuple):
    inputs: Any
    noise: Entries
    weights: Entries
    series: list[_Series]


class _State(NamedTuple):
    """A mean for each series, and their one covariance. Going back, the adjoints of both."""

    means: Matrix
    covariance: Matrix


class _Update(NamedTuple):
    """One observation's gain, and the innovation of each series with its inverse variance."""

    gain: Entries
    precision: Array
    surprises: Entries


class _Filtered(NamedTuple):
    prior: _State
    updates: list[_Update]


def _filter(
    transition: Callable[[Any], Matrix], rows: Matrix, steps: _Step, associative: bool
) -> tuple[_Filtered, Array | None]:
    """The associative form also gives the matrix by which each step multiplies the mean."""

    def kept(values: Entries, finite: Array) -> Entries:
        return values if associative else stored_in_loop(values, finite)

    def forwards(state: _State, now: _Step) -> tuple[_State, _Filtered]:
        step = transition(now.inputs)
        means = [_apply(step, mean) for mean in state.means]
        for mean, (controls, _) in zip(means, now.series, strict=True):
            mean[: len(controls)] = map(operator.add, mean, controls)
        covariance = _sandwich(step, state.covariance)
        for i, variance in enumerate(now.noise):
            covariance[i][i] += variance
        prior, updates = _State(means, covariance), []
        for k, (row, weight) in enumerate(zip(rows, now.weights, strict=True)):
            shared = kept(_apply(covariance, row), weight)
            left = 1 / (1 + weight * jnp.real(_inner(row, shared)))
            precision = weight * left
            gain = [part * precision for part in shared]
            surprises = [
                -_inner(row, mean) if values[k] is None else values[k] - _inner(row, mean)
                for mean, (_, values) in zip(means, now.series, strict=True)
            ]
            surprises = kept(surprises, weight)
            means = [
                [m + g * surprise for m, g in zip(mean, gain, strict=True)]
                for mean, surprise in zip(means, surprises, strict=True)
            ]
            covariance = _plus_outer(covariance, [-g for g in gain], shared)
            if list(row) == [1] + [0] * (len(row) - 1):
                # As a product, a tiny variance survives where the difference would be all rounding.
                for i, part in enumerate(shared):
                    covariance[0][i], covariance[i][0] = _conj(part) * left, part * left
            updates.append(_Update(gain, precision, surprises))
        return _State(means, covariance), _Filtered(prior, updates)

    start = _zero_state(transition, steps)
    if not associative:
        return jax.lax.scan(forwards, start, steps)[1], None

    # Unit vectors that nothing drives come out of a step as the columns of its matrix.
    units = _identity(len(steps.noise))
    undriven = steps._replace(series=[_Series([], [None] * len(rows))] * len(units))

    def from_known_state(now: _Step) -> tuple[_State, Matrix]:
        state, (_, updates) = forwards(_State(units, start.covariance), now)
        information: Matrix = [[0] * len(units)] * len(units)
        for _, precision, surprises in updates:
            seen = [_conj(each) for each in surprises]
            information = _plus_outer(information, [each * precision for each in seen], seen)
        return state, information

    (columns, noise), seen = jax.vmap(from_known_state)(undriven)
    information = _dense(seen) if rows else None
    covariance = _entries(covariances_before(_dense(columns).mT, _dense(noise), information))

    # Once the covariances fix the gains, a step is affine in the mean.
    def moved(means: Matrix, steps: _Step) -> Array:
        after = jax.vmap(lambda own, now: forwards(_State(means, own), now)[0].means)
        return _dense(after(covariance, steps)).mT

    closed_loop = moved(units, undriven)
    means = _entries(means_before(closed_loop, moved(start.means, steps)).mT)
    return jax.vmap(forwards)(_State(means, covariance), steps)[1], closed_loop


def _changed_stored(
    row: Entries, pull: Entries, information: Matrix, finite: Array
) -> tuple[Entries, Matrix]:
    """An observation changes only the entries of the states that it sees."""

    def entry(value: Any, changed: int) -> Any:
        return stored_in_loop(value, finite) if changed else value

    upper = _hermitian(len(row), lambda i, j: entry(information[i][j], row[i] or row[j]))
    return list(map(entry, pull, row)), upper


def _zero_state(transition: Callable[[Any], Matrix], steps: _Step) -> _State:
    """The covariance stays real under a real transition, even if the means are complex."""
    step = transition(jax.tree.map(lambda part: part[0], steps.inputs))
    entry = jnp.zeros((), jnp.result_type(*jax.tree.leaves(step), *steps.noise, *steps.weights))
    mean = jnp.zeros((), jnp.result_type(entry, *jax.tree.leaves(steps.series)))
    return _State([[mean] * len(step)] * len(steps.series), [[entry] * len(step)] * len(step))


def _identity(size: int) -> Matrix:
    return [[int(i == j) for j in range(size)] for i in range(size)]


def _dense(matrix: Matrix) -> Array:
    """From entries of shape [n] to one array, [n, row, column]."""
    return jnp.stack([jnp.stack(row, 1) for row in matrix], 1)


def _entries(matrix: Array) -> Matrix:
    return [list(jnp.unstack(row, axis=1)) for row in jnp.unstack(matrix, axis=1)]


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
