"""The length and direction stages that smooth the gait network's velocity over the recording."""

import jax.numpy as jnp
from jax import Array

from haapdr_jax.conventions import FRAME_S, POSES, RATE_HZ
from haapdr_jax.kernels import angles, quaternions
from haapdr_jax.kernels.compiler_hints import fold, stored
from haapdr_jax.kernels.velocity_smoother import Observed, Velocity, smooth_velocity
from haapdr_jax.kernels.windows import frame_sum, shift
from haapdr_jax.models.motion_signals import PER_FRAME
from haapdr_jax.pipeline import networks
from haapdr_jax.pipeline.networks import NETWORK
from haapdr_jax.pipeline.parameters import Block, positive
from haapdr_jax.pipeline.record import stage
from haapdr_jax.pipeline.stages import gait
from haapdr_jax.pipeline.walk import Walk

MISALIGNMENT = Block(
    "misalignment",
    "the walking direction against the phone's yaw",
    slip_deg=positive(0.7, "its random walk in a second"),
    turn_share=positive(0.02, "and its share that grows with turning"),
    standing_share=positive(0.3, "that share while the walker stands"),
    regrip_deg=positive(50.0, "change of the phone's tilt that is a regrip"),
    jump_deg=positive(45.0, "change of the network's misalignment that is one"),
    jump_sigmas=positive(4.0, "and more by this many of its expected errors"),
    glance_deg=positive(5.0, "passing angle between the phone's yaw and the way"),
    glance_share=positive(0.15, "and more by this share of a second's turning"),
    glance_time_s=positive(3.0, "time in which it passes"),
    sidestep_deg=positive(40.0, "angle from the usual at which the network is followed at once"),
    sidestep_sigmas=positive(5.0, "and more by this many of its expected errors"),
    noise_deg=positive(8.0, "passing error of the network's direction"),
    noise_sigmas=positive(1.5, "and more by this many of its expected errors"),
    network_deg=positive(5.0, "its lasting error"),
    network_sigmas=positive(1.0, "and more by this many of its expected errors"),
    held_noise=positive(0.3, "factor on its passing error for a held phone"),
    held_network=positive(0.4, "and on its lasting error"),
    front_noise_deg=positive(15.0, "passing error of a held phone's front"),
    front_deg=positive(8.0, "its lasting error"),
    aside_deg=positive(25.0, "angle from the network's direction at which the front is ignored"),
    error_time_s=positive(300.0, "time in which the lasting errors change"),
)

PULL = Block(
    "pull",
    "what the accelerometer says of the velocity, in turns, starts and stops",
    acc_m_s=positive(0.02, "random walk of the integrated acceleration in a second"),
    tilt_deg=positive(0.05, "random walk of the tilt in a second"),
    tilt_share=positive(0.002, "and its share that grows with turning"),
    gyro_bias_deg_s=positive(0.8, "likely bias of the gyroscope"),
    bias_time_s=positive(2000.0, "time in which it changes by as much"),
    acc_bias_m_s2=positive(0.1, "likely bias of the accelerometer"),
    lever_m=positive(0.15, "likely distance of the phone from the axis of turning"),
    standing_m_s=positive(0.05, "passing error of the velocity"),
    speed_share=positive(0.12, "and more by this share of the speed"),
    surge_share=positive(0.2, "of its change"),
    turning_m=positive(0.08, "of the rate of turning"),
    handling_m=positive(0.3, "and of the phone's own turning rate, while the walker stands"),
    angle_deg=positive(12.0, "error of direction in an epoch of a strong, clean pull"),
    angle_least=positive(3.0, "squared pull, against its noise, below which it counts less"),
    angle_misfit=positive(0.12, "unlikeness of the felt and expected pull that does so too"),
    scale=positive(0.15, "error of scale in such an epoch, as a share"),
    scale_least=positive(3.0, "as angle_least"),
    scale_misfit=positive(0.15, "as angle_misfit"),
    ratio=positive(1.0, "size of the felt pull where the scale is right"),
)

SCALE = Block(
    "scale",
    "the factor by which the gait network mistakes the stride",
    stranger=positive(0.05, "its likely distance from 1"),
    network_sigmas=positive(0.6, "and more by this many of the network's expected errors"),
    runner=positive(0.3, "and by this much in a run"),
    time_s=positive(600.0, "time of walking in which it changes"),
    pull_error=positive(0.03, "error of the pull's size that lasts throughout"),
    outlier=positive(0.4, "logarithm of the pull's size from which it counts less"),
)

_STRAIGHT_RAD_S = 3e-6
_SHIPPED_SCALE = NETWORK.parameters["scale"].default
SMOOTHER_BLOCKS = MISALIGNMENT, PULL, SCALE
BLOCKS = NETWORK, gait.RIDES, gait.TREADS, gait.HALTS, gait.WALKER, *SMOOTHER_BLOCKS


def observed(walk: Walk) -> Observed:
    found, signals = walk.once(gait.network), walk.once(networks.network_input)
    # The levelled frame starts anew after a gap. In this one, the phone turns on from where it was.
    sin, cos = angles.sin_cos(walk.facing_rad - walk.facing_level_rad)

    def continued(east: Array, north: Array) -> Array:
        return jnp.stack([east * cos + north * sin, north * cos - east * sin], 1)

    rows = jnp.eye(3, dtype=sin.dtype)
    axes = [quaternions.rotate(walk.frame_attitude, (row[0], row[1], row[2])) for row in rows]
    acc, gyr = (fold(part, axis=2) / PER_FRAME for part in (signals.acc, signals.gyr))
    east, north = found.motion.direction
    turned = _attitude_turn_rad(walk)
    spin_rad_s = fold(quaternions.norm(tuple(signals.gyr)), axis=1) / PER_FRAME
    inertial = walk.whole & walk.sensors.has_gyr & ~walk.once(gait.riding)
    return Observed(
        axes=jnp.stack([jnp.c_[continued(x, y), z] for x, y, z in axes], 1),
        front=jnp.stack(angles.sin_cos(walk.facing_rad), 1),
        acc=continued(acc[0], acc[1]),
        levelled_rad=continued(turned[0] - gyr[0] * FRAME_S, turned[1] - gyr[1] * FRAME_S),
        spin_rad_s=spin_rad_s,
        missed_rad=spin_rad_s * _bridged_s(walk),
        direction=continued(east, north) / quaternions.norm((east, north))[:, None],
        direction_sigma_rad=found.direction_sigma_rad,
        speed_m_s=walk.for_body(walk.once(gait.speed_m_s)) * _fitted_scale(walk),
        speed_sigma=found.speed_sigma,
        known=walk.params["walker"]["known"] * jnp.ones_like(sin),
        running=networks.chance_of(walk.once(gait.chances), ("run",)),
        held=walk.once(gait.poses)[:, POSES.index("hold")],
        inertial=inertial & shift(inertial, 1),
        valid=walk.whole,
    )


def _fitted_scale(walk: Walk) -> Array:
    """The pull checks a fitted scale, or it would make the same correction a second time."""
    scale = walk.params["network"]["scale"] / _SHIPPED_SCALE
    factor: Array = _SHIPPED_SCALE * scale ** walk.params["walker"]["known"]
    return factor


def _bridged_s(walk: Walk) -> Array:
    """For how long the gyroscope runs straight, as it does where lost samples were filled in."""
    bend = sum(abs(shift(axis, 1) + shift(axis, -1) - 2 * axis) for axis in walk.sensors.gyr)
    straight = stored(jnp.asarray(bend) < _STRAIGHT_RAD_S)
    # A slow sensor's samples are joined by shorter lines.
    count = frame_sum(
        (straight & shift(straight, 1) & shift(straight, -1)).astype(walk.facing_rad.dtype)
    )
    return (count + 2 * (count > 0)) / RATE_HZ


def _attitude_turn_rad(walk: Walk) -> list[Array]:
    """The attitude's rotation about the two level axes, summed over each frame's samples."""
    now = stored(walk.attitude.quaternion)
    w, x, y, z = (shift(part, 1) for part in now)
    w, x, y, _ = quaternions.multiply(now, quaternions.conjugate((w, x, y, z)))
    # Twice the arcsine, for either sign of the quaternion.
    size = 2 * jnp.sign(w) * (1 + (1 - w * w) / 6)
    return [frame_sum(stored(part * size)) for part in (x, y)]


def smoothed(walk: Walk) -> Velocity:
    return smooth_velocity(observed(walk), walk.params)


@stage(
    "length",
    *BLOCKS,
    name="gait",
    model="gait",
    free=["network.scale", "walker"],
    replaces="network",
    once_fitted={"walker.known": 1.0},
)
def length(walk: Walk) -> Array:
    """The gait network's speed, at the scale that the pull of turns, starts and stops shows."""
    scale = walk.once(smoothed).scale * walk.params["network"]["scale"]
    return walk.once(gait.speed_m_s) * scale * FRAME_S


@stage(
    "direction", *BLOCKS, name="gait", model="gait", free=["network.offset_deg"], replaces="network"
)
def direction(walk: Walk) -> Array:
    """The phone's yaw, plus its misalignment as estimated over the whole recording."""
    return networks.as_direction(walk, walk.once(smoothed).direction_rad)
