"""How the walking direction changes, told apart from how the phone swings and is regripped.

The phone's rotation about the vertical, averaged over a stride, follows the walker far more closely
than any estimate of the walking direction does. It misleads only when the phone is regripped, which
changes its misalignment: the angle from that rotation to the walking direction. The methods here
are our own.
"""

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from haapdr_jax.kernels.angles import heading_of, sin_cos, wrap
from haapdr_jax.kernels.filters import exponential_sum
from haapdr_jax.kernels.quaternions import Quaternion, Vector, conjugate, dot, multiply, norm
from haapdr_jax.kernels.sliding import sliding_any, sliding_sum
from haapdr_jax.kernels.windows import hold, shift

# In frames: what is compared on either side of a regrip, and the misalignment's time constant.
_COMPARED = 12
_MISALIGNMENT_TIME = 20
# The product of the mean directions on either side, if they scatter and differ by about 15°.
_STRAIGHT = 0.9


def vertical_turn(attitude: Quaternion) -> Array:
    """Computes how far the phone turns about the vertical from each attitude to the next.

    This is the twist of a swing-twist decomposition, so it holds in any pose.

    Args:
        attitude: The quaternions that turn phone axes into the levelled frame, [n].

    Returns:
        The clockwise rotation since the element before, in radians, [n].
    """
    w, x, y, z = (shift(part, 1) for part in attitude)
    w, _, _, z = multiply(attitude, conjugate((w, x, y, z)))
    return wrap(-2 * heading_of(z, w))


def over_a_stride(values: Array) -> Array:
    """Smooths away the sway of any usual stride with three running means of about a second.

    Args:
        values: The series to smooth, [frame].

    Returns:
        The smoothed series, [frame].
    """
    for before, after in ((2, 2), (3, 2), (1, 2)):
        values = sliding_sum(values, before, after) / (before + after + 1)
    return values


def regrips(
    up: Vector, yaw_rad: Array, direction_rad: Array, walking: Array, least_rad: ArrayLike
) -> Array:
    """Finds the frames around which the phone is moved to another pose, or turned in the same one.

    The phone is regripped if the vertical in phone axes differs between before and after, or if the
    phone's yaw differs while the walking direction stays. In a bag, that direction may be too noisy
    to tell.

    Args:
        up: The vertical in phone axes, as three arrays of shape [frame].
        yaw_rad: The phone's rotation about the vertical, [frame].
        direction_rad: The estimated walking direction, [frame].
        walking: Whether the walker is under way, [frame].
        least_rad: The least difference that counts as a regrip.

    Returns:
        Whether each frame lies around a regrip, [frame].
    """

    def sides(vector: Vector) -> tuple[Vector, Vector]:
        x, y, z = (sliding_sum(part, _COMPARED - 1, 0) / _COMPARED for part in vector)
        u, v, w = (shift(part, -_COMPARED - 3) for part in (x, y, z))
        return (shift(x, 3), shift(y, 3), shift(z, 3)), (u, v, w)

    def differ(before: Vector, after: Vector) -> Array:
        return dot(before, after) < jnp.cos(least_rad) * norm(before) * norm(after) - 1e-3

    def pointer(angle_rad: Array) -> Vector:
        east, north = sin_cos(angle_rad)
        return east * walking, north * walking, jnp.zeros_like(east)

    straight = dot(*sides(pointer(direction_rad))) > _STRAIGHT
    return sliding_any(differ(*sides(up)) | (straight & differ(*sides(pointer(yaw_rad)))), 3, 3)


def course_change(
    yaw_rad: Array, misalignment_rad: Array, walking: Array, regripped: Array, valid: Array
) -> Array:
    """Computes the change of the walking direction in each frame.

    It is the change of the phone's yaw while the walker is under way and the phone stays where it
    is. What changed during a stop or a regrip falls on the first frame after it. Nothing changes
    before the first such frame, or across a gap.

    Args:
        yaw_rad: The phone's unwrapped rotation about the vertical, [frame].
        misalignment_rad: The walking direction minus that yaw, [frame].
        walking: Whether the walker is under way, [frame].
        regripped: The result of `regrips`, [frame].
        valid: Whether each frame holds data, [frame].

    Returns:
        The clockwise change in radians, [frame].
    """
    steady = walking & valid & ~regripped
    parts = jnp.stack([part * steady for part in sin_cos(misalignment_rad)], 1)
    usual_rad = heading_of(*exponential_sum(parts, ~regripped, _MISALIGNMENT_TIME).T)

    def since_last_steady(values: Array) -> Array:
        return values - shift(hold(values, steady), 1)

    was_regripped = shift(hold(regripped, steady | regripped), 1)
    continues = steady & shift(hold(steady, steady | ~valid), 1)
    turned = wrap(since_last_steady(yaw_rad))
    walked = wrap(turned + since_last_steady(usual_rad))
    # Across a regrip either may be wrong, so believe the one that claims less.
    change = jnp.where(was_regripped & (abs(walked) < abs(turned)), walked, turned)
    return jnp.where(continues, change, 0)
