"""The legs of a route. Any object with a `plan` method is a leg."""

from collections.abc import Callable
from dataclasses import dataclass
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
    hand: Callable[[Floats], Floats] | None = None
    """Progress to the hand's extra motion, [time, 6]: metres along right, forward and up, then
    radians about them. It is not smoothed, so it must start and end at zero and at rest."""

    def __post_init__(self) -> None:
        require_positive(self, "duration_s")


class Leg(Protocol):
    def plan(self, walker: Walker) -> Plan: ...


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

    def plan(self, walker: Walker) -> Plan:
        duration_s = walker.turn_90_s * (abs(self.degrees) / 90) ** 0.45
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
        tread_depth_m = 0.29
        gait = walker.stairs_gait(up=self.rise > 0)
        return Plan(
            self.treads / gait.cadence_hz,
            "stairs_up" if self.rise > 0 else "stairs_down",
            forward_m_s=tread_depth_m * gait.cadence_hz,
            up_m_s=self.rise / self.treads * gait.cadence_hz,
            gait=gait,
        )
