"""The gradient-descent attitude filter (Madgwick 2011), with the switch of Zhao 2019."""

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from haapdr_jax.kernels import quaternions
from haapdr_jax.kernels.compass import is_plausible
from haapdr_jax.kernels.quaternions import Quaternion, Vector, cleaned, dot, norm, rotate
from haapdr_jax.kernels.scans import sequential_scan
from haapdr_jax.kernels.windows import cumulative_sum, masked_mean, shift

# The slope grows by at most this much per unit of the quaternion's error.
_CURVATURE = 8
# Over this long, half of the compass's trend is put down to the gyroscope.
_DRIFT_PRIOR_S = 30.0


def madgwick(
    acc: Vector,
    gyr: Vector,
    mag: Vector | None,
    start: Quaternion,
    beta: ArrayLike,
    rate_hz: float,
    field_weight: ArrayLike = 1.0,
) -> Quaternion:
    """Estimates the attitude with Madgwick's gradient-descent filter.

    This is algorithm 1 of Zhao 2019, which leaves out the magnetometer while it is disturbed.
    Unlike that algorithm, the descent takes shorter steps close to the minimum.

    Args:
        acc: The acceleration in m/s² with gravity, as three arrays of shape [time]. NaN marks a
            gap.
        gyr: The angular rate in rad/s, as three arrays of shape [time]. NaN means no rotation.
        mag: The magnetic field in µT, as three arrays of shape [time], or None. NaN marks a reading
            to leave out.
        start: A first guess of the attitude, [time]. Each unbroken run begins at its value there.
        beta: The filter's gain, which is the speed of the descent in quaternion units per second.
        rate_hz: The sampling rate.
        field_weight: The weight of the field against gravity, which is 1 in the paper.

    Returns:
        The quaternions, [time], that turn phone axes into a frame with z up and, if `mag` is given,
        x towards magnetic north.
    """
    stride, weight = beta / rate_hz, jnp.asarray(field_weight, acc[0].dtype)

    def advance(q: Quaternion, now: tuple) -> tuple[Quaternion, Quaternion]:
        force, rate, field, aligned, running = now
        slope = _slope(q, force, field, weight)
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
    return sequential_scan(advance, (zero + 1, zero, zero, zero), inputs)


def _slope(q: Quaternion, force: Vector, field: Vector | None, weight: Array) -> Quaternion:
    """The gradient of half the squared distance between expected and measured directions."""
    up, has_up = _direction(force)
    if field is not None:
        field, has_field = _direction(field)
        level = rotate(q, field)
        earth = norm(level[:2]), jnp.zeros_like(level[2]), level[2]

    def cost(q: Quaternion) -> Array:
        total = has_up * _squared_distance(quaternions.up_in_phone(q), up)
        if field is not None:
            expected = rotate(quaternions.conjugate(q), earth)
            total += weight * has_field * _squared_distance(expected, field)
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


def drift_rate(north_rad: Array, counts: Array, rate_hz: float) -> Array:
    """Estimates the gyroscope's drift about the vertical, as the slope of the compass's offset.

    Zhao 2019 measures the bias while the walker stands, and many recordings have no such time. A
    filter with a low gain cannot keep up with a bias that is left. The method is our own.

    Args:
        north_rad: The compass's heading less the gyroscope's, unwrapped, [n].
        counts: Whether each element counts, [n]. The angle may jump between runs.
        rate_hz: The number of elements in a second.

    Returns:
        The slope in rad/s, a scalar. It shrinks towards 0 in a recording of under a minute.
    """
    joined = counts & shift(counts, 1)
    span_s = joined.astype(north_rad.dtype) / rate_hz
    middle_s = cumulative_sum(span_s) - span_s / 2
    # The least-squares slope is the mean of the changes, weighted by this parabola.
    weight = joined * middle_s * (span_s.sum() - middle_s)
    change_rad = north_rad - shift(north_rad, 1)
    return (weight * change_rad).sum() / ((weight * span_s).sum() + _DRIFT_PRIOR_S**3 / 6)


def usual_strength(field: Vector) -> Array:
    """Estimates the strength of the Earth's field as a robust mean of the plausible readings.

    It is our substitute for the World Magnetic Model in Zhao 2019, equation 8, and needs no
    location.

    Args:
        field: The magnetic field in µT, as three arrays of shape [n] without NaN.

    Returns:
        The strength in µT, a scalar.
    """
    strength, plausible = norm(field), is_plausible(field)
    usual = masked_mean(strength, plausible)
    for _ in range(4):
        usual = masked_mean(strength, plausible / (1 + (strength - usual) ** 2 / 9))
    return usual


def undisturbed(field: Vector, earth_ut: ArrayLike, limit_ut: ArrayLike) -> Array:
    """Finds the readings that are about as strong as the Earth's field.

    This is the magnetic interference detection of Zhao 2019, equation 8.

    Args:
        field: The magnetic field in µT, as three arrays of shape [n]. NaN fails the test.
        earth_ut: The strength of the Earth's field.
        limit_ut: The most by which a reading's strength may differ from it.

    Returns:
        Whether each reading may be used, [n].
    """
    field, present = cleaned(field)
    return present & (abs(norm(field) - earth_ut) <= limit_ut)
