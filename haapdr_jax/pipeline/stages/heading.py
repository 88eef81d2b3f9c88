"""Heading stages: where north lies."""

from collections.abc import Mapping
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from haapdr_jax.conventions import FRAME_S
from haapdr_jax.kernels.angles import heading_of
from haapdr_jax.kernels.compass import is_plausible, north_offset
from haapdr_jax.kernels.field import disturbance, hard_iron, solve_symmetric
from haapdr_jax.kernels.heading_solver import CompassBias, Evidence, solve_heading
from haapdr_jax.kernels.quaternions import Quaternion, Vector, cleaned, norm, rotate
from haapdr_jax.kernels.sliding import sliding_any, sliding_mean
from haapdr_jax.kernels.windows import first, frame_middle, hold, masked_mean, shift
from haapdr_jax.pipeline.parameters import Block, positive
from haapdr_jax.pipeline.record import stage
from haapdr_jax.pipeline.results import Heading
from haapdr_jax.pipeline.walk import Walk

COMPASS = Block(
    "compass",
    time_s=positive(20.0, "the compass is averaged over this long on either side"),
)

SOLVER = Block(
    "solver",
    gyro_deg=positive(0.135, "random walk of the heading in a second"),
    gyro_scale=positive(0.00883, "and its share that grows with turning"),
    drift_deg_s=positive(0.248, "likely drift of the gyroscope"),
    drift_change_deg_s=positive(0.0395, "how much that changes in a second"),
    tumble_rad_s=positive(0.39, "turning rate from which it changes faster"),
    rest_rad_s=positive(0.163, "turning rate below which the phone rests"),
    rest_deg_s=positive(0.705, "error of the drift seen in a second of rest"),
    straight_deg_s=positive(3.67, "error of the drift seen in a metre of straight walking"),
    curve_deg_s=positive(3.9, "rate from which a path is a curve, not drift"),
    compass_deg=positive(6.37, "error of the compass over a metre"),
    compass_outlier_deg=positive(16.7, "disagreement from which a reading counts less"),
    compass_still_m_s=positive(0.0148, "a second of standing counts as this many metres"),
    compass_scatter=positive(0.0846, "scatter of the compass that halves its weight everywhere"),
    local_scatter=positive(0.248, "and that halves it nearby"),
    agreement_time_s=positive(11.0, "the scatter is taken over this long"),
    field_ut=positive(21.9, "change of the field that halves the weight"),
    iron_prior_m=positive(11.5, "metres of turning needed to move a calibrated offset"),
    iron_time_s=positive(28.0, "the field is compared over this long to find the offset"),
    leg_deg_s=positive(8.22, "turning rate from which a stretch is not straight"),
    square_deg=positive(1.45, "error of a metre of a straight stretch against the walls"),
    square_outlier_deg=positive(9.04, "angle from square from which a stretch counts less"),
    square_agreement=positive(
        0.695, "agreement among stretches, 0 to 1, that tells corridors from halls"
    ),
    walls_time_s=positive(126.0, "straight stretches are compared over this long"),
    walls_deg=positive(0.199, "random walk of the walls' direction over a metre"),
)

STEEL = Block(
    "steel",
    "the compass's lasting error",
    least_deg=positive(2.0, "its size in a steady field"),
    nearby=positive(1.0, "and more by this share of the field's departure from the usual"),
    overall=positive(0.7, "and of that departure's usual size in the recording"),
    fading_m=positive(20.0, "distance over which it fades"),
    magnet=positive(0.5, "departure, against the horizontal field, that doubles this distance"),
)

# Without a gyroscope the compass has to follow every turn itself.
_COMPASS_TIME_UNAIDED_S = 0.4
# A raw magnetometer is used only if the phone turned enough to tell its offset.
_LEAST_STIFFNESS_M = 0.1
_NEARBY = 25


def _aided(walk: Walk) -> Array:
    """The frames that have a gyroscope. One that a run fills only in part may lack its sample."""
    return walk.valid & (walk.sensors.has_gyr | (~walk.whole & walk.has_gyroscope))


@stage("heading")
def gyroscope(walk: Walk) -> Heading:
    """Ignore the compass: y is the first walking direction."""
    start_rad = first(walk.direction_rad, walk.length_m > 0)
    return Heading(jnp.full_like(walk.direction_rad, -start_rad), jnp.asarray(False))


@stage("heading", COMPASS)
def compass(walk: Walk) -> Heading:
    """The gyroscope's heading, turned onto the compass as averaged over many seconds."""
    plausible = is_plausible(walk.mag_level)
    usable = masked_mean(plausible.astype(jnp.float32), walk.sensors.has_mag) > 0.5
    aided = _aided(walk)
    time_s = jnp.where(aided, walk.params["compass"]["time_s"], _COMPASS_TIME_UNAIDED_S)
    # What was averaged with a gyroscope does not hold beyond its end.
    joined = walk.valid & ~(shift(walk.valid, 1) & (aided != shift(aided, 1)))
    offset_rad = north_offset(walk.mag_level, plausible, joined, time_s / FRAME_S)
    offset_rad += walk.facing_level_rad - walk.facing_rad
    # Far from any reading, keep the offset of the nearest earlier one, or else of the first.
    near = joined & sliding_any(plausible, 5, 0)
    offset_rad = hold(offset_rad, near, initial=first(offset_rad, near))
    return Heading(jnp.where(usable, offset_rad, gyroscope(walk).offset_rad), usable)


class Observed(NamedTuple):
    """All that the solver sees of a walk: [frame]."""

    attitude: Quaternion
    mag: Vector
    has_mag: Array
    spin_rad_s: Array
    facing_rad: Array
    facing_level_rad: Array
    direction_rad: Array
    length_m: Array
    valid: Array


def observed(walk: Walk) -> Observed:
    x, y, z = map(frame_middle, walk.sensors.gyr)
    return Observed(
        attitude=walk.frame_attitude,
        mag=walk.sensors.frame_mag,
        has_mag=walk.sensors.has_mag & walk.sensors.has_gyr,
        spin_rad_s=norm(cleaned((x, y, z))[0]),
        facing_rad=walk.facing_rad,
        facing_level_rad=walk.facing_level_rad,
        direction_rad=walk.direction_rad,
        # The swing round a door says nothing about the walls.
        length_m=walk.length_m * ~walk.doors,
        valid=_aided(walk),
    )


def _field(seen: Observed, weight: Array, params: Mapping[str, Array]) -> tuple[Vector, Array]:
    """The levelled field less the phone's own, and the frames where that can be the Earth's."""
    plausible = is_plausible(seen.mag)
    raw = masked_mean(plausible.astype(weight.dtype), seen.has_mag) < 0.5
    trust = weight * seen.has_mag * (raw | plausible)
    time_constant = params["iron_time_s"] / FRAME_S
    matrix, vector = hard_iron(seen.attitude, seen.mag, trust, seen.valid, time_constant)
    # A calibrated magnetometer's offset is small, and a raw one's can be anything.
    ridge = jnp.where(raw, 1e-3, params["iron_prior_m"])
    offset, stiffness = solve_symmetric(matrix + ridge * jnp.eye(3, dtype=weight.dtype), vector)
    x, y, z = (seen.mag[axis] - offset[axis] for axis in range(3))
    field = rotate(seen.attitude, (x, y, z))
    determined = ~raw | (stiffness > _LEAST_STIFFNESS_M)
    return field, seen.has_mag & is_plausible(field) & determined


def _compass_bias(
    field: Vector, departure_ut2: Array, weight: Array, steel: Mapping[str, Array]
) -> CompassBias:
    """What changes the field's strength and dip turns it by about as much."""
    counted = weight > 0
    nearby = sliding_mean(departure_ut2, counted, _NEARBY, _NEARBY)
    usual_ut = masked_mean(norm(field[:2]), weight / (1 + departure_ut2)) + 1
    # A geometric mean, so that one bad spot does not discredit the rest of a clean walk.
    overall = jnp.exp(masked_mean(jnp.log(departure_ut2 + 0.1), weight))
    nearby, overall = nearby / usual_ut**2, overall / usual_ut**2
    sigma_rad2 = jnp.radians(steel["least_deg"]) ** 2
    sigma_rad2 += steel["nearby"] ** 2 * nearby + steel["overall"] ** 2 * overall
    # The strongest disturbances are carried along.
    fading_m = steel["fading_m"] * (1 + overall / steel["magnet"] ** 2)
    return CompassBias(jnp.sqrt(sigma_rad2), jnp.exp(-weight / fading_m))


def solved(
    seen: Observed, params: Mapping[str, Array], steel: Mapping[str, Array] | None = None
) -> Heading:
    weight = seen.length_m + params["compass_still_m_s"] * FRAME_S
    field, trusted = _field(seen, weight, params)
    usable = masked_mean(trusted.astype(weight.dtype), seen.has_mag) > 0.5
    departure_ut2 = disturbance(field, weight * trusted)
    calm = 1 / (1 + departure_ut2 / params["field_ut"] ** 2)
    evidence = Evidence(
        facing_rad=seen.facing_rad,
        direction_rad=seen.direction_rad,
        length_m=seen.length_m,
        spin_rad_s=seen.spin_rad_s,
        compass_rad=seen.facing_level_rad - seen.facing_rad - heading_of(field[0], field[1]),
        compass_quality=trusted * usable * calm,
        valid=seen.valid,
    )
    bias = None if steel is None else _compass_bias(field, departure_ut2, weight * trusted, steel)
    offset_rad, variance = solve_heading(evidence, params, bias)
    start_rad = first(seen.direction_rad + offset_rad, seen.length_m > 0)
    sigma_rad = jnp.sqrt(jnp.clip(variance, 1e-8, 1))
    return Heading(jnp.where(usable, offset_rad, offset_rad - start_rad), usable, sigma_rad)


@stage("heading", SOLVER)
def solver(walk: Walk) -> Heading:
    """One robust estimate from the gyroscope, the compass and right angles."""
    return _or_compass(walk, solved(observed(walk), walk.params["solver"]))


@stage("heading", SOLVER, STEEL, replaces="solver")
def steel(walk: Walk) -> Heading:
    """As `solver`, but the compass has a lasting error where the field is disturbed."""
    return _or_compass(walk, solved(observed(walk), walk.params["solver"], walk.params["steel"]))


def _or_compass(walk: Walk, found: Heading) -> Heading:
    # Without a gyroscope there is nothing to solve: the compass has to follow every turn.
    unaided, sigma_rad = compass(walk), found.sigma_rad
    assert sigma_rad is not None
    follows = ~walk.has_gyroscope | (walk.valid & ~_aided(walk) & found.magnetic & unaided.magnetic)
    return Heading(
        jnp.where(follows, unaided.offset_rad, found.offset_rad),
        jnp.where(walk.has_gyroscope, found.magnetic, unaided.magnetic),
        # The solver's error says nothing of a heading that follows the compass.
        jnp.where(follows, 0, sigma_rad),
    )
