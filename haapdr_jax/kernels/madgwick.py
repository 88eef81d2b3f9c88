"""The gradient-descent attitude filter (Madgwick 2011), with the switch of Zhao 2019."""

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from haapdr_jax.kernels import quaternions
from haapdr_jax.kernels.compass import is_plausible
from haapdr_jax.kernels.quaternions import Quaternion, Vector, cleaned, dot, norm, rotate
from haapdr_jax.kernels.windows import masked_mean, shift

# The slope grows by at most this much per unit of the quaternion's error.
_CURVATURE = 8


def madgwick(
    acc: Vector, gyr: Vector, mag: Vector | None, start: Quaternion, beta: ArrayLike, rate_hz: float
) -> Quaternion:
    """Phone axes to a frame with z up and, given `mag`, x towards magnetic north.

    NaN in `acc` is a gap, in `gyr` no rotation, and in `mag` a reading to leave out. Each unbroken
    run begins at the attitude that `start` has there.
    """
    stride = beta / rate_hz

    def advance(q: Quaternion, now: tuple) -> tuple[Quaternion, Quaternion]:
        force, rate, field, aligned, running = now
        slope = _slope(q, force, field)
        # A step of fixed length would jump to and fro across the minimum, and so would gradients.
        descent = stride / jnp.maximum(norm(slope), _CURVATURE * stride)
        spin = quaternions.multiply(q, (jnp.zeros_like(q[0]), *cleaned(rate)[0]))
        w, x, y, z = (
            jnp.where(running, q[i] + spin[i] / (2 * rate_hz) - descent * slope[i], aligned[i])
            for i in range(4)
        )
        q = quaternions.normalise((w, x, y, z))
        return q, q

    present, zero = cleaned(acc)[1], jnp.zeros((), acc[0].dtype)
    inputs = acc, gyr, mag, start, present & shift(present, 1)
    return jax.lax.scan(advance, (zero + 1, zero, zero, zero), inputs)[1]


def _slope(q: Quaternion, force: Vector, field: Vector | None) -> Quaternion:
    """The gradient of half the squared distance between expected and measured directions."""
    up, has_up = _direction(force)
    if field is not None:
        field, has_field = _direction(field)
        level = rotate(q, field)
        earth = norm(level[:2]), jnp.zeros_like(level[2]), level[2]

    def cost(q: Quaternion) -> Array:
        total = has_up * _squared_distance(quaternions.up_in_phone(q), up)
        if field is not None:
            total += has_field * _squared_distance(rotate(quaternions.conjugate(q), earth), field)
        return total / 2

    slope: Quaternion = jax.grad(cost)(q)
    return slope


def _direction(reading: Vector) -> tuple[Vector, Array]:
    (x, y, z), _ = cleaned(reading)
    length = norm((x, y, z))
    scale = 1 / jnp.maximum(length, 0.01)
    return (x * scale, y * scale, z * scale), length > 0.01


def _squared_distance(a: Vector, b: Vector) -> Array:
    difference = a[0] - b[0], a[1] - b[1], a[2] - b[2]
    return dot(difference, difference)


def usual_strength(field: Vector) -> Array:
    """The strength around which the plausible readings gather, in µT."""
    strength, plausible = norm(field), is_plausible(field)
    usual = masked_mean(strength, plausible)
    for _ in range(4):
        usual = masked_mean(strength, plausible / (1 + (strength - usual) ** 2 / 9))
    return usual


def undisturbed(field: Vector, earth_ut: ArrayLike, limit_ut: ArrayLike) -> Array:
    """Zhao 2019's equation 8: the readings about as strong as the Earth's field."""
    field, present = cleaned(field)
    return present & (abs(norm(field) - earth_ut) <= limit_ut)
