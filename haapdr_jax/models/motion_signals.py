"""The motion and gait networks' input and output, kept apart as Flax is slow to import."""

from typing import NamedTuple

from jax import Array
from jaxtyping import Bool, Float

PER_FRAME = 5
"""The network reads acceleration and turning rate at half the sample rate."""

USUAL_CADENCE_HZ = 1.8
ESCALATOR_M_S = 0.43
"""The horizontal part of the usual 0.5 m/s, at a slope of 30°."""

TREAD_M = 0.33
"""A little more than a tread, as landings count as stairs."""

NEVER = -30.0
"""The logit of what cannot be."""


class MotionInput(NamedTuple):
    """Signals in the levelled frame, with zeros for what is missing."""

    acc: Float[Array, "3 frame 5"]
    gyr: Float[Array, "3 frame 5"]
    attitude: Float[Array, "4 frame"]
    climb_m_s: Float[Array, " frame"]
    """Vertical speed by the barometer."""
    has_gyr: Bool[Array, " frame"]
    has_pressure: Bool[Array, " frame"]
    valid: Bool[Array, " frame"]


class MotionOutput(NamedTuple):
    speed_m_s: Float[Array, " frame"]
    """If the walker is under way."""
    direction: Float[Array, "2 frame"]
    """In the levelled frame; longer where the network is surer."""
    activity_logits: Float[Array, "frame activity"]
    pose_logits: Float[Array, "frame pose"]


class GaitOutput(NamedTuple):
    motion: MotionOutput
    cadence_hz: Float[Array, " frame"]
    step_m: Float[Array, " frame"]
    """The usual length of a level step with this cadence, bounce and pose."""
    usual_m_s: Float[Array, " frame"]
    """The speed of a usual walker, on the level or on stairs."""
    speed_sigma: Float[Array, " frame"]
    """The likely error of the speed, as a share of it."""
    direction_sigma_rad: Float[Array, " frame"]
