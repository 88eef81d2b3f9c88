"""The door stage: a heading gate, then a network on the windows that pass it."""

import jax
import jax.numpy as jnp
from jax import Array

from haapdr_jax.conventions import FRAME_S, GRAVITY
from haapdr_jax.kernels import door_gate
from haapdr_jax.kernels.compiler_hints import stored
from haapdr_jax.kernels.door_gate import CONTEXT
from haapdr_jax.kernels.sliding import sliding_max
from haapdr_jax.kernels.windows import frame_mean
from haapdr_jax.pipeline.parameters import Block, duration, positive
from haapdr_jax.pipeline.record import stage
from haapdr_jax.pipeline.walk import Walk

AUTOENCODER = Block(
    "autoencoder",
    "Wu 2021, section 3.3",
    window_s=duration(2.0, "of the heading gate; rounded to 0.2 s; at most 6", highest=6.0),
    ends_deg=positive(8.0, "most by which a window's first and last heading may differ"),
    least_deg=positive(20.0, "least range of heading within it"),
    threshold=positive(0.8, "probability above which the network reports a door"),
)


# Candidates this many slots apart have seen the same door.
_RIVAL_SLOTS = 2
_SHORTEST_HALF_S = 0.4


@stage("doors", AUTOENCODER, model="door")
def autoencoder(walk: Walk) -> Array:
    """True over each door passage: [frame]. Wu 2021, section 3.3."""
    return doors_among(walk, swing(walk))


def doors_among(walk: Walk, swing_rad: Array) -> Array:
    """The passages that the network finds among the windows that passed a gate: [frame]."""
    from haapdr_jax.models.door import classify

    found = door_gate.candidates(swing_rad)
    weights, signals = jax.lax.stop_gradient((walk.params["door_model"], channels(walk)))
    outputs = door_gate.where_passed(
        lambda frames: classify(weights, network_input(door_gate.around(signals, frames))),
        found,
        blank=jnp.array([-jnp.inf, 0, 0], signals.dtype),
    )
    threshold = walk.params["autoencoder"]["threshold"]
    return passages(outputs, found.frame, threshold, len(signals)) & walk.valid


def swing(walk: Walk) -> Array:
    """The heading range of each window that passes the gate, else 0: [frame]."""
    # The paper's window sees only the top of a slow door's swing, so try one twice as long too.
    return jnp.maximum(gated(walk, 1), gated(walk, 2))


def gated(walk: Walk, stretch: int) -> Array:
    """As `swing`, for the one window that is `stretch` times as long as `window_s`."""
    params = jax.lax.stop_gradient(walk.params["autoencoder"])
    heading_rad, intervals = jax.lax.stop_gradient(walk.facing_rad), params["window_s"] / FRAME_S
    limits_rad = jnp.radians(params["ends_deg"]), jnp.radians(params["least_deg"])
    length = jnp.round(stretch * intervals)
    return door_gate.gated_swing(heading_rad, walk.sensors.has_gyr, length, *limits_rad)


def channels(walk: Walk) -> Array:
    """Heading, the mean and spread of the acceleration's magnitude, and presence: [frame, 4]."""
    x, y, z = walk.sensors.acc
    excess = jnp.sqrt(jax.lax.stop_gradient(x * x + y * y + z * z)) - GRAVITY
    mean = frame_mean(excess)
    spread = jnp.sqrt(jnp.maximum(frame_mean(excess * excess) - mean * mean, 0))
    present = jnp.isfinite(spread) & walk.sensors.has_gyr
    stacked = jnp.stack([walk.facing_rad, mean, spread, jnp.ones_like(mean)], axis=-1)
    return jnp.where(present[:, None], stacked, 0)


def network_input(windows: Array) -> Array:
    """Windows of `channels`, with the heading counted from the centre's: [window, frame, 3]."""
    heading, mean, spread, present = stored(stored(windows).T)
    turned = (heading - heading[CONTEXT // 2]) * present
    scaled = stored(jnp.stack([turned, mean / 3, spread / 1.5]))
    # Squashed, so that an about-turn or a knock does not swamp the rest.
    return (3 * scaled / (1 + jnp.abs(scaled))).T


def passages(outputs: Array, centres: Array, threshold: Array | float, frames: int) -> Array:
    """The frames that the surest candidate of each door claims, from the network's outputs."""
    odds = outputs[:, 0]
    surest = odds >= sliding_max(odds, _RIVAL_SLOTS, _RIVAL_SLOTS)
    reach = jnp.clip(jnp.maximum(outputs[:, 1:], _SHORTEST_HALF_S) / FRAME_S, max=CONTEXT // 2)
    chosen = surest & (jax.nn.sigmoid(odds) > threshold)
    return door_gate.covered(centres - reach[:, 0], centres + reach[:, 1], chosen, frames)
