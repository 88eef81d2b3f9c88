"""The two phases in which the door network learns (Wu 2021, section 3.3)."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax import Array
from tqdm import tqdm

from haapdr_jax.kernels.door_gate import CONTEXT
from haapdr_jax.models.door import Autoencoder, Classifier, to_weights
from haapdr_jax.models.weights import Weights
from haapdr_jax.pipeline.stages.doors import network_input
from haapdr_jax.training.door_examples import MARGIN, Examples

_DOORS, _OTHERS = 32, 96
"""Windows of each kind in a batch."""
_BATCHES = 200
"""In an epoch."""
_LEARNING_RATE = 0.003

Loss = Callable[[Any, Array, Array, Array], Array]


def fit(examples: Examples, seed: int, epochs: int, progress: bool) -> Weights:
    """Train the autoencoder for a tenth of the epochs, then its encoder and the classifier."""
    rng, key = np.random.default_rng(seed), jax.random.key(seed)
    first_epochs, blank = max(1, epochs // 10), jnp.zeros((1, CONTEXT, 3))
    bar = tqdm(total=first_epochs + epochs, desc="door", leave=False, disable=not progress)

    def phase(loss: Loss, params: Any, epochs: int) -> Any:
        schedule = optax.cosine_decay_schedule(_LEARNING_RATE, epochs * _BATCHES)
        optimiser = optax.adamw(schedule, weight_decay=0.03)

        def step(carry: Any, batch: Any) -> tuple[Any, None]:
            params, state = carry
            windows, reach_s, key = batch
            gradient = jax.grad(loss)(params, network_input(windows), reach_s, key)
            updates, state = optimiser.update(gradient, state, params)
            return (optax.apply_updates(params, updates), state), None

        # Not a scan: XLA's CPU backend runs convolutions far more slowly inside one.
        run = jax.jit(step)
        carry = params, optimiser.init(params)
        for _ in range(epochs):
            keys = rng.integers(2**32, size=(_BATCHES, 2), dtype=np.uint32)
            for batch in zip(*_draw(examples, rng), keys, strict=True):
                carry, _ = run(carry, batch)
            bar.update()
        return carry[0]

    with bar:
        coder, whole = jax.jit(
            lambda k: (Autoencoder().init(k, blank), Classifier().init(k, blank))
        )(key)
        encoder = phase(_reconstruction, coder["params"], first_epochs)["encoder"]
        params = phase(_classification, {**whole["params"], "encoder": encoder}, epochs)
    return {name: np.asarray(value) for name, value in to_weights(params).items()}


def _reconstruction(params: Any, windows: Array, reach_s: Array, key: Array) -> Array:
    rebuilt: Any = Autoencoder().apply({"params": params}, windows, True, rngs=key)
    return jnp.square(rebuilt - windows).mean()


def _classification(params: Any, windows: Array, reach_s: Array, key: Array) -> Array:
    outputs: Any = Classifier().apply({"params": params}, windows, True, rngs=key)
    is_door = jnp.arange(len(windows)) < _DOORS
    wrong = optax.sigmoid_binary_cross_entropy(outputs[:, 0], is_door).mean()
    return jnp.asarray(
        wrong + 0.2 * optax.huber_loss(outputs[:_DOORS, 1:], reach_s, delta=0.5).mean()
    )


def _draw(examples: Examples, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """An epoch's windows, the doors first in each batch, and how far those doors reach."""
    doors = rng.choice(np.flatnonzero(examples.is_door), (_BATCHES, _DOORS))
    others = rng.choice(np.flatnonzero(~examples.is_door), (_BATCHES, _OTHERS))
    centres = examples.centres[np.hstack([doors, others])]
    windows = examples.channels.take(centres[..., None] + np.arange(-MARGIN, MARGIN), axis=0)
    gain = np.ones((*centres.shape, 1, 4), np.float32)
    gain[..., 0] = rng.lognormal(0, 0.1, gain.shape[:-1])
    gain[..., 1:3] = rng.lognormal(0, 0.2, (*gain.shape[:-1], 1))
    # A door hinged on the other side mirrors the heading.
    gain[..., 0] *= rng.choice([-1, 1], gain.shape[:-1])
    return windows * gain, examples.reach_s[doors]
