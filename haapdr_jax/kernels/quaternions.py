"""Quaternion algebra, with each component in an array of its own.

That layout lets XLA put neighbouring recordings in one SIMD register. Quaternions are w, x, y, z
and turn phone axes into world axes.
"""

import jax.numpy as jnp
from jax import Array

Vector = tuple[Array, Array, Array]
Quaternion = tuple[Array, Array, Array, Array]

# Added under square roots, so that gradients stay finite at zero.
TINY = 1e-12


def dot(a: tuple[Array, ...], b: tuple[Array, ...]) -> Array:
    return sum((p * q for p, q in zip(a[1:], b[1:], strict=True)), a[0] * b[0])


def norm(a: tuple[Array, ...]) -> Array:
    return jnp.sqrt(dot(a, a) + TINY)


def cleaned(v: Vector) -> tuple[Vector, Array]:
    """Zeros in place of a vector that has a NaN, and whether it had none."""
    present = jnp.isfinite(v[0] + v[1] + v[2])
    x, y, z = (jnp.where(present, part, 0) for part in v)
    return (x, y, z), present


def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


def normalise(q: Quaternion) -> Quaternion:
    length = norm(q)
    return q[0] / length, q[1] / length, q[2] / length, q[3] / length


def conjugate(q: Quaternion) -> Quaternion:
    return q[0], -q[1], -q[2], -q[3]


def multiply(p: Quaternion, q: Quaternion) -> Quaternion:
    """The rotation q, then p."""
    return (
        p[0] * q[0] - p[1] * q[1] - p[2] * q[2] - p[3] * q[3],
        p[0] * q[1] + p[1] * q[0] + p[2] * q[3] - p[3] * q[2],
        p[0] * q[2] - p[1] * q[3] + p[2] * q[0] + p[3] * q[1],
        p[0] * q[3] + p[1] * q[2] - p[2] * q[1] + p[3] * q[0],
    )


def rotate(q: Quaternion, v: Vector) -> Vector:
    once = cross(q[1:], v)
    twice = cross(q[1:], once)
    x, y, z = (v[i] + 2 * (q[0] * once[i] + twice[i]) for i in range(3))
    return x, y, z


def from_small_rotation(turn_rad: Vector) -> Quaternion:
    """A rotation vector as a quaternion, by a series that is good to 1e-5 up to 0.7 rad.

    That is 2,000°/s at 50 Hz, a phone gyroscope's full scale. Sines would not vectorise.
    """
    half_squared = dot(turn_rad, turn_rad) / 4
    scale = 0.5 - half_squared * (1 / 12 - half_squared / 240)
    w = 1 - half_squared * (0.5 - half_squared / 24)
    return w, turn_rad[0] * scale, turn_rad[1] * scale, turn_rad[2] * scale


def from_heading(heading_rad: Array) -> Quaternion:
    """A clockwise turn about the vertical."""
    zero = jnp.zeros_like(heading_rad)
    return jnp.cos(heading_rad / 2), zero, zero, -jnp.sin(heading_rad / 2)


def levelling(up: Vector) -> Quaternion:
    """The shortest rotation that takes `up` to the z axis; not normalised."""
    length = norm(up)
    w = length + up[2]
    # Exactly upside down, every horizontal axis is as short: take x.
    x = jnp.where(w < 1e-6 * length, length, up[1])
    return w, x, -up[0], jnp.zeros_like(w)


def up_in_phone(q: Quaternion) -> Vector:
    """The world's z axis in phone axes."""
    w, x, y, z = q
    return 2 * (x * z - w * y), 2 * (y * z + w * x), 1 - 2 * (x * x + y * y)
