"""Gradient descent over recordings, on those parameters that they determine."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from typing import Any, NamedTuple

import jax
import numpy as np

from haapdr_jax.fitting.batched import assess_in_batches
from haapdr_jax.fitting.loss import FIGURES, Assessment, assess
from haapdr_jax.fitting.prior import Prior
from haapdr_jax.fitting.space import Space
from haapdr_jax.fitting.targets import Targets
from haapdr_jax.io.recording import Recording
from haapdr_jax.kernels.forms import traced_for_this_machine
from haapdr_jax.pipeline.config import Pipeline
from haapdr_jax.runtime import devices
from haapdr_jax.runtime.packing import pack, unpack
from haapdr_jax.runtime.planning import padded_length

_BATCH = 12
_LEARNING_RATE = 0.06
_LEAST_EFFECT = 2e-3
"""A unit of a parameter must move the residuals by this share."""
_LEAST_OWN_SHARE = 1e-3
"""So much of the square of its effect must be beyond what other parameters can do."""
_SAMPLES_WORTH_A_SHAPE = 100_000


class Example(NamedTuple):
    recording: Recording
    targets: Targets


class Descent(NamedTuple):
    point: np.ndarray
    losses: list[float]
    undetermined: dict[str, str]


class Problem:
    """The examples' losses as a function of a point of the space."""

    def __init__(
        self, pipeline: Pipeline, space: Space, examples: Sequence[Example], pool: Executor
    ) -> None:
        self.space, self.origin = space, np.zeros(len(space.keys))
        self._examples, self._pool, self._stages = examples, pool, pipeline.stages
        self.use(pipeline)
        self._lengths = _padded_lengths([len(each.recording.t_s) for each in examples])
        self._programs: dict[int, Any] = {}

    def use(self, pipeline: Pipeline) -> None:
        """Take the numbers that are not free from this pipeline, which has the same stages."""
        self._params = jax.device_put(_single(pipeline.params))

    def each(self, point: np.ndarray, members: Sequence[int]) -> list[Assessment]:
        """Every member's assessment, with derivatives by the point's coordinates."""
        values, slopes = self.space.at(point)
        assessed = self._in_batches if devices.on_accelerator() else self._one_by_one

        def by_coordinates(found: Assessment) -> Assessment:
            found = Assessment(*(np.asarray(part, float) for part in found))
            return found._replace(
                gradient=found.gradient * slopes,
                information=found.information * np.outer(slopes, slopes),
            )

        return list(map(by_coordinates, assessed(_single(values), members)))

    def _in_batches(self, values: np.ndarray, members: Sequence[int]) -> list[Assessment]:
        examples = [self._examples[member] for member in members]
        return assess_in_batches(values, self._params, examples, self._stages, self.space.keys)

    def _one_by_one(self, values: np.ndarray, members: Sequence[int]) -> list[Assessment]:
        def arguments(member: int) -> tuple[Any, ...]:
            recording, targets = self._examples[member]
            packed = pack([recording], 1, self._lengths[member])
            signals = jax.tree.map(lambda lanes: lanes[0], unpack(packed))
            return values, self._params, signals, _single(targets), self._stages

        def one(member: int) -> Assessment:
            return jax.device_get(self._programs[self._lengths[member]](*arguments(member)))

        for member in members:
            if (length := self._lengths[member]) not in self._programs:
                with traced_for_this_machine():
                    lowered = assess.lower(*arguments(member), keys=self.space.keys)
                self._programs[length] = lowered.compile()
        return list(self._pool.map(one, members))

    def total(self, point: np.ndarray, members: Sequence[int]) -> Assessment:
        return _summed(self.each(point, members))

    def step_m(self, point: np.ndarray, members: Sequence[int]) -> float:
        """The mean length of a step."""
        found = self.total(point, members)
        return float(found.distance_m / max(found.steps, 1))

    def figures(self, point: np.ndarray, members: Sequence[int]) -> dict[str, float]:
        found = self.total(point, members)
        parts = zip(FIGURES, found.totals, found.counts, strict=True)
        return {name: float(total / count) for name, total, count in parts if count}


def descend(
    problem: Problem,
    members: Sequence[int],
    iterations: int,
    random: np.random.Generator,
    on_step: Callable[[float], None],
) -> Descent:
    """Adam from the starting values. The result is never worse than they are on the members."""
    import optax

    each = problem.each(problem.origin, members)
    start, prior = _summed(each), Prior(problem.space, each)

    def with_prior(found: Assessment, point: np.ndarray, count: int) -> tuple[float, np.ndarray]:
        """The loss and its gradient for one recording, of which `found` sums `count`."""
        penalty, slope = (part / len(members) for part in prior.at(point))
        return float(found.loss / count + penalty), found.gradient / count + slope

    # The information is by coordinates, so the spreads must be in their units too.
    spreads = prior.spreads / np.maximum(abs(problem.space.at(problem.origin)[1]), 1e-12)
    undetermined = undetermined_keys(problem.space.keys, start.information, spreads)
    moving = np.array([key not in undetermined for key in problem.space.keys])
    point = best = problem.origin
    least, gradient = with_prior(start, point, len(members))
    losses = [least]
    if not moving.any():
        return Descent(point, losses, undetermined)
    optimiser = optax.adam(optax.cosine_decay_schedule(_LEARNING_RATE, iterations), 0.7, 0.95)
    state, update = optimiser.init(_single(point)), jax.jit(optimiser.update)
    whole = len(members) <= _BATCH
    waiting: list[int] = []
    for _ in range(iterations):
        usable = moving & np.isfinite(gradient)
        change, state = update(_single(np.where(usable, gradient, 0)), state)
        point = point + np.asarray(change)
        if len(waiting) < _BATCH:
            waiting += random.permutation(members).tolist()
        batch, waiting = waiting[:_BATCH], waiting[_BATCH:]
        loss, gradient = with_prior(problem.total(point, batch), point, len(batch))
        losses.append(loss)
        on_step(loss)
        if whole and loss < least:
            best, least = point, loss
    if not whole and with_prior(problem.total(point, members), point, len(members))[0] < least:
        best = point
    return Descent(best, losses, undetermined)


def undetermined_keys(
    keys: Sequence[str], information: np.ndarray, spreads: np.ndarray
) -> dict[str, str]:
    """Why each key cannot be fitted.

    Of keys that do the same, the most effective one can, and so can all that have a spread.
    """
    effects = np.sqrt(np.diag(information))
    reasons: dict[str, str] = {}
    kept: list[int] = []
    correlation = information / np.maximum(np.outer(effects, effects), 1e-30)
    # Rounded, so that of equals the first wins whatever the arithmetic's noise.
    for place in sorted(range(len(keys)), key=lambda at: -float(f"{effects[at]:.2g}")):
        if effects[place] * min(spreads[place], 1) < _LEAST_EFFECT:
            reasons[keys[place]] = "it has next to no gradient on what is known of these recordings"
            continue
        if np.isfinite(spreads[place]):
            continue
        shared = correlation[kept, place]
        mix = np.linalg.solve(correlation[np.ix_(kept, kept)], shared)
        if 1 - shared @ mix < _LEAST_OWN_SHARE:
            rivals = [keys[kept[at]] for at in np.flatnonzero(abs(mix) >= 0.2 * abs(mix).max())]
            reasons[keys[place]] = f"the data cannot tell its effect from {', '.join(rivals)}"
        else:
            kept.append(place)
    return {key: reasons[key] for key in keys if key in reasons}


def _summed(each: Sequence[Assessment]) -> Assessment:
    return Assessment(*map(sum, zip(*each, strict=True)))


def _padded_lengths(lengths: Sequence[int]) -> list[int]:
    """A length for each recording. Compiling is slow, so a shorter shape must save much padding."""
    own = np.array([padded_length(length) for length in lengths])
    padded = np.full_like(own, own.max())
    for rung in np.unique(own)[::-1]:
        fits = own <= rung
        saved = (padded[fits] - rung).sum() * min(1, _BATCH / len(own))
        if saved > _SAMPLES_WORTH_A_SHAPE:
            padded[fits] = rung
    return [int(length) for length in padded]


def _single(tree: Any) -> Any:
    return jax.tree.map(lambda value: np.asarray(value, np.float32), tree)
