"""The activity classifier of Moreira 2021, section 4.1: its input, and its network.

This imports Flax, so import it only when it is about to run.
"""

from typing import Any

import flax.linen as nn
import jax
import jax.numpy as jnp
from flax.traverse_util import flatten_dict, unflatten_dict
from jax import Array

from haapdr_jax.kernels.median import REACH, median_of_nine
from haapdr_jax.models.weights import Weights

CLASSES = (
    "still",
    "walk",
    "run",
    "lift_down",
    "lift_up",
    "stairs_down",
    "stairs_up",
    "ramp_down",
    "ramp_up",
)
"""In the order of the paper's Table 1. `still` includes handling the phone."""

WINDOW, HOP = 125, 100
"""In samples: 2.5 s, of which 0.5 s are shared with the next window."""
SPAN = WINDOW + 2 * REACH
"""The samples that a window's median filter reads."""
LEAD = (SPAN - HOP) // 2
"""How many of those lie before the `HOP` samples that the window speaks for."""
CHANNELS = 12

_SUB_WINDOWS = 5
_STRIDE = 5
_FILTERS = 16, 32
_DROPOUT = 0.25
_MOST_DEVIATIONS = 6.0


class Network(nn.Module):
    """Standardised [window, WINDOW, CHANNELS] to the logits of `CLASSES`.

    The recurrence runs over sub-windows, and the convolutions along each of them.
    """

    @nn.compact
    def __call__(self, windows: Array, training: bool = False) -> Array:
        # The cell cannot stride its input alone, so neighbouring samples become channels.
        folded = windows.reshape(len(windows), _SUB_WINDOWS, -1, _STRIDE * CHANNELS)
        sequence = list(folded.swapaxes(0, 1))
        for filters in _FILTERS:
            cell = nn.ConvLSTMCell(filters, (3,))
            dropout = nn.Dropout(_DROPOUT, deterministic=not training)
            blank = jnp.zeros((*sequence[0].shape[:-1], filters), windows.dtype)
            carry, outputs = (blank, blank), []
            # Not a scan: XLA's CPU backend runs convolutions far more slowly inside one.
            for sub_window in sequence:
                carry, output = cell(carry, sub_window)
                outputs.append(output)
            sequence = list(dropout(jnp.stack(outputs)))
        return nn.Dense(len(CLASSES))(jnp.stack(sequence).mean((0, 2)))


def channels(raw: Array) -> Array:
    """Acc, gyr and mag as [window, SPAN, 9] to the filtered axes, then the three magnitudes."""
    squares = jnp.square(raw)
    magnitudes = jnp.sqrt(squares[..., 0::3] + squares[..., 1::3] + squares[..., 2::3])
    return median_of_nine(jnp.concatenate([raw, magnitudes], axis=-1))


def standardised(raw: Array, centre: Array, scale: Array) -> Array:
    """The network's input. What is missing stands at the mean."""
    scaled = (channels(raw) - centre) / scale
    return jnp.where(jnp.isnan(scaled), 0, scaled.clip(-_MOST_DEVIATIONS, _MOST_DEVIATIONS))


def glorot_params(key: Array) -> Any:
    """Glorot's uniform kernels and zero biases. The cell takes no initialiser of its own."""
    blank = jnp.zeros((1, WINDOW, CHANNELS))
    shapes, tree = jax.tree.flatten(jax.eval_shape(Network().init, key, blank)["params"])
    glorot = nn.initializers.glorot_uniform()
    leaves = (
        glorot(own, like.shape) if like.ndim > 1 else jnp.zeros(like.shape)
        for own, like in zip(jax.random.split(key, len(shapes)), shapes, strict=True)
    )
    return jax.tree.unflatten(tree, leaves)


def to_weights(params: Any, centre: Any, scale: Any) -> Weights:
    return dict(flatten_dict({"network": params, "centre": centre, "scale": scale}, sep="."))


def probabilities(weights: Weights, raw: Array) -> Array:
    """[window, SPAN, 9], with NaN for what is missing, to the probability of each of `CLASSES`."""
    tree = unflatten_dict(weights, sep=".")
    windows = standardised(raw, tree["centre"], tree["scale"])
    with jax.default_matmul_precision("highest"):
        logits: Any = Network().apply({"params": tree["network"]}, windows)
    return nn.softmax(logits)
