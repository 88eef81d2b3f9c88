"""Simulated walks with their truth. See docs/simulator.md."""

from haapdr_jax.simulate.legs import Leg, Plan, Stairs, Stand, Turn, Walk
from haapdr_jax.simulate.placement import Grip
from haapdr_jax.simulate.routes import demo_route, random_route, staircase
from haapdr_jax.simulate.sensors import Sensors
from haapdr_jax.simulate.walk import SimulatedWalk, simulate
from haapdr_jax.simulate.walker import Walker

__all__ = [
    "Grip",
    "Leg",
    "Plan",
    "Sensors",
    "SimulatedWalk",
    "Stairs",
    "Stand",
    "Turn",
    "Walk",
    "Walker",
    "demo_route",
    "random_route",
    "simulate",
    "staircase",
]
