"""The person who walks."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from haapdr_jax.conventions import POSES
from haapdr_jax.errors import UsageError
from haapdr_jax.simulate import gaits
from haapdr_jax.simulate.bag import Bag
from haapdr_jax.simulate.checks import require_positive
from haapdr_jax.simulate.gaits import Gait
from haapdr_jax.simulate.limbs import Arm, Thigh
from haapdr_jax.simulate.noise import stream
from haapdr_jax.simulate.placement import Grip, Regrip, at_ear, in_front

_LEG = 0.53
"""The height of the hip joint over that of the body."""
_GRIPS: dict[str, Callable[[np.random.Generator, float], Grip]] = {
    "hold": in_front,
    "call": at_ear,
    "swing": Arm.draw,
    "pocket": Thigh.draw,
    "bag": Bag.draw,
}


@dataclass(frozen=True)
class Walker:
    """How one person walks on the level, and how they carry the phone.

    The defaults describe a typical person.

    Attributes:
        height_m: The body height. `draw` derives the step length from it. A shorter person swings
            the limbs further for the same step.
        cadence_hz: The number of steps in a second.
        step_length_m: The length of a step.
        bounce_m_s2: The amplitude of the vertical acceleration at the cadence.
        sway_m_s2: The amplitude of the sideways acceleration at half the cadence.
        firmness: The shape of the harmonics, from 0 for a soft stroll to 1 for a hard heel strike.
        style: The seed of this person's departure from the average harmonics.
        variability: The variation from step to step. A value of 1 is typical, and 0 gives every
            step the same time and length.
        turn_90_s: How long a turn through a right angle takes.
        grip: Where the phone is carried.
        turn_pace: The share of the speed that is kept in a turn through a right angle.
        running: Whether the cadence, step length and bounce are those of a run. `Pace` makes a
            runner of any walker.

    Examples:
        >>> from haapdr_jax.simulate import Straight, Walker, simulate
        >>> walker = Walker(step_length_m=0.5, variability=0)
        >>> simulate([Straight(10)], walker=walker).steps
        20
    """

    height_m: float = 1.75
    cadence_hz: float = 1.8
    step_length_m: float = 0.68
    bounce_m_s2: float = 2.7
    sway_m_s2: float = 0.4
    firmness: float = 0.5
    style: int = 0
    variability: float = 1.0
    turn_90_s: float = 1.8
    grip: Grip | Regrip = field(default_factory=Grip)
    turn_pace: float = 1.0
    running: bool = False

    def __post_init__(self) -> None:
        require_positive(self, "height_m", "cadence_hz", "step_length_m", "turn_90_s", "turn_pace")

    @classmethod
    def draw(cls, seed: int, pose: str | None = None) -> Self:
        """Draws the person who walks in `simulate(route, seed)`, or a more varied one.

        Args:
            seed: A whole number of 0 or more.
            pose: One of `haapdr_jax.POSES`, or `"any"` to draw that too. The walker is then 1.45 to
                2.05 m tall, slows down in turns, and carries the phone on either side and any way
                round. Without a pose, the walker is 1.58 to 1.92 m tall and holds it in front.

        Returns:
            A walker with a random height, pace, gait and grip.

        Raises:
            UsageError: If the pose is unknown.
        """
        if pose is not None:
            return cls._varied(seed, pose)
        rng = stream(seed, "walker")
        height_m, firmness = rng.uniform(1.58, 1.92), rng.random()
        pace = rng.triangular(1.4, 1.8, 2.1) / 1.8
        return cls(
            height_m=height_m,
            cadence_hz=1.8 * pace,
            step_length_m=0.39 * height_m * pace**0.8 * rng.lognormal(0, 0.07),
            bounce_m_s2=1.7 * (4.4 / 1.7) ** firmness * pace**2.2 * rng.lognormal(0, 0.1),
            sway_m_s2=0.4 * rng.lognormal(0, 0.25),
            firmness=firmness,
            style=int(rng.integers(2**31)),
            variability=rng.lognormal(0, 0.25),
            grip=Grip.draw(rng),
            turn_90_s=1.8 * rng.lognormal(0, 0.15),
        )

    @classmethod
    def _varied(cls, seed: int, pose: str) -> Self:
        if pose not in (*POSES, "any"):
            raise UsageError(f"The pose is {pose!r}: give one of {', '.join(POSES)} or any.")
        if pose == "any":
            pose = POSES[stream(seed, "pose").integers(len(POSES))]
        rng = stream(seed, "varied walker")
        height_m, firmness = 1.45 + 0.6 * rng.beta(1.6, 1.8), rng.random()
        # A leg swings like a pendulum, so a longer one swings more slowly.
        cadence_hz = 1.8 * np.sqrt(1.72 / height_m) * rng.lognormal(0, 0.055)
        step_m = 0.41 * height_m * rng.lognormal(0, 0.07)
        # Knees and ankles take up some of the rise and fall of a vault over a stiff leg.
        leg_m = _LEG * height_m
        rise_m = 0.6 * rng.lognormal(0, 0.17) * (leg_m - np.sqrt(leg_m**2 - step_m**2 / 4))
        # A bent arm cushions the bounce, or adds to it.
        cushion = 0.85 * 1.6 ** (2 * firmness - 1) if pose == "hold" else 1.0
        return cls(
            height_m=height_m,
            cadence_hz=cadence_hz,
            step_length_m=step_m,
            bounce_m_s2=cushion * rise_m / 2 * (2 * np.pi * cadence_hz) ** 2,
            sway_m_s2=0.42 * rng.lognormal(0, 0.35),
            firmness=firmness,
            style=int(rng.integers(2**31)),
            variability=0.8 * rng.lognormal(0, 0.3),
            turn_90_s=1.8 * rng.lognormal(0, 0.2),
            grip=_GRIPS[pose](stream(seed, "varied grip"), height_m),
            turn_pace=rng.uniform(0.7, 0.98),
        )

    @property
    def speed_m_s(self) -> float:
        return self.cadence_hz * self.step_length_m

    @property
    def activity(self) -> str:
        return "run" if self.running else "walk"

    def paced(self, factor: float, running: bool = False) -> Self:
        """This person at a multiple of their usual speed of walking, or of running."""
        if self.running and not running:
            raise UsageError(
                "This walker only runs: give Pace running=True, or a walker who walks."
            )
        if running and not self.running:
            return self._runner().paced(factor, running)
        if factor == 1:
            return self
        person = stream(self.style, f"pace of a {self.activity}")
        # A walker speeds up by cadence and step length alike, and a runner mostly by step length.
        tempo = factor ** (person.uniform(0.08, 0.25) if running else person.uniform(0.42, 0.62))
        if not running and factor < 0.7:  # Some people stroll with short steps, not slow ones.
            tempo *= (factor / 0.7) ** -stream(self.style, "stroll").uniform(0, 0.35)
        reach = factor / tempo
        bounce = factor**0.35 if running else tempo**2 * reach ** person.uniform(0.7, 1.9)
        return replace(
            self,
            cadence_hz=self.cadence_hz * tempo,
            step_length_m=self.step_length_m * reach,
            bounce_m_s2=self.bounce_m_s2 * bounce,
        )

    def _runner(self) -> Self:
        person, size = stream(self.style, "runner"), self.height_m / 1.75
        cadence_hz = 2.72 * size**-0.3 * person.lognormal(0, 0.045)
        return replace(
            self,
            cadence_hz=cadence_hz,
            step_length_m=2.75 * np.sqrt(size) * person.lognormal(0, 0.07) / cadence_hz,
            bounce_m_s2=13 * person.lognormal(0, 0.16),
            turn_pace=min(self.turn_pace, 0.8),
            running=True,
        )

    def level_gait(self) -> Gait:
        if self.running:
            step_per_leg = self.step_length_m / (_LEG * self.height_m)
            gait = gaits.running(self.cadence_hz, self.bounce_m_s2, step_per_leg)
            return self._personal(gait, self.cadence_hz)
        gait = gaits.SOFT.towards(gaits.FIRM, self.firmness)
        gait = gait.scaled(self.bounce_m_s2 / gait.bounce_m_s2, self.sway_m_s2 / gait.sway_m_s2)
        return self._personal(gait, self.cadence_hz)

    def stairs_gait(self, up: bool) -> Gait:
        # The treads set much of the motion, so people differ half as much as on the level.
        gait = (gaits.STAIRS_UP if up else gaits.STAIRS_DOWN).scaled(
            np.sqrt(self.bounce_m_s2 / gaits.STAIRS_LEVEL_BOUNCE_M_S2),
            np.sqrt(self.sway_m_s2 / gaits.STAIRS_LEVEL_SWAY_M_S2),
        )
        pace = np.sqrt(self.cadence_hz / gaits.STAIRS_LEVEL_CADENCE_HZ)
        return self._personal(gait, gait.cadence_hz * pace)

    @property
    def lateral_step_m(self) -> float:
        return self.step_length_m * stream(self.style, "sidestep").uniform(0.35, 0.65)

    def lateral_gait(self, right: bool) -> Gait:
        """Anything from crossing the feet to stepping out with one and closing with the other."""
        person, side = stream(self.style, "lateral"), 1 if right else -1
        pace, bounce, sway = person.uniform([0.7, 0.35, 1], [1.1, 1, 1.8])
        closing, surge, rocking = person.uniform([-0.25, 0.6, 0], [0.95, 1.5, 1.2]).clip(0)
        harmonics = bounce * self.level_gait().harmonics
        harmonics[0, 0] *= sway / bounce
        # The body vaults over each foot along the way it travels, as it does when walking ahead.
        # The trunk may still rock to and fro.
        per_step = gaits.HALF_CYCLES_PER_STEP % 2 == 0
        across, along = harmonics[:2, per_step]
        harmonics[:2, per_step] = side * surge * along, -side * across + rocking * along
        # Closing the feet nearly stops the body once in a stride, and then it is highest.
        cadence_hz, dip = pace * self.cadence_hz, np.exp(1j * person.normal(0, 0.4))
        harmonics[2, 0] += 0.5 * closing * abs(harmonics[2, 1]) * dip
        harmonics[0, 0] += side * closing * np.pi * cadence_hz**2 * self.lateral_step_m * 1j * dip
        return self._unusual(cadence_hz, harmonics, bounce)

    def stepping_gait(self) -> Gait:
        """Anything from shifting the weight to marching briskly."""
        person = stream(self.style, "stepping")
        pace, sway, arm = person.uniform([0.75, 0.8, 0.1], [1.2, 2.2, 0.5])
        bounce = pace * person.uniform(0.4, 1.15)
        harmonics = bounce * self.level_gait().harmonics
        harmonics[0, 0] *= sway / bounce
        # With no vaulting, only the arm moves the phone to and fro, and at any phase.
        harmonics[1] *= arm * np.exp(1j * person.uniform(-np.pi, np.pi))
        return self._unusual(pace * self.cadence_hz, harmonics, bounce)

    def _unusual(self, cadence_hz: float, harmonics: np.ndarray, bounce: float) -> Gait:
        residual = bounce * np.asarray(self.level_gait().residual)
        return Gait(cadence_hz, np.abs(harmonics), np.angle(harmonics, deg=True), residual)

    def _personal(self, gait: Gait, cadence_hz: float) -> Gait:
        departure = stream(self.style, "style").normal(size=(2, *gait.harmonics.shape))
        departure[:, 2, 1] = departure[:, 0, 0] = 0  # Bounce and sway stay as given.
        return replace(
            gait,
            cadence_hz=cadence_hz,
            amplitudes=np.asarray(gait.amplitudes) * np.exp(0.2 * departure[0]),
            phases_deg=np.asarray(gait.phases_deg) + 20 * departure[1],
        )
