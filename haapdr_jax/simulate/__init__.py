"""Simulated walks with their truth.

A route is a list of legs, such as `Straight`, `Turn` and `Stairs`. `simulate` moves a `Walker`
along it, and a `SensorModel` turns that motion into a recording. `varied_route(seed)` and
`Walker.draw(seed, pose="any")` draw walks and runs of many people in every pose. `Walk`, `Sensors`
and `Plan` are other names for `Straight`, `SensorModel` and `Kinematics`.
"""

from haapdr_jax.simulate.bag import Bag
from haapdr_jax.simulate.blend import blend_doors
from haapdr_jax.simulate.door import Door
from haapdr_jax.simulate.legs import (
    Curve,
    Kinematics,
    Lateral,
    Leg,
    Mark,
    Pace,
    Ramp,
    Stairs,
    Stand,
    Stepping,
    Straight,
    Turn,
)
from haapdr_jax.simulate.limbs import Arm, Thigh
from haapdr_jax.simulate.placement import AT_EAR, IN_BAG, IN_POCKET, Grip, Regrip
from haapdr_jax.simulate.rides import Escalator, Lift
from haapdr_jax.simulate.routes import (
    demo_route,
    paper_route,
    random_route,
    staircase,
    varied_route,
)
from haapdr_jax.simulate.sensors import SensorModel
from haapdr_jax.simulate.vehicles import Ride
from haapdr_jax.simulate.walk import SimulatedWalk, simulate
from haapdr_jax.simulate.walker import Walker

# The names under which these three were released.
Walk = Straight
Sensors = SensorModel
Plan = Kinematics

__all__ = [
    "AT_EAR",
    "IN_BAG",
    "IN_POCKET",
    "Arm",
    "Bag",
    "Curve",
    "Door",
    "Escalator",
    "Grip",
    "Kinematics",
    "Lateral",
    "Leg",
    "Lift",
    "Mark",
    "Pace",
    "Plan",
    "Ramp",
    "Regrip",
    "Ride",
    "SensorModel",
    "Sensors",
    "SimulatedWalk",
    "Stairs",
    "Stand",
    "Stepping",
    "Straight",
    "Thigh",
    "Turn",
    "Walk",
    "Walker",
    "blend_doors",
    "demo_route",
    "paper_route",
    "random_route",
    "simulate",
    "staircase",
    "varied_route",
]
