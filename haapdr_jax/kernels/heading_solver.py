"""Heading over a whole recording, as one robust estimate.

The unknowns in each frame are the offset that turns the gyroscope's heading into the world's, the
rate at which that offset drifts, and the direction of the building's walls. The compass observes
the first; standing and walking straight observe the second; and straight legs tie the first to the
third, a whole number of right angles apart. Each pass solves the linear problem, and then weighs
every observation anew by how well it fits. Near steel, the compass's bias is a fourth unknown.
"""

from collections.abc import Mapping
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from haapdr_jax.conventions import FRAME_S
from haapdr_jax.kernels import kalman
from haapdr_jax.kernels.angles import heading_of, sin_cos, unwrap, wrap
from haapdr_jax.kernels.filters import exponential_sum
from haapdr_jax.kernels.sliding import sliding_mean
from haapdr_jax.kernels.windows import cumulative_sum, hold, masked_mean, shift

_PASSES = 3
_UNKNOWN_RAD2 = 3.0


class Evidence(NamedTuple):
    """What the solver sees of a walk, with angles on the scale of the gyroscope's heading.

    Attributes:
        facing_rad: The unwrapped direction in which the phone faces, [frame].
        direction_rad: The walking direction, [frame].
        length_m: The distance walked in each frame, [frame].
        spin_rad_s: How fast the phone turns about any axis, [frame].
        compass_rad: The offset to the world's heading as the compass has it, [frame].
        compass_quality: How far the compass can be trusted, from 0 to 1, [frame].
        valid: Whether each frame holds data, [frame].
    """

    facing_rad: Array
    direction_rad: Array
    length_m: Array
    spin_rad_s: Array
    compass_rad: Array
    compass_quality: Array
    valid: Array


class CompassBias(NamedTuple):
    """An error of the compass that lasts for many metres, as a Gauss-Markov process.

    Attributes:
        sigma_rad: Its standard deviation, which must be above 0, [frame].
        kept: Its correlation with that of the frame before, [frame].
    """

    sigma_rad: Array
    kept: Array


def solve_heading(
    seen: Evidence, params: Mapping[str, Array], bias: CompassBias | None = None
) -> tuple[Array, Array]:
    """Estimates the offset from the gyroscope's heading to the world's over a whole recording.

    The method is iteratively reweighted least squares with Cauchy weights, and a Kalman smoother
    solves each pass. The model, which this module's docstring describes, is our own.

    Args:
        seen: The evidence in each frame.
        params: The pipeline's `solver` block, which holds the noise of each kind of evidence.
        bias: The compass's lasting error, or None if all its errors average out.

    Returns:
        The angle to add to the heading, in radians, and its variance, both [frame]. Without a
        compass they start at 0.
    """
    valid = seen.valid
    joined = valid & shift(valid, 1)
    rate = jnp.where(joined, seen.facing_rad - shift(seen.facing_rad, 1), 0) / FRAME_S
    # Over two seconds, the sway of the steps cancels.
    rate = sliding_mean(sliding_mean(rate, joined, 3, 2), joined, 2, 3)
    spin = sliding_mean(seen.spin_rad_s, valid, 5, 5)
    resting = joined * _cauchy(spin / params["rest_rad_s"]) ** 2
    still_m = params["compass_still_m_s"] * FRAME_S
    compass_weight = seen.compass_quality * (seen.length_m + still_m) * valid
    has_compass = (compass_weight > 0).any()

    def drift_weight(drift: Array) -> Array:
        off_deg_s = jnp.degrees(rate + drift)
        standing = resting * FRAME_S / jnp.radians(params["rest_deg_s"]) ** 2
        straight = seen.length_m / jnp.radians(params["straight_deg_s"]) ** 2
        return (standing + straight) * _cauchy(off_deg_s / params["curve_deg_s"]) ** 2

    weight = drift_weight(jnp.zeros((), rate.dtype))
    drift = -(weight * rate).sum() / (weight.sum() + jnp.radians(params["drift_deg_s"]) ** -2)
    drifted = cumulative_sum(drift * FRAME_S * joined)
    # Where the compass keeps disagreeing with the gyroscope, steel is near: it then counts for
    # little, and the first guess rests on the whole recording.
    compass_rad = seen.compass_rad - drifted
    agreement = _mean_angle(compass_rad, compass_weight, valid, params["agreement_time_s"])[1]
    scatter = masked_mean(1 - agreement, compass_weight) / params["compass_scatter"]
    start = drifted + _mean_angle(compass_rad, compass_weight, valid, 30 * (1 + scatter**4))[0]
    compass_weight *= _cauchy(scatter**2) * _cauchy((1 - agreement) / params["local_scatter"])

    is_first = jnp.arange(len(valid)) == 0
    lost = is_first * has_compass | (~valid & shift(valid, 1) & has_compass)
    offset_noise = jnp.radians(params["gyro_deg"]) ** 2 + (params["gyro_scale"] * spin) ** 2
    drift_noise = jnp.radians(params["drift_change_deg_s"]) ** 2 * (
        1 + (spin / params["tumble_rad_s"]) ** 2
    )
    walls_noise = jnp.radians(params["walls_deg"]) ** 2 * seen.length_m
    noise = [
        jnp.where(lost, _UNKNOWN_RAD2, offset_noise * FRAME_S * joined),
        jnp.where(
            is_first, jnp.radians(params["drift_deg_s"]) ** 2, drift_noise * FRAME_S * joined
        ),
        jnp.where(is_first | ~valid & shift(valid, 1), _UNKNOWN_RAD2, walls_noise),
    ]

    inputs = [joined * FRAME_S]
    if bias is not None:
        kept = bias.kept * joined
        noise.append(bias.sigma_rad**2 * (1 - kept**2))
        inputs.append(kept * bias.sigma_rad / jnp.where(joined, shift(bias.sigma_rad, 1), 1))
    size = len(noise)

    def improve(state: kalman.Solution, _: None) -> tuple[kalman.Solution, None]:
        offset, drift = state.mean[:2]
        reading = offset + sum(state.mean[3:])
        compass_off = wrap(seen.compass_rad - reading)
        compass_fit = _cauchy(compass_off / jnp.radians(params["compass_outlier_deg"]))
        straight_m = seen.length_m * _cauchy(jnp.degrees(rate + drift) / params["leg_deg_s"])
        walls, square_off, square_weight = _right_angles(
            seen.direction_rad + offset, straight_m, valid, params
        )
        observations = [
            kalman.Observation(
                (1, 0, 0, 1)[:size],
                reading + compass_off,
                compass_weight * compass_fit / jnp.radians(params["compass_deg"]) ** 2,
            ),
            kalman.Observation((0, 1, 0, 0)[:size], -rate, drift_weight(drift)),
            kalman.Observation((1, 0, -1, 0)[:size], offset - walls - square_off, square_weight),
        ]
        return kalman.solve(_transition, inputs, noise, observations), None

    zero = jnp.zeros_like(start)
    guess = kalman.Solution([start, drift + zero, zero, zero][:size], zero)
    found = jax.lax.scan(improve, guess, None, _PASSES)[0]
    return found.mean[0], found.variance


def _transition(now: list[Array]) -> kalman.Matrix:
    elapsed_s, *kept = now
    if not kept:
        return [[1, elapsed_s, 0], [0, 1, 0], [0, 0, 1]]
    return [[1, elapsed_s, 0, 0], [0, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, kept[0]]]


def _right_angles(
    heading_rad: Array, straight_m: Array, valid: Array, params: Mapping[str, Array]
) -> tuple[Array, Array, Array]:
    """The walls' direction nearby, each heading's angle from square, and its weight as evidence.

    In an open hall the legs agree on no direction, and the weight vanishes.
    """
    fourfold, agreement = _mean_angle(4 * heading_rad, straight_m, valid, params["walls_time_s"])
    off_rad = wrap(4 * heading_rad - fourfold) / 4
    fits = _cauchy(off_rad / jnp.radians(params["square_outlier_deg"])) ** 2
    in_corridors = jax.nn.sigmoid(20 * (agreement - params["square_agreement"]))
    return (
        fourfold / 4,
        off_rad,
        straight_m * fits * in_corridors / jnp.radians(params["square_deg"]) ** 2,
    )


def _mean_angle(
    angle_rad: Array, weight: Array, valid: Array, time_s: Array | float
) -> tuple[Array, Array]:
    """The mean of the angles nearby, unwrapped, and from 0 to 1 how well they agree."""
    parts = jnp.stack([*(weight * part for part in sin_cos(angle_rad)), weight], 1)
    east, north, total = exponential_sum(parts, valid, time_s / FRAME_S).T
    mean_rad = hold(heading_of(east, north), total > 1e-6)
    unwrapped = unwrap(mean_rad, jnp.ones_like(valid)) + mean_rad[0]
    return unwrapped, jnp.sqrt(east**2 + north**2 + 1e-12) / (total + 1e-5)


def _cauchy(residual: Array) -> Array:
    return 1 / (1 + residual**2)
