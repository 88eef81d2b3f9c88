"""How the motion and gait networks learn: from random stretches of the examples."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import optax
from flax.traverse_util import flatten_dict
from jax import Array

from haapdr_jax.models.motion_signals import MotionInput
from haapdr_jax.models.weights import Weights
from haapdr_jax.training.loop import descend
from haapdr_jax.training.motion.augmentation import CROP, draw
from haapdr_jax.training.motion.examples import Targets
from haapdr_jax.training.motion.losses import Objective

_BATCH = 32
_BORDER = 2
FRAMES_PER_BATCH = _BATCH * CROP


def fit(
    objective: Objective,
    examples: Sequence[tuple[dict[str, Any], Targets]],
    groups: Sequence[str],
    batches: int,
    seed: int,
    progress: bool = False,
    *,
    start: Weights | None = None,
    shares: dict[str, float] | None = None,
) -> Weights:
    """The weights after so many batches, from `start` or from scratch.

    A group is drawn by the root of its size. With `shares`, each set as a whole is drawn by its
    entry there. A group's set is its name up to the first slash.
    """
    rng = np.random.default_rng(seed)
    inputs, targets, odds = _end_to_end(examples, groups, shares or {}, rng)
    key = jax.random.key(seed)
    weights = start or _fresh_weights(objective, key, inputs, targets)
    rate = optax.warmup_cosine_decay_schedule(
        0, 5e-4 if start else 4e-3, 1 + batches // 30, batches + 2
    )
    optimiser = optax.chain(optax.clip_by_global_norm(1), optax.adamw(rate, weight_decay=0.03))

    def loss(weights: Weights, batch: Any) -> Array:
        data, starts, number = batch
        keys = jax.random.split(jax.random.fold_in(key, number), _BATCH)
        parts = _batch_losses(objective, weights, *_draw_batch(keys, *data, starts))
        return jnp.stack(list(parts.values())).sum()

    data, starts = jax.device_put((inputs, targets)), _starts(rng, odds, (batches, _BATCH))
    drawn = ((data, own, number) for number, own in enumerate(starts))
    return descend(loss, weights, optimiser, drawn, batches, name=objective.name, progress=progress)


def mean_losses(
    objective: Objective, weights: Weights, examples: Sequence[tuple[dict[str, Any], Targets]]
) -> dict[str, float]:
    """The parts of the loss, on stretches that are the same for any weights."""
    rng, count = np.random.default_rng(0), 8 * _BATCH
    inputs, targets, odds = _end_to_end(examples, [""] * len(examples), {}, rng)
    keys = jax.random.split(jax.random.key(0), count)
    batch = _draw_batch(keys, inputs, targets, _starts(rng, odds, (count,)))
    parts = _batch_losses(objective, weights, *batch)
    return {f"{name}_loss": round(float(part), 4) for name, part in parts.items()}


def _starts(rng: np.random.Generator, odds: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    return (rng.choice(len(odds), shape, p=odds) - CROP // 2).clip(1).astype(np.int32)


def _fresh_weights(
    objective: Objective, key: Array, inputs: dict[str, Any], targets: Targets
) -> Weights:
    shapes = jax.eval_shape(draw, key, inputs, targets, 1)[0]
    blank = jax.tree.map(lambda part: jnp.zeros(part.shape, part.dtype), shapes)
    return flatten_dict(jax.jit(objective.network.init)(key, blank)["params"], sep="/")


def _end_to_end(
    examples: Sequence[tuple[dict[str, Any], Targets]],
    groups: Sequence[str],
    shares: dict[str, float],
    rng: np.random.Generator,
) -> tuple[dict[str, Any], Targets, np.ndarray]:
    """All examples in one array, and each frame's chance of being drawn.

    Half of the joins have no border, which teaches that activity and pose change in mid-walk.
    """
    frames: Counter[str] = Counter()
    for (_, targets), group in zip(examples, groups, strict=True):
        frames[group] += len(targets.leg)
    in_set: dict[str, float] = defaultdict(float)
    for group, count in frames.items():
        in_set[_set_of(group)] += count**0.5
    parts: list[Any] = []
    odds, legs = [], 0
    for place in sorted(rng.permutation(len(examples)), key=lambda place: _set_of(groups[place])):
        (inputs, targets), group = examples[place], groups[place]
        whole = len(targets.leg) - int(not inputs["valid"][-1])
        numbered = targets._replace(leg=np.where(targets.leg > 0, targets.leg + legs, 0))
        legs += targets.leg.max()
        border = _BORDER * int(rng.integers(2)) + 2 * CROP * (len(parts) == len(examples) - 1)
        parts.append(
            jax.tree.map(lambda a, n=whole, b=border: _padded(a[:n], b), (inputs, numbered))
        )
        share = shares[_set_of(group)] / in_set[_set_of(group)] if shares else 1
        odds.append(_padded(np.full(whole, share / frames[group] ** 0.5), border))
    inputs, targets = jax.tree.map(lambda *arrays: np.concatenate(arrays), *parts)
    return inputs, targets, np.concatenate(odds) / np.concatenate(odds).sum()


def _set_of(group: str) -> str:
    return group.partition("/")[0]


def _padded(values: np.ndarray, count: int) -> np.ndarray:
    return np.concatenate([values, np.zeros((count, *values.shape[1:]), values.dtype)])


_draw_batch = jax.jit(jax.vmap(draw, (0, None, None, 0)))


@partial(jax.jit, static_argnums=0)
def _batch_losses(
    objective: Objective, weights: Weights, signals: MotionInput, targets: Targets
) -> dict[str, Array]:
    parts = jax.vmap(objective.losses, (None, 0, 0))(weights, signals, targets)
    return jax.tree.map(jnp.mean, parts)
