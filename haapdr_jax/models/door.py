"""The convolutional autoencoder of Wu 2021, figure 9, and the classifier on its encoder.

This imports Flax, so import it only when it is about to run.
"""

from typing import Any

import flax.linen as nn
from flax.traverse_util import flatten_dict, unflatten_dict
from jax import Array

from haapdr_jax.models.weights import Weights

_DROPOUT = 0.1


class Encoder(nn.Module):
    """[window, frame, channel] to a code with a quarter of the frames."""

    @nn.compact
    def __call__(self, windows: Array, training: bool) -> Array:
        code = nn.relu(nn.Conv(12, (4,), 2, precision="highest")(windows))
        code = nn.relu(nn.Conv(16, (4,), 2, precision="highest")(code))
        return nn.Dropout(_DROPOUT, deterministic=not training)(code)


class Autoencoder(nn.Module):
    """The first phase: reconstruct the window."""

    @nn.compact
    def __call__(self, windows: Array, training: bool = False) -> Array:
        code = Encoder(name="encoder")(windows, training)
        code = nn.relu(nn.ConvTranspose(16, (4,), (2,))(code))
        code = nn.relu(nn.ConvTranspose(12, (4,), (2,))(code))
        code = nn.Dropout(_DROPOUT, deterministic=not training)(code)
        return nn.ConvTranspose(windows.shape[-1], (3,))(code)


class Classifier(nn.Module):
    """The second phase: a door's log-odds, and its seconds before and after the centre."""

    @nn.compact
    def __call__(self, windows: Array, training: bool = False) -> Array:
        code = Encoder(name="encoder")(windows, training).reshape(len(windows), -1)
        for width in (48, 30):
            code = nn.relu(nn.Dense(width, precision="highest")(code))
        return nn.Dense(3, precision="highest")(code)


def to_weights(params: Any) -> Weights:
    return dict(flatten_dict(params, sep="."))


def classify(weights: Weights, windows: Array) -> Array:
    """[window, 3], as `Classifier` describes."""
    outputs: Any = Classifier().apply({"params": unflatten_dict(weights, sep=".")}, windows)
    found: Array = outputs
    return found
