"""The motion network: speed, walking direction, activity and pose, in every frame.

It cannot see heading. Horizontal quantities stay vectors, which are only ever scaled and added,
and the rest of the network sees their lengths and the angles between them. Turning the input about
the vertical thus turns the direction by just that much, and changes nothing else.
"""

from typing import Any, NamedTuple

import flax.linen as nn
import jax
import jax.numpy as jnp
from flax.traverse_util import unflatten_dict
from jax import Array
from jaxtyping import Bool, Float

from haapdr_jax.conventions import ACTIVITIES, GRAVITY, POSES
from haapdr_jax.kernels import angles, quaternions
from haapdr_jax.kernels.windows import shift

PER_FRAME = 5
"""The network reads acceleration and turning rate at half the sample rate."""

_WIDTH = 40
_VECTORS = 16
_AXES = 6


class MotionInput(NamedTuple):
    """Signals in the levelled frame, with zeros for what is missing."""

    acc: Float[Array, "3 frame 5"]
    gyr: Float[Array, "3 frame 5"]
    attitude: Float[Array, "4 frame"]
    climb_m_s: Float[Array, " frame"]
    """Vertical speed by the barometer."""
    has_gyr: Bool[Array, " frame"]
    has_pressure: Bool[Array, " frame"]
    valid: Bool[Array, " frame"]


class MotionOutput(NamedTuple):
    speed_m_s: Float[Array, " frame"]
    """If the walker is under way."""
    direction: Float[Array, "2 frame"]
    """In the levelled frame; longer where the network is surer."""
    activity_logits: Float[Array, "frame activity"]
    pose_logits: Float[Array, "frame pose"]


class MotionNetwork(nn.Module):
    @nn.compact
    def __call__(self, signals: MotionInput) -> MotionOutput:
        mask = signals.valid[:, None]

        def dense(name: str, width: int, x: Array, bias: bool = True) -> Array:
            return nn.Dense(width, use_bias=bias, precision="highest", name=name)(x)

        def block(name: str, x: Array, dilation: int) -> Array:
            return x + 0.5 * nn.relu(dense(name, _WIDTH, _neighbours(x * mask, dilation)))

        scalars, vectors = (part * mask for part in _features(signals))
        filtered = dense("vector_filter", _VECTORS, jax.vmap(_neighbours)(vectors), bias=False)
        stem = jnp.concatenate([_neighbours(scalars), _invariants(filtered)], 1)
        state = nn.relu(dense("stem", _WIDTH, stem))
        state = block("block_2", block("block_1", state, 1), 2)

        # Scaling by the phase of the step turns oscillations into steady vectors.
        gated = filtered * dense("gate", _VECTORS, state) * mask
        mixed = dense("vector_mix", _VECTORS // 2, gated, bias=False)
        near = jax.vmap(lambda v: _spread(v, (1, 2)))(mixed)
        far = jax.vmap(lambda v: _spread(v, (4,)))(near * mask)
        steady = jnp.concatenate([near, far], -1)
        state = state + dense("agreement", _WIDTH, _invariants(steady))
        state = nn.relu(block("block_4", block("block_3", state, 4), 8) - 0.1)

        choices = jnp.concatenate([steady, vectors[..., :_AXES]], -1)
        weights = dense("choice", choices.shape[-1], state)
        return MotionOutput(
            speed_m_s=nn.softplus(dense("speed", 1, state)[:, 0]),
            direction=vectors[..., 0] + 0.3 * (choices * weights).sum(-1),
            activity_logits=dense("activity", len(ACTIVITIES), state),
            pose_logits=dense("pose", len(POSES), state),
        )


def run_network(weights: dict[str, Any], signals: MotionInput) -> MotionOutput:
    found: Any = MotionNetwork().apply({"params": unflatten_dict(weights, sep="/")}, signals)
    return found


def _features(signals: MotionInput) -> tuple[Array, Array]:
    """Scalars [frame, channel], and vectors [2, frame, channel] with the phone's axes first."""
    acc, gyr = signals.acc, signals.gyr
    q = signals.attitude[0], signals.attitude[1], signals.attitude[2], signals.attitude[3]
    east, north = angles.facing(q)
    axes = [quaternions.rotate(q, (row[0], row[1], row[2])) for row in jnp.eye(3, dtype=acc.dtype)]
    turned_x = -axes[0][1], axes[0][0]
    pointers = [(east, north), (north, -east), turned_x, *(axis[:2] for axis in axes)]
    rocking = jnp.stack([gyr[:2, :, :3].mean(-1), gyr[:2, :, 2:].mean(-1)], -1)
    vectors = [jnp.array(pointers).transpose(1, 2, 0), _squash(acc[:2] / 1.5), _squash(2 * rocking)]
    magnitude = quaternions.norm((acc[0], acc[1], acc[2]))
    per_frame = [
        *(axis[2] for axis in axes),
        jnp.log1p(4 * jnp.sqrt(jnp.var(magnitude, -1) + 1e-4)),
        jnp.log(0.02 + quaternions.norm((gyr[0], gyr[1], gyr[2])).mean(-1)) / 2 + 1,
        _squash(2 * gyr[2].mean(-1)[None])[0],
        _squash(4 * signals.climb_m_s[None])[0],
        _squash(6 * _spread(signals.climb_m_s[:, None], (5, 15)).T)[0],
        signals.has_gyr,
        signals.has_pressure,
    ]
    bounce = [_squash((part - GRAVITY)[None] / 1.5)[0] for part in (acc[2], magnitude)]
    return jnp.concatenate([*bounce, jnp.stack(per_frame, 1)], 1), jnp.concatenate(vectors, -1)


def _squash(vectors: Array) -> Array:
    """Shrink long vectors, given along the first axis, to the root of their length."""
    return vectors * jax.lax.rsqrt(jnp.sqrt(1 + (vectors * vectors).sum(0)))


def _neighbours(values: Array, dilation: int = 1) -> Array:
    return jnp.concatenate([shift(values, dilation), values, shift(values, -dilation)], -1)


def _spread(values: Array, dilations: tuple[int, ...]) -> Array:
    padded = jnp.pad(values, [(sum(dilations),) * 2, (0, 0)])
    for by in dilations:
        padded = (padded[: -2 * by] + padded[by:-by] + padded[2 * by :]) / 3
    return padded


def _invariants(vectors: Array) -> Array:
    """The length of each vector, and dot and cross products of pairs."""
    (ax, ay), (bx, by) = vectors[..., 0::2], vectors[..., 1::2]
    products = jnp.concatenate([ax * bx + ay * by, ax * by - ay * bx], -1)
    return jnp.concatenate([jnp.sqrt((vectors**2).sum(0) + 1e-3), _squash(products[None])[0]], -1)
