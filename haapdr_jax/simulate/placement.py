"""Where the phone sits on the body. Body axes are x right, y forward, z up."""

from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from haapdr_jax.simulate.noise import Floats, shake, wander

HELD_AT_M = np.array([0.0, 0.3, 1.2])


@dataclass(frozen=True)
class Grip:
    """The phone fixed to the trunk; by default held in front, screen towards the face."""

    pitch_deg: float = 20.0
    """0 is flat, 90 upright."""
    roll_deg: float = 0.0
    """Positive with the right edge down."""
    yaw_deg: float = 0.0
    """Clockwise from the way the body faces."""
    wander_deg: float = 2.0
    """Standard deviation of each angle's slow wander."""
    tremor: float = 1.0
    """1 is an ordinary hand, 0 a clamp."""
    at_m: tuple[float, ...] = tuple(HELD_AT_M)
    pose: str = "hold"
    """Only a label."""

    @classmethod
    def draw(cls, rng: np.random.Generator) -> Self:
        return cls(
            pitch_deg=rng.triangular(-2, 8, 60),
            roll_deg=rng.normal(0, 3.5),
            yaw_deg=rng.normal(0, 3),
            wander_deg=rng.uniform(1.2, 3.3),
            tremor=rng.lognormal(0, 0.3),
        )

    def place(self, rng: np.random.Generator, t_s: Floats) -> tuple[Floats, Floats]:
        """The phone's offset in metres and its pitch, roll and yaw about the body's axes."""
        rate_hz = 1 / (t_s[1] - t_s[0])
        offset_m = np.array(self.at_m) + (
            0.05 * self.tremor * shake(rng, len(t_s), rate_hz, (1, 10), derivative=2)
        )
        angles_rad = (
            np.radians([self.pitch_deg, self.roll_deg, -self.yaw_deg])
            + np.radians(self.wander_deg) * wander(rng, t_s, 4.0, channels=3)
            + 0.02 * self.tremor * shake(rng, len(t_s), rate_hz, (0.5, 8), derivative=1)
        )
        return offset_m, angles_rad


AT_EAR = Grip(70, 80, 120, at_m=(0.1, 0.05, 1.6), pose="call")
IN_POCKET = Grip(-80, 0, 50, tremor=0.3, at_m=(0.15, 0.1, 0.9), pose="pocket")
"""A jacket's: no thigh swings the phone."""
IN_BAG = Grip(85, 10, 170, tremor=0.3, at_m=(0.0, -0.2, 1.2), pose="bag")


@dataclass(frozen=True)
class Regrip:
    """The phone moves from one place to another in mid-walk. The pose stays unlabelled."""

    before: Grip
    after: Grip
    at_s: float
    seconds: float = 1.5
    pose: ClassVar[None] = None

    def place(self, rng: np.random.Generator, t_s: Floats) -> tuple[Floats, Floats]:
        done = ((t_s - self.at_s) / self.seconds).clip(0, 1)[:, None]
        # The path of least jerk, as a hand takes it.
        share = done**3 * (10 - 15 * done + 6 * done**2)
        pairs = zip(self.before.place(rng, t_s), self.after.place(rng, t_s), strict=True)
        offset_m, angles_rad = (a + share * (b - a) for a, b in pairs)
        return offset_m, angles_rad
