"""The stages of the motion network, which `default_v1` uses."""

import jax.numpy as jnp
from jax import Array

from haapdr_jax.conventions import FRAME_S, ON_FOOT, UNDER_WAY
from haapdr_jax.kernels import angles
from haapdr_jax.kernels.windows import hold
from haapdr_jax.models.motion_signals import MotionOutput
from haapdr_jax.pipeline import networks
from haapdr_jax.pipeline.networks import NETWORK
from haapdr_jax.pipeline.record import stage
from haapdr_jax.pipeline.results import Recognition, Steps
from haapdr_jax.pipeline.stages.steps import CADENCE, PEAKS, peaks
from haapdr_jax.pipeline.walk import Walk


def _network(walk: Walk) -> MotionOutput:
    # Flax is slow to import.
    from haapdr_jax.models.motion import run_network

    return run_network(walk.params["motion_model"], walk.once(networks.network_input))


def _chances(walk: Walk) -> Array:
    return networks.activity_chances(walk, walk.once(_network).activity_logits)


def _doing(walk: Walk, activities: tuple[str, ...]) -> Array:
    return networks.doing(walk, walk.once(_chances), activities)


@stage("recogniser", NETWORK, name="network", model="motion")
def recogniser(walk: Walk) -> Recognition:
    """The network's activity and pose, averaged over a few seconds."""
    poses = networks.pose_votes(walk, walk.once(_network).pose_logits)
    return networks.recognition(walk, walk.once(_chances), poses)


@stage("steps", PEAKS, CADENCE, NETWORK, name="network", model="motion")
def steps(walk: Walk) -> Steps:
    """Peaks count only while the walker is on foot, not while the phone alone moves."""
    found = peaks(walk)
    return found._replace(weight=found.weight * _doing(walk, ON_FOOT))


@stage("length", NETWORK, name="network", model="motion", free=["network.scale"])
def length(walk: Walk) -> Array:
    """The network's speed, while the walker is under way."""
    speed_m_s = walk.once(_network).speed_m_s * walk.params["network"]["scale"]
    return jnp.where(walk.inside & _doing(walk, UNDER_WAY), speed_m_s * FRAME_S, 0)


@stage("direction", NETWORK, name="network", model="motion", free=["network.offset_deg"])
def direction(walk: Walk) -> Array:
    """The network's walking direction, in any pose."""
    east, north = walk.once(_network).direction
    level_rad = angles.heading_of(east, north) + walk.facing_rad - walk.facing_level_rad
    # A standing walker has no direction to find, and keeps the nearest one.
    going = walk.whole & _doing(walk, UNDER_WAY)
    off_rad = level_rad - walk.facing_rad
    off_rad = hold(off_rad, going, initial=hold(off_rad, going, reverse=True)[0])
    return networks.as_direction(walk, walk.facing_rad + off_rad)
