"""The convolutional autoencoder of Wu 2021, figure 9, and the classifier on its encoder.

This imports Flax, so import it only when it is about to run.
"""

from typing import Any

import flax.linen as nn
import jax
import jax.numpy as jnp
from flax.traverse_util import flatten_dict, unflatten_dict
from jax import Array

from haapdr_jax.kernels.compiler_hints import stored
from haapdr_jax.models.layers import dense, product
from haapdr_jax.models.weights import Weights

_DROPOUT = 0.1


class _Halving(nn.Module):
    """`nn.Conv` with four taps and a stride of two, as one product, which a CPU runs faster."""

    width: int

    @nn.compact
    def __call__(self, x: Array) -> Array:
        """Both are [channel, frame, window]."""
        kernel = self.param("kernel", nn.initializers.lecun_normal(), (4, len(x), self.width))
        wide = stored(jnp.pad(stored(x), ((0, 0), (1, 1), (0, 0))))
        taps = jnp.concatenate(
            [jax.lax.slice_in_dim(wide, at, at + x.shape[1] - 1, 2, 1) for at in range(4)]
        )
        code = product(kernel.reshape(-1, self.width), taps)
        return code + self.param("bias", nn.initializers.zeros, (self.width,))[:, None, None]


class Encoder(nn.Module):
    """[window, frame, channel] to a code with a quarter of the frames."""

    @nn.compact
    def __call__(self, windows: Array, training: bool) -> Array:
        code = nn.relu(_Halving(12, name="Conv_0")(windows.T))
        code = stored(nn.relu(_Halving(16, name="Conv_1")(code))).T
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
        code = Encoder(name="encoder")(windows, training).transpose(1, 2, 0)
        code = nn.relu(dense(code.reshape(-1, len(windows)), Dense_0=48)[0])
        code = nn.relu(dense(code, Dense_1=30)[0])
        return dense(code, Dense_2=3)[0].T


def to_weights(params: Any) -> Weights:
    return dict(flatten_dict(params, sep="."))


def classify(weights: Weights, windows: Array) -> Array:
    """[window, 3], as `Classifier` describes."""
    outputs: Any = Classifier().apply({"params": unflatten_dict(weights, sep=".")}, windows)
    found: Array = outputs
    return found
