"""The legs of a route. Any object with a `plan` method is a leg."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from haapdr_jax.simulate.checks import require_nonzero, require_positive
from haapdr_jax.simulate.gaits import Gait
from haapdr_jax.simulate.noise import Floats
from haapdr_jax.simulate.walker import Walker

Profile = float | Callable[[Floats], Floats]
"""A constant, or a function of the progress through the leg, from 0 to 1."""


@dataclass(frozen=True)
class Plan:
    """What the body does during one leg. Jumps between legs are smoothed, keeping all totals."""

    duration_s: float
    activity: str
    event: str | None = None
    forward_m_s: Profile = 0.0
    right_m_s: Profile = 0.0
    up_m_s: Profile = 0.0
    turn_deg_s: Profile = 0.0
    """Clockwise."""
    gait: Gait | None = None
    """The steps' shape and cadence, or None for no steps."""
    intensity: Profile = 1.0
    """Scales the gait. Steps are counted however faint they are."""
    tempo: Profile = 1.0
    """Scales the cadence."""
    hand: Callable[[Floats], Floats] | None = None
    """Progress to the hand's extra motion, [time, 6]: metres along right, forward and up, then
    radians about them. It is not smoothed, so it must start and end at zero and at rest."""
    field_ut: Callable[[Floats], Floats] | None = None
    """Progress to the field of steel that moves nearby, [time, 3]: right, forward and up."""

    def __post_init__(self) -> None:
        require_positive(self, "duration_s")


class Leg(Protocol):
    def plan(self, walker: Walker) -> Plan: ...


@dataclass(frozen=True)
class Mark:
    """A reference point between two legs. A route with marks has waypoints only there."""

    halfway: bool = False
    """Lie halfway through the next leg instead."""


@dataclass(frozen=True)
class Stand:
    seconds: float

    def __post_init__(self) -> None:
        require_positive(self, "seconds")

    def plan(self, walker: Walker) -> Plan:
        return Plan(self.seconds, "still")


@dataclass(frozen=True)
class Walk:
    metres: float

    def __post_init__(self) -> None:
        require_positive(self, "metres")

    def plan(self, walker: Walker) -> Plan:
        speed_m_s = walker.speed_m_s
        return Plan(
            self.metres / speed_m_s, "walk", forward_m_s=speed_m_s, gait=walker.level_gait()
        )


@dataclass(frozen=True)
class Turn:
    """A clockwise turn made while walking on, so its arc adds a few metres to the route."""

    degrees: float

    def __post_init__(self) -> None:
        require_nonzero(self, "degrees")

    def seconds(self, walker: Walker) -> float:
        return walker.turn_90_s * (abs(self.degrees) / 90) ** 0.45

    def arc_m(self, walker: Walker) -> float:
        return self.seconds(walker) * walker.speed_m_s

    def plan(self, walker: Walker) -> Plan:
        duration_s = self.seconds(walker)
        peak_deg_s = np.pi / 2 * self.degrees / duration_s
        nearest = min((90, 180), key=lambda angle: abs(abs(self.degrees) - angle))
        return Plan(
            duration_s,
            "walk",
            event=f"turn_{nearest}" if abs(abs(self.degrees) - nearest) <= 15 else None,
            forward_m_s=walker.speed_m_s,
            turn_deg_s=lambda progress: peak_deg_s * np.sin(np.pi * progress),
            gait=walker.level_gait(),
        )


@dataclass(frozen=True)
class Stairs:
    """One straight flight, a step to a tread, that climbs `rise` metres (negative to descend)."""

    rise: float
    treads: int

    def __post_init__(self) -> None:
        require_nonzero(self, "rise")
        require_positive(self, "treads")

    def plan(self, walker: Walker) -> Plan:
        tread_depth_m = 0.30
        gait = walker.stairs_gait(up=self.rise > 0)
        return Plan(
            self.treads / gait.cadence_hz,
            "stairs_up" if self.rise > 0 else "stairs_down",
            forward_m_s=tread_depth_m * gait.cadence_hz,
            up_m_s=self.rise / self.treads * gait.cadence_hz,
            gait=gait,
        )


@dataclass(frozen=True)
class Lateral:
    """Sideways, facing ahead: to the right, or to the left if `metres` is negative."""

    metres: float

    def __post_init__(self) -> None:
        require_nonzero(self, "metres")

    def plan(self, walker: Walker) -> Plan:
        gait = walker.lateral_gait(right=self.metres > 0)
        duration_s = abs(self.metres) / (0.55 * walker.step_length_m * gait.cadence_hz)
        return Plan(duration_s, "lateral", right_m_s=self.metres / duration_s, gait=gait)


@dataclass(frozen=True)
class Stepping:
    """Steps on the spot."""

    seconds: float

    def __post_init__(self) -> None:
        require_positive(self, "seconds")

    def plan(self, walker: Walker) -> Plan:
        return Plan(self.seconds, "stepping", gait=walker.stepping_gait())


@dataclass(frozen=True)
class Ramp:
    """`metres` ahead, measured horizontally, climbing `rise` metres (negative to descend)."""

    metres: float
    rise: float

    def __post_init__(self) -> None:
        require_positive(self, "metres")
        require_nonzero(self, "rise")

    def plan(self, walker: Walker) -> Plan:
        # People climb with slower steps, and descend with shorter and harder ones.
        slope = float(np.clip(self.rise / self.metres, -0.3, 0.3))
        gait = replace(walker.level_gait(), cadence_hz=walker.cadence_hz * (1 - 0.4 * slope))
        step_m = walker.step_length_m * (1 + 0.6 * min(slope, 0))
        duration_s = self.metres / (step_m * gait.cadence_hz)
        return Plan(
            duration_s,
            "ramp_up" if self.rise > 0 else "ramp_down",
            forward_m_s=self.metres / duration_s,
            up_m_s=self.rise / duration_s,
            gait=gait,
            intensity=1 - slope,
        )
