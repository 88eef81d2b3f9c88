"""Random stretches of the examples, as another walker, phone or placement would have given them."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from haapdr_jax.conventions import ACTIVITIES, FRAME_S, GRAVITY, POSES
from haapdr_jax.kernels import quaternions
from haapdr_jax.models.motion_signals import PER_FRAME, MotionInput
from haapdr_jax.training.motion.examples import Targets

CROP = 128
"""Frames in a stretch."""

_TEMPO = 0.14
# Whoever steps faster also steps further, so speed grows by more than the tempo.
_PACE = 1.7
_VIGOUR = 0.18
# A longer step bounces more: speed grows with this power of all accelerations.
_REACH, _REACH_POWER = 0.3, 0.35
_ANYHOW = len(POSES)
_RUN, _VEHICLE = ACTIVITIES.index("run"), ACTIVITIES.index("vehicle")
_RIDES = np.char.startswith(ACTIVITIES, "lift") | np.char.startswith(ACTIVITIES, "escalator")


def draw(
    key: Array, inputs: dict[str, Array], targets: Targets, start: Array
) -> tuple[MotionInput, Targets]:
    """The stretch from frame `start` of all examples laid end to end."""
    keys = iter(jax.random.split(key, 30))

    def uniform(reach: float, *shape: int) -> Array:
        return jax.random.uniform(next(keys), shape, minval=-reach, maxval=reach)

    tempo = jnp.exp(uniform(_TEMPO))
    at = start + ((jnp.arange(CROP) + 0.5) * tempo).astype(int)
    seen, known = jax.tree.map(lambda values: values[at], (inputs, targets))

    def resampled(values: Array, lag: Array | float = 0) -> Array:
        place = jnp.maximum((jnp.arange(CROP * PER_FRAME) + 0.5) * tempo - 0.5 - lag, 0)
        window = jax.lax.dynamic_slice_in_dim(values, start, 2 * CROP).reshape(-1, 3)
        before, share = place.astype(int), (place % 1)[:, None]
        mixed = window[before] * (1 - share) + window[before + 1] * share
        return mixed.T.reshape(3, CROP, PER_FRAME)

    # The same steps at another tempo, and a hand that passes on more or less of their shaking.
    gravity = jnp.array([0, 0, GRAVITY])[:, None, None]
    vigour = jnp.exp(uniform(_VIGOUR, 2) + uniform(_VIGOUR / 2))[jnp.array([0, 0, 1]), None, None]
    # Walkers differ in how their swaying is timed, how strong it is, and how it lies to their way.
    # Bags differ far more.
    loose = 1 + (known.pose == POSES.index("bag")).any()
    askew_rad, lag, sway = uniform(0.3), uniform(0.8) * loose, jnp.exp(uniform(0.3) * loose)
    reach = jnp.exp(uniform(_REACH))
    horizontal = _turned(resampled(inputs["acc"], lag), askew_rad)[:2] * sway
    acc = (
        resampled(inputs["acc"]).at[:2].set(horizontal) - gravity
    ) * tempo**2.7 * vigour * reach + gravity * (1 + uniform(0.03))
    rocking = jnp.exp(uniform(0.35) * jnp.array([1, 1, 0]))[:, None, None]
    gyr = _turned(resampled(inputs["gyr"]), askew_rad) * tempo * rocking
    # Some held phones become phones strapped on anyhow, whose axes tell nothing of the way.
    riding = known.activity[:, _VEHICLE] & ~known.activity[:, 0]
    anyhow = (known.pose <= 0).all() & (uniform(1) > jnp.where(riding.all(), -0.5, 0.8))
    placement = jnp.where(anyhow, _ANYHOW, known.pose.max())
    attitude = _placed(next(keys), tuple(seen["attitude"].T), placement)
    regripped = anyhow & ~riding.all() | (uniform(1) > 0.9)
    attitude, pushed, turned = _regrip(next(keys), attitude, regripped)
    acc, gyr = acc + pushed[..., None], gyr + (turned * seen["has_gyr"])[..., None]
    # People look aside as they walk, and then the phone does not point the way.
    aside_rad = _glances(next(keys)) * (uniform(1) > 0.8) * (known.pose <= 0).all()
    attitude = quaternions.multiply(quaternions.from_heading(aside_rad), attitude)
    gyr = gyr.at[2].add(
        -(jnp.diff(aside_rad, append=aside_rad[-1:]) / FRAME_S * seen["has_gyr"])[:, None]
    )

    # A noisy sensor is no sign of a vehicle.
    noise = jnp.exp(uniform(1.5)) * jax.random.uniform(next(keys), (2, *acc.shape), minval=-1)
    acc, gyr = acc + 0.012 * noise[0], gyr + 0.002 * noise[1] * seen["has_gyr"][:, None]

    side, keeps_pressure = jnp.sign(uniform(1)), uniform(1) > -0.6
    flip = jnp.array([side, 1, 1])
    # Only the barometer tells a ride from standing.
    rides = (known.activity[:, _RIDES].any(1) & ~known.activity[:, 0]).any()
    has_pressure = seen["has_pressure"] & (keeps_pressure | rides)
    signals = MotionInput(
        acc=acc * flip[:, None, None],
        gyr=gyr * (flip * side)[:, None, None],
        attitude=jnp.stack(attitude) * jnp.array([1, 1, side, side])[:, None],
        climb_m_s=seen["climb_m_s"] * tempo * has_pressure,
        has_gyr=seen["has_gyr"],
        has_pressure=has_pressure,
        valid=seen["valid"],
    )
    # A leg that the stretch cuts has no known displacement.
    cut = (known.leg == targets.leg[start - 1]) | (known.leg == targets.leg[at[-1] + 1])
    faster = tempo * (tempo ** (_PACE - 1) * reach**_REACH_POWER) ** _room_to_stride(known)
    return signals, known._replace(
        leg=jnp.where(cut, 0, known.leg),
        velocity=known.velocity * flip[:2] * faster,
        speed=known.speed * faster,
        cadence_hz=known.cadence_hz * tempo,
        pose=jnp.where(regripped, -1, known.pose),
    )


def _room_to_stride(known: Targets) -> Array:
    """How freely the step grows with tempo and bounce: hardly, if it is long or in a run."""
    counted = (known.leg > 0) & (known.cadence_hz > 0)
    step_m = ((known.speed * counted).sum() + 0.6) / ((known.cadence_hz * counted).sum() + 1)
    running = (known.activity[:, _RUN] & ~known.activity[:, 0]).mean()
    return jnp.clip((0.82 - step_m) / 0.22 - running, 0.15, 1)


def _turned(values: Array, angle_rad: Array) -> Array:
    cos, sin = jnp.cos(angle_rad), jnp.sin(angle_rad)
    return jnp.stack(
        [cos * values[0] - sin * values[1], sin * values[0] + cos * values[1], values[2]]
    )


def _regrip(
    key: Array, attitude: quaternions.Quaternion, happens: Array
) -> tuple[quaternions.Quaternion, Array, Array]:
    """The attitude of a phone put elsewhere on the way, and that move's acceleration and rate."""
    when, about, towards, how_far, how_fast = jax.random.split(key, 5)
    axis = jax.random.normal(about, (3,))
    axis /= jnp.linalg.norm(axis)
    frames = jax.random.uniform(how_fast, minval=0.9, maxval=2)
    done = jax.nn.sigmoid((jnp.arange(CROP) - jax.random.uniform(when, maxval=CROP)) / frames)
    done = jnp.where(jax.random.bernoulli(when), done, 1 - done) * happens
    speed = jnp.diff(done, append=done[-1:]) / FRAME_S
    angle_rad = jax.random.uniform(how_far, minval=0.8, maxval=3)
    x, y, z = axis[:, None] * jnp.sin(angle_rad * done / 2)
    moved = quaternions.multiply(attitude, (jnp.cos(angle_rad * done / 2), x, y, z))
    rate = jnp.stack(quaternions.rotate(moved, (axis[0], axis[1], axis[2]))) * angle_rad * speed
    reach_m = 0.3 * jax.random.normal(towards, (3, 1))
    return moved, reach_m * jnp.diff(speed, prepend=speed[:1]) / FRAME_S, rate


def _glances(key: Array) -> Array:
    """An angle in each frame, which moves smoothly from one value to the next a few times."""
    when, how_fast, how_far, whether = jax.random.split(key, 4)
    at = jnp.sort(jax.random.uniform(when, (4, 1), maxval=CROP))
    frames = jax.random.uniform(how_fast, (4, 1), minval=1.5, maxval=5)
    angles_rad = jax.random.normal(how_far, (5,)) * jax.random.bernoulli(whether, 0.65, (5,))
    return angles_rad[0] + jnp.diff(angles_rad) @ jax.nn.sigmoid((jnp.arange(CROP) - at) / frames)


def _placed(key: Array, attitude: Any, pose: Array) -> quaternions.Quaternion:
    """The attitude of a phone that sits otherwise in the same hand, pocket or bag."""
    wobble, flip, anyhow, chance = jax.random.split(key, 4)
    in_hand = (pose == POSES.index("hold")) | (pose < 0)
    reach = jnp.where(in_hand, jnp.array([0.3, 0.05, 0.0]), 0.25)
    x, y, z = jax.random.normal(wobble, (3,)) * reach
    mount = jnp.stack(quaternions.from_small_rotation((x, y, z)))
    # In a pocket or a swinging hand, a phone may be upside down or face the other way.
    turned_over = jnp.eye(4)[jax.random.randint(flip, (), 0, 4)]
    loose = (pose == POSES.index("pocket")) | (pose == POSES.index("swing"))
    mount = jnp.where(
        loose, jnp.stack(quaternions.multiply(tuple(turned_over), tuple(mount))), mount
    )
    free = jax.random.uniform(chance) < jnp.where(pose == POSES.index("bag"), 0.7, 0.15 * loose)
    mount = jnp.where(free | (pose == _ANYHOW), jax.random.normal(anyhow, (4,)), mount)
    return quaternions.normalise(quaternions.multiply(attitude, tuple(mount)))
