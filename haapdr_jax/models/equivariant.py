"""The inputs and layers of networks that cannot see heading.

Horizontal quantities stay vectors, which are only ever scaled and added, and the rest of a network
sees their lengths and the angles between them. Turning the input about the vertical thus turns the
predicted direction by just that much, and changes nothing else. Scalars are [channel, frame], and
vectors are [channel, 2, frame].
"""

import flax.linen as nn
import jax
import jax.numpy as jnp
from jax import Array

from haapdr_jax.conventions import GRAVITY
from haapdr_jax.kernels import angles, quaternions
from haapdr_jax.kernels.compiler_hints import fold, stored
from haapdr_jax.kernels.windows import shift
from haapdr_jax.models.layers import Layer, dense, product
from haapdr_jax.models.motion_signals import MotionInput

WIDTH = 40
_VECTORS = 16
_AXES = 6
CHOICES = _VECTORS + _AXES


def block(name: str, x: Array, mask: Array, dilation: int) -> Array:
    """A residual convolution with three taps."""
    # Shifting the products, and not the input, saves a copy of three times its size.
    kernel, bias = Layer(len(x), name=name)(3 * len(x))
    taps = product(jnp.hstack(jnp.split(kernel, 3)), x)
    before, now, after = (tap * mask for tap in jnp.split(taps, 3))
    y = _shift(before, dilation) + now + _shift(after, -dilation)
    return x + 0.5 * nn.relu(y + bias[:, None])


def encoded(scalars: Array, vectors: Array, mask: Array) -> tuple[Array, Array]:
    """The state after a look at about two steps, and vectors that hold still over a stride."""
    filtered = _mix("vector_filter", _VECTORS, jnp.concatenate(_neighbours(vectors)))
    stem = jnp.concatenate([*_neighbours(scalars), *stored(_invariants(filtered))])
    state = stored(nn.relu(dense(stem, stem=WIDTH)[0]))
    state = stored(block("block_2", stored(block("block_1", state, mask, 1)), mask, 2))

    # Scaling by the phase of the step turns oscillations into steady vectors.
    gated = filtered * dense(state, gate=_VECTORS)[0][:, None] * mask
    near = _spread(_mix("vector_mix", _VECTORS // 2, gated), (1, 2))
    steady = stored(joined(near, _spread(near * mask, (4,))))
    return stored(state + dense(joined(*_invariants(steady)), agreement=WIDTH)[0]), steady


def chosen_direction(choice: Array, steady: Array, vectors: Array) -> Array:
    """Where the phone faces, plus the chosen shares of the steady vectors and of its axes."""
    chosen = fold(steady * choice[:_VECTORS, None])
    chosen += fold(vectors[:_AXES] * choice[_VECTORS:, None])
    return vectors[0] + 0.3 * chosen


def _mix(name: str, width: int, vectors: Array) -> Array:
    return product(Layer(width, False, name=name)(len(vectors))[0], vectors)


def features(signals: MotionInput) -> tuple[Array, Array]:
    """Scalars, and vectors with the phone's axes first."""
    acc, gyr = stored([part.transpose(0, 2, 1) for part in (signals.acc, signals.gyr)])
    q = signals.attitude[0], signals.attitude[1], signals.attitude[2], signals.attitude[3]
    east, north = angles.facing(q)
    axes = [quaternions.rotate(q, (row[0], row[1], row[2])) for row in jnp.eye(3, dtype=acc.dtype)]
    turned_x = -axes[0][1], axes[0][0]
    pointers = [(east, north), (north, -east), turned_x, *(axis[:2] for axis in axes)]
    swaying, rolling = (part[:2].transpose(1, 0, 2) for part in (acc, gyr))
    rocking = stored(jnp.stack([_mean(rolling[:3]), _mean(rolling[2:])]))
    vectors = joined(
        jnp.array(stored(pointers)), _squash_vectors(swaying / 1.5), _squash_vectors(2 * rocking)
    )
    magnitude, spin = stored([quaternions.norm(tuple(part)) for part in (acc, gyr)])
    per_frame = [
        *(axis[2] for axis in axes),
        jnp.log1p(4 * jnp.sqrt(_mean((magnitude - stored(_mean(magnitude))) ** 2) + 1e-4)),
        jnp.log(0.02 + _mean(spin)) / 2 + 1,
        squash(2 * _mean(gyr[2])),
        squash(4 * signals.climb_m_s),
        squash(6 * _spread(signals.climb_m_s, (5, 15))),
        signals.has_gyr.astype(acc.dtype),
        signals.has_pressure.astype(acc.dtype),
    ]
    bounce = [squash((part - GRAVITY) / 1.5) for part in (acc[2], magnitude)]
    return joined(*bounce, *(part[None] for part in per_frame)), vectors


def squash(values: Array, squared: Array | None = None) -> Array:
    """Shrink what is large to the root of its size."""
    return values * jax.lax.rsqrt(jnp.sqrt(1 + (values * values if squared is None else squared)))


def _squash_vectors(vectors: Array) -> Array:
    return squash(vectors, vectors[:, :1] ** 2 + vectors[:, 1:] ** 2)


def _mean(values: Array) -> Array:
    return fold(values) / len(values)


def joined(*parts: Array) -> Array:
    return jnp.concatenate(stored(parts))


def _shift(values: Array, frames: int) -> Array:
    return shift(values, frames, axis=-1)


def _neighbours(values: Array) -> list[Array]:
    return [_shift(values, 1), values, _shift(values, -1)]


def _spread(values: Array, dilations: tuple[int, ...]) -> Array:
    wide = jnp.pad(values, [(0, 0)] * (values.ndim - 1) + [(sum(dilations),) * 2])
    for by in dilations:
        wide = stored((wide[..., : -2 * by] + wide[..., by:-by] + wide[..., 2 * by :]) / 3)
    return wide


def _invariants(vectors: Array) -> tuple[Array, Array, Array]:
    """The length of each vector, and dot and cross products of pairs."""
    x, y = vectors[:, 0], vectors[:, 1]
    ax, ay, bx, by = x[0::2], y[0::2], x[1::2], y[1::2]
    return jnp.sqrt(x * x + y * y + 1e-3), squash(ax * bx + ay * by), squash(ax * by - ay * bx)
