"""What the motion and gait networks minimise, in each frame of a stretch."""

from collections.abc import Callable
from typing import NamedTuple

import flax.linen as nn
import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax import Array
from jax.lax import stop_gradient

from haapdr_jax.conventions import ACTIVITIES, FRAME_S, POSES, UNDER_WAY
from haapdr_jax.kernels.angles import heading_of
from haapdr_jax.models import gait, motion
from haapdr_jax.models.motion_signals import NEVER, MotionInput, MotionOutput
from haapdr_jax.models.weights import Weights
from haapdr_jax.training.motion.augmentation import CROP
from haapdr_jax.training.motion.examples import Targets

# The predicted errors are those that remain after averaging over about this many frames.
_LASTING = 25
_NEARBY = np.exp(-abs(np.arange(CROP) - np.arange(CROP)[:, None]) / _LASTING).astype(np.float32)


class Objective(NamedTuple):
    """A model's name, its network, and the parts of its loss."""

    name: str
    network: nn.Module
    losses: Callable[[Weights, MotionInput, Targets], dict[str, Array]]


class _Legs(NamedTuple):
    """A prediction, averaged over the same legs as the truth."""

    known: Array
    directed: Array
    moving: Array
    velocity: Array
    speed: Array


def _motion_losses(weights: Weights, signals: MotionInput, targets: Targets) -> dict[str, Array]:
    found = motion.run_network(weights, signals)
    return _shared(found, _by_legs(found, signals.valid, targets), signals.valid, targets)


def _gait_losses(weights: Weights, signals: MotionInput, targets: Targets) -> dict[str, Array]:
    found, valid = gait.run_network(weights, signals), signals.valid
    legs = _by_legs(found.motion, valid, targets)
    # The stride law holds in a steady gait. In a start, stop or pause, slowing down is free.
    halting = (targets.cadence_hz == 0) & (found.motion.speed_m_s < found.usual_m_s)
    expected_m_s = jnp.where(halting, found.motion.speed_m_s, stop_gradient(found.usual_m_s))
    slowed = stop_gradient(expected_m_s / found.usual_m_s)
    usual = stop_gradient(found.motion)._replace(speed_m_s=found.usual_m_s * slowed)
    usual_legs = _by_legs(usual, valid, targets)
    targets = _at_any_stride(targets, legs)
    walking = legs.known * legs.moving * (targets.speed > 0.3)

    def lasting(values: Array, weight: Array) -> Array:
        return jnp.matmul(_NEARBY, values * weight) + 1e-3

    correction = jnp.log(
        lasting(found.motion.speed_m_s, legs.moving) / lasting(expected_m_s, legs.moving)
    )
    speed_error = jnp.log(lasting(legs.speed, walking) / lasting(targets.speed, walking))
    (x, y), (true_x, true_y) = legs.velocity.T, targets.velocity.T
    steering = walking * legs.directed
    direction_error = heading_of(
        lasting(x * true_y - y * true_x, steering), lasting(x * true_x + y * true_y, steering)
    )
    cadence_error = jnp.log(found.cadence_hz / jnp.maximum(targets.cadence_hz, 0.1))
    shared = _shared(found.motion, legs, valid, targets)
    return shared | {
        # Few real recordings have a phone at the ear.
        "pose": shared["pose"] * jnp.where(targets.pose == POSES.index("call"), 3, 1),
        "usual": _soft(usual_legs.speed - targets.speed, 0.1) * walking * targets.measured,
        # Otherwise the network learns each training walker's own stride by heart.
        "correction": 15 * correction**2 * legs.moving,
        "cadence": _soft(cadence_error, 0.03) * legs.moving * (targets.cadence_hz > 0),
        "sigma": 0.1 * _laplace(speed_error, found.speed_sigma) * walking * targets.measured
        + 0.1 * _laplace(direction_error, found.direction_sigma_rad) * steering,
    }


def _at_any_stride(targets: Targets, legs: _Legs) -> Targets:
    """Where the stride is only assumed, the changes of speed teach, and its level does not."""
    assumed = legs.known & ~targets.measured
    found, true = ((speed * assumed).sum() + 10 for speed in (legs.speed, targets.speed))
    factor = jnp.where(assumed, stop_gradient(jnp.clip(found / true, 0.8, 1.25)), 1)
    return targets._replace(
        speed=targets.speed * factor, velocity=targets.velocity * factor[:, None]
    )


def _by_legs(found: MotionOutput, valid: Array, targets: Targets) -> _Legs:
    under_way = (jax.nn.softmax(found.activity_logits) * np.isin(ACTIVITIES, UNDER_WAY)).sum(1)
    # As sharp as in tracking, so that speed cannot hide in a doubtful activity.
    moving = stop_gradient(jax.nn.sigmoid(12 * (under_way - 0.5)))
    speed = found.speed_m_s * moving
    velocity = speed[:, None] * found.direction.T / _length(found.direction.T, 0.05)[:, None]
    known = valid & (targets.leg > 0)
    same_leg = (targets.leg[:, None] == targets.leg) & known
    leg_mean = same_leg / jnp.maximum(same_leg.sum(1, keepdims=True), 1)
    directed = known & (targets.velocity != 0).any(1)
    velocity = leg_mean @ velocity
    speed = jnp.where(directed, _length(velocity), leg_mean @ speed)
    return _Legs(known, directed, moving * valid, velocity, speed)


def _shared(found: MotionOutput, legs: _Legs, valid: Array, targets: Targets) -> dict[str, Array]:
    log_chance = jax.nn.log_softmax(found.activity_logits)
    pose = optax.softmax_cross_entropy_with_integer_labels(found.pose_logits, targets.pose.clip(0))
    error = (legs.velocity - targets.velocity) * legs.directed[:, None]
    drift_m = _length(jnp.cumsum(error, 0) * FRAME_S)
    return {
        "distance": 1.5 * _soft(legs.speed - targets.speed, 0.03) * legs.known,
        "leg": 2 * _length(error, 0.05) * legs.directed,
        "track": 4 * drift_m / (CROP * FRAME_S / 2) * legs.directed,
        "activity": -jax.nn.logsumexp(jnp.where(targets.activity, log_chance, NEVER), 1) * valid,
        "pose": 0.5 * pose * (valid & (targets.pose >= 0)),
    }


def _laplace(error: Array, sigma: Array) -> Array:
    """The negative log-likelihood, up to a constant. It teaches sigma and not the prediction."""
    return 2**0.5 * abs(stop_gradient(error)) / sigma + jnp.log(sigma)


def _soft(error: Array, softness: float) -> Array:
    return jnp.sqrt(error**2 + softness**2)


def _length(vectors: Array, softness: float = 0.01) -> Array:
    return jnp.sqrt((vectors**2).sum(-1) + softness**2)


MOTION = Objective("motion", motion.MotionNetwork(), _motion_losses)
GAIT = Objective("gait", gait.GaitNetwork(), _gait_losses)
