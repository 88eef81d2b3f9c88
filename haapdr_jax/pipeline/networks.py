"""What the stages of the motion and the gait network share: the input, and reading the output."""

import jax
import jax.numpy as jnp
from jax import Array

from haapdr_jax.conventions import ACTIVITIES, FRAME_S
from haapdr_jax.kernels import angles, quaternions
from haapdr_jax.kernels.compiler_hints import argmax, fold, stored
from haapdr_jax.kernels.filters import exponential_sum
from haapdr_jax.kernels.sliding import sliding_mean
from haapdr_jax.kernels.windows import shift
from haapdr_jax.models.motion_signals import NEVER, PER_FRAME, MotionInput
from haapdr_jax.pipeline.observations import pressure_height
from haapdr_jax.pipeline.parameters import Block, angle, positive
from haapdr_jax.pipeline.results import Recognition
from haapdr_jax.pipeline.walk import Walk

NETWORK = Block(
    "network",
    scale=positive(0.97, "factor on the network's speed", plausible=(0.4, 2.5), spread=0.08),
    offset_deg=angle(0.0, "added to its direction, clockwise"),
    activity_time_s=positive(1.5, "activities are averaged over this long on either side"),
    rare_odds=positive(
        0.02, "lateral walking and stepping in place, against their share in training"
    ),
    pose_time_s=positive(2.0, "poses are averaged over this long"),
)


def network_input(walk: Walk) -> MotionInput:
    attitude = stored(walk.attitude.quaternion)

    def levelled(samples: quaternions.Vector) -> Array:
        turned = quaternions.rotate(attitude, quaternions.cleaned(samples)[0])
        pairs = stored([fold(part.reshape(-1, 2), axis=1) / 2 for part in turned])
        return jnp.stack(pairs).reshape(3, -1, PER_FRAME)

    height_m, has_pressure = walk.once(pressure_height)
    joined = has_pressure & shift(has_pressure, 1)
    return MotionInput(
        acc=levelled(walk.sensors.acc),
        gyr=levelled(walk.sensors.gyr),
        attitude=stored(jnp.stack(walk.frame_attitude)),
        climb_m_s=sliding_mean((height_m - shift(height_m, 1)) / FRAME_S, joined, 7, 7) * joined,
        has_gyr=walk.sensors.has_gyr,
        has_pressure=has_pressure,
        valid=walk.whole,
    )


def averaged(walk: Walk, values: Array, time_s: Array) -> Array:
    return exponential_sum(jnp.where(walk.whole[:, None], values, 0), walk.valid, time_s / FRAME_S)


def softmax(logits: Array) -> Array:
    """As `jax.nn.softmax`, whose two reductions over a short axis are slow on a CPU."""
    top = jax.lax.stop_gradient(stored(fold(logits, jnp.maximum, axis=1)))
    odds = stored(jnp.exp(logits - top[:, None]))
    return odds * stored(1 / fold(odds, axis=1))[:, None]


def activity_chances(walk: Walk, logits: Array) -> Array:
    rides = jnp.array([name.startswith(("lift", "escalator")) for name in ACTIVITIES])
    unknowable = rides & ~walk.sensors.has_pressure[:, None]
    rare = jnp.array([name in ("lateral", "stepping") for name in ACTIVITIES])
    logits += rare * jnp.log(walk.params["network"]["rare_odds"])
    return softmax(jnp.where(unknowable, NEVER, logits))


def chance_of(chances: Array, activities: tuple[str, ...]) -> Array:
    return stored(jnp.asarray(sum(chances[:, ACTIVITIES.index(name)] for name in activities)))


def doing(walk: Walk, chances: Array, activities: tuple[str, ...]) -> Array:
    """Where these activities are together the likelier."""
    return sliding_mean(chance_of(chances, activities), walk.whole, 1, 1) > 0.5


def pose_votes(walk: Walk, logits: Array) -> Array:
    return averaged(walk, softmax(logits), walk.params["network"]["pose_time_s"])


def recognition(walk: Walk, chances: Array, poses: Array) -> Recognition:
    votes = averaged(walk, chances, walk.params["network"]["activity_time_s"])
    return Recognition(argmax(votes), argmax(poses), votes / (votes.sum(1, keepdims=True) + 1e-6))


def as_direction(walk: Walk, heading_rad: Array) -> Array:
    """A heading that is counted as `facing_rad` is, with the user's offset and without leaps."""
    heading_rad += jnp.radians(walk.params["network"]["offset_deg"])
    return angles.unwrap(heading_rad, jnp.ones_like(walk.valid)) + angles.wrap(heading_rad[0])
