"""Simulated walks with their truth. See docs/simulator.md."""

from haapdr_jax.simulate.blend import blend_doors
from haapdr_jax.simulate.door import Door
from haapdr_jax.simulate.legs import (
    Lateral,
    Leg,
    Mark,
    Plan,
    Ramp,
    Stairs,
    Stand,
    Stepping,
    Turn,
    Walk,
)
from haapdr_jax.simulate.placement import AT_EAR, IN_BAG, IN_POCKET, Grip, Regrip
from haapdr_jax.simulate.rides import Escalator, Lift
from haapdr_jax.simulate.routes import demo_route, paper_route, random_route, staircase
from haapdr_jax.simulate.sensors import Sensors
from haapdr_jax.simulate.walk import SimulatedWalk, simulate
from haapdr_jax.simulate.walker import Walker

__all__ = [
    "AT_EAR",
    "IN_BAG",
    "IN_POCKET",
    "Door",
    "Escalator",
    "Grip",
    "Lateral",
    "Leg",
    "Lift",
    "Mark",
    "Plan",
    "Ramp",
    "Regrip",
    "Sensors",
    "SimulatedWalk",
    "Stairs",
    "Stand",
    "Stepping",
    "Turn",
    "Walk",
    "Walker",
    "blend_doors",
    "demo_route",
    "paper_route",
    "random_route",
    "simulate",
    "staircase",
]
