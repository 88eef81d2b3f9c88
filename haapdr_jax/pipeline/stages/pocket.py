"""The stages of Zhao 2019, for a phone in a trouser pocket. See docs/reference/papers/."""

from functools import partial

import jax
import jax.numpy as jnp
from jax import Array

from haapdr_jax.conventions import FRAME_S, GRAVITY, RATE_HZ
from haapdr_jax.kernels import angles, quaternions, thigh, thigh_yaw
from haapdr_jax.kernels.compass import is_plausible, north_offset
from haapdr_jax.kernels.filters import butterworth_zero_phase, exponential_sum
from haapdr_jax.kernels.lengths import range_during_step
from haapdr_jax.kernels.madgwick import drift_rate, madgwick, undisturbed, usual_strength
from haapdr_jax.kernels.paths import rotate_segments
from haapdr_jax.kernels.quaternions import Quaternion, Vector, cleaned, norm, up_in_phone
from haapdr_jax.kernels.rest import calibrated
from haapdr_jax.kernels.windows import (
    cumulative_sum,
    frame_mean,
    frame_middle,
    frames,
    hold,
    masked_mean,
    per_sample,
    shift,
)
from haapdr_jax.pipeline.choices import Stages
from haapdr_jax.pipeline.parameters import Block, duration, positive, share
from haapdr_jax.pipeline.record import stage
from haapdr_jax.pipeline.results import Attitude, Heading, Steps
from haapdr_jax.pipeline.stages.direction import PHONE, phone
from haapdr_jax.pipeline.stages.heading import COMPASS, compass
from haapdr_jax.pipeline.stages.steps import CADENCE, PEAKS, detect, peaks
from haapdr_jax.pipeline.walk import Walk

MADGWICK = Block(
    "madgwick",
    "Zhao 2019, algorithm 1",
    beta=positive(0.06, "how fast gravity corrects the tilt, in units of 2 rad/s"),
    rest_rad_s=positive(0.02, "scatter of the turning rate below which the sensors are calibrated"),
)

GATED = Block(
    "gated",
    "Zhao 2019, algorithm 1 with the magnetometer, and equation 8",
    beta=positive(0.06, "how fast gravity and the field correct the attitude"),
    field_weight=positive(0.05, "weight of the field against gravity; 1 in the paper"),
    limit_ut=positive(10.0, "most by which a usable field differs from the usual strength"),
)

THIGH = Block(
    "thigh",
    "Zhao 2019, algorithm 2",
    alignment_s=positive(60.0, "the thigh's axes come from about this much of the first walking"),
    peak_deg=positive(2.0, "angle that a stride's forward peak must exceed"),
    swing_deg=positive(12.0, "by which it must exceed the valley before it"),
    interval_s=duration(0.3, "least time between strides; at least 0.2"),
)

STANDING = Block(
    "standing",
    "Zhao 2019, section II-C: the start's heading is the one in which the walker stood",
    least_s=positive(2.0, "how long the walker must stand before the first step"),
    turn_deg=positive(15.0, "most by which they may turn as they set off; 180 in the paper"),
)

STRIDE = Block(
    "stride",
    "Zhao 2019, equations 12 to 14",
    k1=positive(
        1.94, "metres per unit of tan(forward angle) + tan(backward angle)", plausible=(0.0, 8.0)
    ),
    b1_m=positive(0.23, "added to that", plausible=(0.0, 4.0)),
    k2=positive(0.75, "metres over the cube root of the mean acceleration", plausible=(0.0, 3.0)),
    alpha=share(0.25, "weight of the angle's model against the acceleration's, 0 to 1"),
)


# The filters start from gravity and the field as averaged over this long.
_GRAVITY_TIME_S, _FIELD_TIME_S = 0.5, 30.0
# Short enough for the average to follow a drifting gyroscope.
_DRIFT_TIME_S = 5.0
# Without a gyroscope, gravity alone must follow the tilt.
_BETA_UNAIDED = 0.3
# In this unit, the detector's relaxed thresholds are 2° wide.
_ANGLE_UNIT_DEG = 10.0
_STEEPEST_RAD = 1.0
_STANDING_RAD_S = 0.25


def _calibrated(walk: Walk) -> tuple[Vector, Vector]:
    rest_rad_s = walk.params["madgwick"]["rest_rad_s"]
    return calibrated(walk.sensors.acc, walk.sensors.gyr, rest_rad_s)


def _per_sample(q: Quaternion) -> Quaternion:
    w, x, y, z = map(per_sample, q)
    return w, x, y, z


@stage("attitude", MADGWICK, name="madgwick")
def attitude(walk: Walk) -> Attitude:
    """Algorithm 1 without the magnetometer, as the paper runs it for the tilt."""
    acc, gyr = walk.once(_calibrated)
    force, present = cleaned(acc)
    by_frame = jnp.stack([frame_mean(part) for part in force], 1)
    x, y, z = exponential_sum(by_frame, walk.valid, _GRAVITY_TIME_S / FRAME_S).T
    start = quaternions.levelling((x, y, jnp.where(walk.valid, z, 1)))
    beta = jnp.where(walk.has_gyroscope, walk.params["madgwick"]["beta"], _BETA_UNAIDED)
    q = madgwick(acc, gyr, None, _per_sample(start), beta, RATE_HZ)
    vertical = jnp.where(walk.has_gyroscope, quaternions.dot(force, up_in_phone(q)), norm(force))
    return Attitude(q, jnp.where(present, vertical, jnp.nan))


@stage("heading", GATED, MADGWICK, COMPASS, name="gated")
def heading(walk: Walk) -> Heading:
    """Algorithm 1 again, with the magnetic readings that pass the gate of equation 8."""
    params, sensors = walk.params["gated"], walk.sensors
    gate = partial(
        undisturbed, earth_ut=usual_strength(sensors.frame_mag), limit_ut=params["limit_ut"]
    )
    passed, frame_passed = gate(sensors.mag), gate(sensors.frame_mag) & sensors.has_mag
    x, y, z = (jnp.where(passed, part, jnp.nan) for part in sensors.mag)
    north_rad, drift_rad_s = _north(walk, frame_passed)
    # The filter has north along x, a right angle from the world's.
    to_north = _per_sample(quaternions.from_heading(north_rad + jnp.pi / 2))
    start = quaternions.multiply(to_north, walk.attitude.quaternion)
    (acc, gyr), up = walk.once(_calibrated), up_in_phone(walk.attitude.quaternion)
    gx, gy, gz = (gyr[axis] - drift_rad_s * up[axis] for axis in range(3))
    beta, field_weight = params["beta"], params["field_weight"]
    q = madgwick(acc, (gx, gy, gz), (x, y, z), start, beta, RATE_HZ, field_weight)

    between = quaternions.multiply(q, quaternions.conjugate(walk.attitude.quaternion))
    w, z = frame_middle(between[0]), frame_middle(between[3])
    offset_rad = angles.heading_of(-2 * w * z, w * w - z * z) - jnp.pi / 2
    offset_rad = _continuous(offset_rad + walk.facing_level_rad - walk.facing_rad, walk.valid)
    plausible = is_plausible(sensors.frame_mag).astype(w.dtype)
    usable = (masked_mean(plausible, sensors.has_mag) > 0.5) & frame_passed.any()
    found = Heading(offset_rad, jnp.asarray(True))
    return jax.tree.map(partial(jnp.where, usable & walk.has_gyroscope), found, compass(walk))


def _north(walk: Walk, passed: Array) -> tuple[Array, Array]:
    """A first guess of the levelled frame's heading, and the rate at which it drifts."""
    field, valid = walk.mag_level, walk.valid
    nearby_rad = north_offset(field, passed, valid, _DRIFT_TIME_S / FRAME_S)
    drift_rad_s = drift_rate(_continuous(nearby_rad, passed), passed, 1 / FRAME_S)
    drifted_rad = drift_rad_s * FRAME_S * jnp.arange(len(valid))
    steady = *rotate_segments(field[:2], drifted_rad), field[2]
    return north_offset(steady, passed, valid, _FIELD_TIME_S / FRAME_S) + drifted_rad, drift_rad_s


def _continuous(angle_rad: Array, valid: Array) -> Array:
    """The same angles without jumps of a full turn, held through gaps."""
    held = hold(angle_rad, valid)
    turns = jnp.round((held - shift(held, 1)) / (2 * jnp.pi))
    return held - 2 * jnp.pi * cumulative_sum(turns)


def _thigh(walk: Walk) -> thigh.Thigh:
    up = up_in_phone(walk.frame_attitude)
    return thigh.align(up, walk.sensors.has_gyr, walk.params["thigh"]["alignment_s"])


def thigh_found(walk: Walk, stages: Stages) -> Array | None:
    """Whether a swinging thigh was found, or None if no stage looks for one."""
    looks = any(THIGH in record.blocks for record in stages.records.values())
    return walk.once(_thigh).found if looks else None


def _angle_rad(walk: Walk) -> Array:
    return thigh.angle_rad(walk.once(_thigh), up_in_phone(walk.attitude.quaternion))


def strides(walk: Walk) -> Steps:
    """Algorithm 2: the forward peaks of the thigh's angle."""
    params = walk.params["thigh"]
    seen = per_sample(walk.once(_thigh).in_place) & jnp.isfinite(walk.attitude.acc_vertical)
    signal = jnp.where(seen, jnp.degrees(walk.once(_angle_rad)) / _ANGLE_UNIT_DEG, jnp.nan)
    peak, swing = params["peak_deg"] / _ANGLE_UNIT_DEG, params["swing_deg"] / _ANGLE_UNIT_DEG
    return detect(walk, signal, peak, swing, params["interval_s"] * RATE_HZ)


@stage("steps", THIGH, PEAKS, CADENCE, name="thigh")
def steps(walk: Walk) -> Steps:
    """Two steps a stride. Where no thigh is found in the whole recording, `peaks`."""
    found = walk.once(strides)
    weight, place = thigh.two_steps(found.weight, found.place)
    weight *= walk.inside
    cutoff_hz = walk.params["peaks"]["cutoff_hz"]
    bounce = butterworth_zero_phase(walk.attitude.acc_vertical, cutoff_hz, RATE_HZ, 4)
    own = Steps(weight, place, range_during_step(bounce, weight > 0.5) * (weight > 0.5))
    return jax.tree.map(partial(jnp.where, walk.once(_thigh).found), own, peaks(walk))


@stage("length", STRIDE, THIGH, MADGWICK, name="stride", free=["stride.k*"])
def length(walk: Walk) -> Array:
    """Equations 12 to 14 over the last two steps, of which each step takes half."""
    params = walk.params["stride"]
    over_stride = partial(thigh.last_stride, is_step=walk.steps.weight > 0.5, valid=walk.whole)
    angle_rad = frames(walk.once(_angle_rad))

    def furthest(sign: int) -> Array:
        values, within = over_stride((sign * angle_rad).max(1))
        return jnp.where(within, values, -_STEEPEST_RAD).max(0).clip(max=_STEEPEST_RAD)

    spread = jnp.maximum(jnp.tan(furthest(1)) + jnp.tan(furthest(-1)), 0)
    by_angle_m = params["k1"] * spread + params["b1_m"]

    force, up = cleaned(walk.once(_calibrated)[0])[0], up_in_phone(walk.attitude.quaternion)
    own = tuple(force[axis] - GRAVITY * up[axis] for axis in range(3))
    values, within = over_stride(frame_mean(norm(own)))
    mean = (values * within).sum(0) / jnp.maximum(within.sum(0), 1)
    by_acceleration_m = params["k2"] * jnp.cbrt(jnp.maximum(mean, 1e-3))

    alpha = params["alpha"] * walk.once(_thigh).found
    return walk.steps.weight * (alpha * by_angle_m + (1 - alpha) * by_acceleration_m) / 2


@stage("direction", THIGH, STANDING, PHONE, name="thigh", free=["phone.offset_deg"])
def direction(walk: Walk) -> Array:
    """Equation 9: the thigh's yaw, averaged over a stride. Without a thigh, `phone`."""
    axes, found, standing = walk.once(_thigh), walk.once(strides), walk.params["standing"]
    east, north, _ = quaternions.rotate(walk.frame_attitude, axes.right)
    unwound_rad = walk.facing_rad - walk.facing_level_rad
    yaw_rad = _continuous(angles.heading_of(-north, east) + unwound_rad, walk.valid)
    yaw_rad = thigh_yaw.over_stride(yaw_rad, walk.valid)
    yaw_rad += thigh_yaw.misalignment_rad(
        quaternions.rotate(walk.attitude.quaternion, cleaned(walk.sensors.acc)[0]),
        yaw_rad - unwound_rad,
        found.weight > 0.5,
        found.place,
        walk.whole,
        walk.params["thigh"]["alignment_s"],
    )
    still = axes.in_place & (frame_mean(norm(cleaned(walk.sensors.gyr)[0])) < _STANDING_RAD_S)
    yaw_rad = thigh_yaw.setting_off(
        yaw_rad,
        walk.steps.weight > 0.5,
        still,
        walk.valid,
        standing["least_s"],
        jnp.radians(standing["turn_deg"]),
    )
    offset_rad = jnp.radians(walk.params["phone"]["offset_deg"])
    return jnp.where(axes.found, yaw_rad + offset_rad, phone(walk))
