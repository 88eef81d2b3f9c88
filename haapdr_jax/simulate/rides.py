"""Legs on which a machine carries the standing walker."""

from dataclasses import dataclass

import numpy as np

from haapdr_jax.simulate.checks import require_nonzero, require_positive
from haapdr_jax.simulate.legs import Plan
from haapdr_jax.simulate.noise import Floats, stream
from haapdr_jax.simulate.walker import Walker


@dataclass(frozen=True)
class Lift:
    """A ride from rest to rest that climbs `rise` metres (negative to descend)."""

    rise: float
    speed_m_s: float = 1.0

    def __post_init__(self) -> None:
        require_nonzero(self, "rise")
        require_positive(self, "speed_m_s")

    def plan(self, walker: Walker) -> Plan:
        acceleration_m_s2 = 0.7
        top_m_s = min(self.speed_m_s, np.sqrt(abs(self.rise) * acceleration_m_s2))
        run_up_s = top_m_s / acceleration_m_s2
        seconds = abs(self.rise) / top_m_s + run_up_s

        def up_m_s(progress: Floats) -> Floats:
            share = np.minimum(np.minimum(progress, 1 - progress) * seconds / run_up_s, 1)
            return self.rise / seconds * share / share.mean()

        return Plan(seconds, "lift_up" if self.rise > 0 else "lift_down", up_m_s=up_m_s)


@dataclass(frozen=True)
class Escalator:
    """Standing on a 30° escalator that climbs `rise` metres (negative to descend)."""

    rise: float
    speed_m_s: float = 0.5
    """Along the slope."""

    def __post_init__(self) -> None:
        require_nonzero(self, "rise")
        require_positive(self, "speed_m_s")

    def plan(self, walker: Walker) -> Plan:
        slope_rad, rng = np.radians(30), stream(walker.style, "escalator")
        seconds = abs(self.rise) / np.sin(slope_rad) / self.speed_m_s
        # The chain's treads, 0.4 m each, set the slowest tone; the others are the machine's hum.
        hertz = np.array([self.speed_m_s / 0.4, *rng.uniform(3, 15, 7)])
        sizes_m = rng.normal(0, 0.025, (8, 3)) / (2 * np.pi * hertz[:, None]) ** 2

        def vibration(progress: Floats) -> Floats:
            fade = np.tanh(seconds * progress * (1 - progress)) ** 3
            tones = np.sin(2 * np.pi * np.outer(progress * seconds, hertz))
            return np.pad(fade[:, None] * tones @ sizes_m, [(0, 0), (0, 3)])

        return Plan(
            seconds,
            "escalator_up" if self.rise > 0 else "escalator_down",
            forward_m_s=self.speed_m_s * np.cos(slope_rad),
            up_m_s=self.rise / seconds,
            hand=vibration,
        )
