"""The thigh as a pocketed phone sees it: its axes, its angle and its strides (Zhao 2019)."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from haapdr_jax.conventions import FRAME, FRAME_S
from haapdr_jax.kernels.angles import heading_of
from haapdr_jax.kernels.quaternions import Vector, cross, dot, norm
from haapdr_jax.kernels.sliding import sliding_mean
from haapdr_jax.kernels.windows import cumulative_sum, hold, run_total, shift

# In frames. The tilt is averaged over two strides, and a swing has to last for three.
_REACH, _SHORTEST_SWING = 5, 15
_LONGEST_STEP, _LONGEST_STRIDE = 3, 8
# In radians: the least scatter of a swinging thigh's tilt, and the most that its mean moves.
_LEAST_SWING, _MOST_SHIFT = 0.09, 0.15
# Further from its walking tilt, the phone is being handled or its owner sits.
_MOST_LEAN = 0.5


class Thigh(NamedTuple):
    """The thigh's axes in phone axes.

    Attributes:
        right: The unit vector about which the thigh swings, as three scalars.
        up: The unit vector that points up in the middle of the swing, as three scalars.
        found: Whether the phone ever swung as it does on a thigh, a scalar.
        in_place: Whether the phone sits as it did then, [frame].
    """

    right: Vector
    up: Vector
    found: Array
    in_place: Array


def align(up: Vector, valid: Array, time_s: ArrayLike) -> Thigh:
    """Finds the thigh's axes in phone axes from the way the phone swings.

    The thigh swings about its right axis, and faster forwards than backwards. The method is our
    own. Unlike the initial alignment of Zhao 2019, section II-C, it needs no walker who stands
    facing north.

    Args:
        up: The vertical in phone axes, as three arrays of shape [frame].
        valid: Whether each frame holds data, [frame].
        time_s: About how much of the first swinging is used.

    Returns:
        The thigh's axes, and the frames in which they hold.
    """
    x, y, z = (sliding_mean(part, valid, _REACH, _REACH) for part in up)
    mean = x, y, z
    moved = tuple(shift(part, _REACH) - shift(part, -_REACH) for part in mean)
    swinging = valid & shift(valid, 1) & (1 - dot(mean, mean) > _LEAST_SWING**2)
    swinging &= norm(moved) < _MOST_SHIFT
    swinging = run_total(jnp.ones_like(x), swinging) >= _SHORTEST_SWING
    weight = swinging * jnp.exp(-cumulative_sum(swinging * FRAME_S) / time_s)

    upright = _unit(jnp.stack([(part * weight).sum() for part in up]))
    turn = jnp.stack(cross(up, (shift(up[0], 1), shift(up[1], 1), shift(up[2], 1))))
    axis = _principal_axis((turn[:, None] * turn * weight).sum(2))
    axis = _unit(axis - upright * (axis * upright).sum())
    skew = ((turn * axis[:, None]).sum(0) ** 3 * weight).sum()
    right = jnp.where(skew < 0, -axis, axis)
    in_place = dot(mean, tuple(upright)) > jnp.cos(_MOST_LEAN) * norm(mean)
    return Thigh(_parts(right), _parts(upright), swinging.any(), in_place & valid)


def _parts(vector: Array) -> Vector:
    return vector[0], vector[1], vector[2]


def _unit(vector: Array) -> Array:
    return vector / norm(_parts(vector))


def _principal_axis(scatter: Array) -> Array:
    """Squared again and again, a scatter matrix keeps only its main axis, in every row."""
    for _ in range(6):
        scatter = scatter / (jnp.trace(scatter) + 1e-9)
        scatter = (scatter[:, :, None] * scatter).sum(1)
    return scatter[jnp.argmax(jnp.diag(scatter))]


def angle_rad(thigh: Thigh, up: Vector) -> Array:
    """Computes how far the thigh has swung forwards from the vertical.

    This is the thigh angle of Zhao 2019, section III-B.

    Args:
        thigh: The result of `align`.
        up: The vertical in phone axes, as three arrays of shape [n].

    Returns:
        The angle in radians, [n], which is positive with the knee in front.
    """
    return heading_of(dot(up, cross(thigh.up, thigh.right)), dot(up, thigh.up))


def two_steps(weight: Array, place: Array) -> tuple[Array, Array]:
    """Turns each stride into two steps.

    One step lies at the stride. The other lies halfway since the last stride, and 0.6 s earlier at
    most.

    Args:
        weight: 1 where a frame holds a stride and otherwise 0, [frame].
        place: The sample within the frame at which the stride ends, [frame].

    Returns:
        The weight and the place of the steps, both [frame].
    """
    frame = jnp.arange(len(weight))
    sample, longest = frame * FRAME + place, 2 * _LONGEST_STEP * FRAME
    is_stride = weight > 0.5
    before = shift(hold(sample, is_stride, initial=-longest), 1, -longest)
    halfway = sample - jnp.clip((sample - before) // 2, FRAME, longest // 2)
    steps = weight
    for back in range(1, _LONGEST_STEP + 1):
        other = shift(weight * (halfway // FRAME == frame - back), -back) * ~is_stride
        steps += other
        place = jnp.where(other > 0.5, shift(halfway % FRAME, -back), place)
    return steps, place


def last_stride(values: Array, is_step: Array, valid: Array) -> tuple[Array, Array]:
    """Gathers the frames of the last two steps, for statistics over a stride.

    Args:
        values: The series in any unit, [frame].
        is_step: Whether each frame holds a step, [frame].
        valid: Whether each frame holds data, [frame].

    Returns:
        The values of each frame and of the seven before it, and whether each of them lies in the
        last two steps, both [back, frame].
    """
    within, steps_back = [valid], jnp.zeros(len(valid), int)
    for back in range(1, _LONGEST_STRIDE):
        steps_back += shift(is_step, back)
        within.append(within[-1] & shift(valid, back) & (steps_back < 2))
    return jnp.stack([shift(values, back) for back in range(_LONGEST_STRIDE)]), jnp.stack(within)
