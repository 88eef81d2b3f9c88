"""The convolutional step detector of Moreira 2021, section 4.2.1.

This imports Flax, so import it only when it is about to run.
"""

from typing import Any

import flax.linen as nn
import jax.numpy as jnp
from flax.traverse_util import flatten_dict, unflatten_dict
from jax import Array

from haapdr_jax.conventions import FRAME
from haapdr_jax.models.weights import Weights

WINDOW = 64
"""The samples, 1.28 s, from which the ten in their middle are judged."""
MARGIN = (WINDOW - FRAME) // 2

_WIDTH = 32
_FIRST_TAPS, _LATER_TAPS = 14, (3, 3, 2)


class StepNetwork(nn.Module):
    """[..., time, axis] to a step's log-odds at each sample but the `MARGIN` at either end.

    Those samples are whole frames. The first convolution strides a frame and the last gives ten
    outputs, a tenth of the work of keeping the full rate. All are written as matrix products,
    which XLA's CPU backend trains much faster than its convolutions.
    """

    @nn.compact
    def __call__(self, acc: Array) -> Array:
        *batch, _, axes = acc.shape
        filled = jnp.pad(acc, [(0, 0)] * len(batch) + [(0, 2 * FRAME - _FIRST_TAPS), (0, 0)])
        pairs = _neighbours(filled.reshape(*batch, -1, FRAME * axes), 2)
        code = nn.relu(nn.Dense(_WIDTH, precision="highest")(pairs[..., : _FIRST_TAPS * axes]))
        for taps in _LATER_TAPS:
            code = nn.relu(nn.Dense(_WIDTH, precision="highest")(_neighbours(code, taps)))
        return nn.Dense(FRAME, precision="highest")(code).reshape(*batch, -1)


def _neighbours(code: Array, taps: int) -> Array:
    """[..., place, channel], with the channels of `taps` places in a row side by side."""
    places = code.shape[-2] - taps + 1
    return jnp.concatenate([code[..., tap : tap + places, :] for tap in range(taps)], -1)


def first_weights(key: Array) -> Weights:
    return dict(flatten_dict(StepNetwork().init(key, jnp.zeros((WINDOW, 3)))["params"], sep="."))


def log_odds(weights: Weights, acc: Array) -> Array:
    """As `StepNetwork` describes, for levelled acceleration without gravity, in m/s²."""
    # Compressed, so that a run with the phone in a pocket does not drown a stroll with it in hand.
    scaled = acc / (1 + jnp.square(acc).sum(-1, keepdims=True)) ** 0.25
    outputs: Any = StepNetwork().apply({"params": unflatten_dict(weights, sep=".")}, scaled)
    found: Array = outputs
    return found
