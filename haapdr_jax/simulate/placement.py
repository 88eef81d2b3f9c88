"""Where the phone sits on the body. Body axes are x right, y forward, z up."""

from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from haapdr_jax.simulate.noise import Floats, shake, wander

HELD_AT_M = np.array([0.0, 0.3, 1.2])


@dataclass(frozen=True)
class Grip:
    """The phone held in front, screen towards the face."""

    pose: ClassVar[str] = "hold"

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
        offset_m = HELD_AT_M + (
            0.05 * self.tremor * shake(rng, len(t_s), rate_hz, (1, 10), derivative=2)
        )
        angles_rad = (
            np.radians([self.pitch_deg, self.roll_deg, -self.yaw_deg])
            + np.radians(self.wander_deg) * wander(rng, t_s, 4.0, channels=3)
            + 0.02 * self.tremor * shake(rng, len(t_s), rate_hz, (0.5, 8), derivative=1)
        )
        return offset_m, angles_rad
