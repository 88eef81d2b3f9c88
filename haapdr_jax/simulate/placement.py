"""Where the phone sits on the body. Body axes are x right, y forward, z up."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from haapdr_jax.errors import UsageError
from haapdr_jax.simulate.gaits import Gait
from haapdr_jax.simulate.noise import Floats, eased, shake, stream, wander
from haapdr_jax.simulate.rotations import Turns, about_body, compose, to_world

HELD_AT_M = np.array([0.0, 0.3, 1.2])


@dataclass(frozen=True, eq=False)
class Body:
    """What the walker does at each tick, for a grip to turn into the phone's motion."""

    t_s: Floats
    path_m: Floats
    heading_rad: Floats
    speed_m_s: Floats
    cadence_hz: Floats
    steps: Floats
    """The count so far, which is whole at each crest of the vertical acceleration."""
    striding: Floats
    """From 0 without steps to 1 with them."""
    reach: Floats
    """The step length over the body height."""
    share: Callable[..., Floats]
    """From the names of activities to their share."""
    gait: Floats
    """The displacement and the rocking by the steps: [time, 6]."""
    hand: Floats
    thigh_rad: Floats
    style: int

    @property
    def turns(self) -> Turns:
        """From the world's axes to the trunk's, without the rocking by the steps."""
        return (2, -self.heading_rad), *about_body(self.hand[:, 3:])


@dataclass(frozen=True)
class Grip:
    """The place and the attitude of a phone that moves with the walker's trunk.

    By default the phone is held in front, with its screen towards the face. `AT_EAR`, `IN_POCKET`
    and `IN_BAG` are ready-made grips. That pocket is a jacket's and that bag is fixed to the back.
    `Arm`, `Thigh` and `Bag` are grips that swing.

    Attributes:
        pitch_deg: How far the top of the phone is raised. It lies flat at 0 and is upright at 90.
        roll_deg: The roll about the phone's long axis, which is positive with the right edge down.
        yaw_deg: The phone's angle clockwise from the way that the body faces.
        wander_deg: The standard deviation of each angle's slow wander.
        tremor: The size of the tremor, which is 1 for an ordinary hand and 0 for a clamp.
        at_m: The phone's position to the right of, ahead of and above the ground under the walker.
        pose: The pose to write in the labels. It does not affect the motion.
        slip_deg: The standard deviation of each angle's slipping over a minute or so.
        side: 1 for the steps as the right side of the body feels them, and -1 for the left.
        surge_deg: How far the forward acceleration leads the vertical one in each step of a level
            walk. It is 90 for a body that vaults over a stiff leg. With None, it follows from the
            walker's `firmness`.
        surge: The size of that forward acceleration as a share of the vertical one. It counts only
            if `surge_deg` is given.

    Examples:
        >>> from haapdr_jax.simulate import Grip, Stand, Walker, simulate
        >>> upright = Walker(grip=Grip(pitch_deg=90))
        >>> acc = simulate([Stand(2)], walker=upright).recording.acc
        >>> round(float(acc[:, 1].mean()))  # gravity lies along the phone's y axis
        10
    """

    pitch_deg: float = 20.0
    roll_deg: float = 0.0
    yaw_deg: float = 0.0
    wander_deg: float = 2.0
    tremor: float = 1.0
    at_m: tuple[float, ...] = tuple(HELD_AT_M)
    pose: str = "hold"
    slip_deg: float = 0.0
    side: int = 1
    surge_deg: float | None = None
    surge: float = 0.5

    def __post_init__(self) -> None:
        if self.side not in (-1, 1):
            raise UsageError(f"{type(self).__name__} has side={self.side!r}: give 1 or -1.")

    @property
    def on_trunk(self) -> bool:
        """Whether the phone feels the steps of one held in front, and only sits elsewhere."""
        return self.side == 1 and self.surge_deg is None and type(self).carry is Grip.carry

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
        if self.slip_deg:
            angles_rad += np.radians(self.slip_deg) * wander(rng, t_s, 40.0, channels=3)
        return offset_m, angles_rad

    def seat(self, rng: np.random.Generator, t_s: Floats) -> tuple[Floats, Turns]:
        """As `place`, with the turns that lead from what carries the phone to the phone."""
        offset_m, angles_rad = self.place(rng, t_s)
        pitch, roll, yaw = angles_rad.T
        return offset_m, ((2, yaw), (0, pitch), (1, roll))

    def felt(self, gait: Gait, activity: str, style: int) -> Gait:
        """The gait where this grip meets the body, from that of a phone held in front."""
        if self.surge_deg is not None and activity in ("walk", "ramp_up", "ramp_down"):
            amplitudes, phases_deg = np.array(gait.amplitudes), np.array(gait.phases_deg)
            amplitudes[1, 1], phases_deg[1, 1] = self.surge * gait.bounce_m_s2, self.surge_deg
            # Sideways, each step leaks a little of its bounce, with a phase of this person's own.
            person = stream(style, "leak")
            amplitudes[0, 1] = person.uniform(0, 0.2) * gait.bounce_m_s2
            phases_deg[0, 1] = person.uniform(-180, 180)
            gait = replace(gait, amplitudes=amplitudes, phases_deg=phases_deg)
        return gait if self.side == 1 else gait.mirrored()

    def carry(self, body: Body, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """The phone's offset from the walker in world axes, and its attitude as quaternions."""
        return _fixed_to_trunk(body, *self.place(rng, body.t_s))


def _fixed_to_trunk(body: Body, offset_m: Floats, angles_rad: Floats) -> tuple[Floats, Floats]:
    carried = body.gait + body.hand
    pitch, roll, yaw = (angles_rad + carried[:, 3:]).T
    # Rocking is about the body's axes, while the grip rolls the phone about its own long axis.
    grip_roll = angles_rad[:, 1]
    turns = (2, yaw - body.heading_rad), (1, roll - grip_roll), (0, pitch), (1, grip_roll)
    return to_world(offset_m + carried[:, :3], body.heading_rad), compose(*turns)


def any_way_round(rng: np.random.Generator) -> Floats:
    """A pitch, a roll and a yaw in degrees, with every attitude equally likely."""
    return np.array([np.degrees(np.arcsin(rng.uniform(-1, 1))), *rng.uniform(-180, 180, 2)])


def in_front(rng: np.random.Generator, height_m: float) -> Grip:
    """Draws a phone held flat or upright, which may point aside or lie in landscape."""
    side, tilt_deg = int(rng.choice([-1, 1])), rng.triangular(-5, 20, 90)
    angles_deg = np.array([tilt_deg, 0, side * -3.0])
    if rng.random() < 0.12:
        angles_deg = rng.choice([-1, 1]) * np.array([0, tilt_deg, 90])
    pitch, roll, yaw = rng.normal(angles_deg, [3, 6, rng.choice([5, 20], p=[0.75, 0.25])])
    at = rng.uniform([0, 0.12, 0.6], [0.1, 0.25, 0.78]) * [side, 1, 1]
    return Grip(
        pitch,
        roll,
        yaw,
        wander_deg=rng.uniform(1.2, 4),
        tremor=rng.lognormal(0, 0.3),
        at_m=tuple(height_m * at),
        slip_deg=rng.exponential(2),
        side=side,
        # A bent arm shifts the phase: real sets lie between 40° and 140°.
        surge_deg=rng.triangular(15, 90, 170),
        surge=0.4 * rng.lognormal(0, 0.35),
    )


def at_ear(rng: np.random.Generator, height_m: float) -> Grip:
    """Draws a phone at either ear, with its screen to the head and its top up and back."""
    side = int(rng.choice([-1, 1]))
    pitch, roll, yaw = rng.normal([40, side * 90, 180 - side * 15], [17, 15, 15])
    return Grip(
        pitch,
        roll,
        yaw,
        wander_deg=rng.uniform(2, 7),
        at_m=(side * 0.09, 0.05, 0.91 * height_m),
        pose="call",
        slip_deg=rng.exponential(3),
        side=side,
        surge_deg=rng.normal(80, 20),
        surge=0.4 * rng.lognormal(0, 0.35),
    )


AT_EAR = Grip(70, 80, 120, at_m=(0.1, 0.05, 1.6), pose="call")
IN_POCKET = Grip(-80, 0, 50, tremor=0.3, at_m=(0.15, 0.1, 0.9), pose="pocket")
"""A jacket's: no thigh swings the phone."""
IN_BAG = Grip(85, 10, 170, tremor=0.3, at_m=(0.0, -0.2, 1.2), pose="bag")


@dataclass(frozen=True)
class Regrip:
    """A change from one grip to another during a walk, whose labels then have no pose.

    Attributes:
        before: The grip at the start of the walk.
        after: The grip at its end.
        at_s: The time at which the phone starts to move.
        seconds: How long the move takes.

    Examples:
        >>> from haapdr_jax.simulate import Grip, Regrip, Stand, Walker, simulate
        >>> raised = Walker(grip=Regrip(Grip(pitch_deg=0), Grip(pitch_deg=90), at_s=2))
        >>> acc = simulate([Stand(5)], walker=raised).recording.acc
        >>> int(acc[0].argmax()), int(acc[-1].argmax())  # gravity moves from z to y
        (2, 1)
    """

    before: Grip
    after: Grip
    at_s: float
    seconds: float = 1.5
    pose: ClassVar[None] = None

    @property
    def on_trunk(self) -> bool:
        """Whether both grips feel the same steps, so that only the place and the angles change."""
        return self.before.on_trunk and self.after.on_trunk

    def progress(self, t_s: Floats) -> Floats:
        """How far the phone has moved, on the path of least jerk that a hand takes: [time, 1]."""
        return eased((t_s - self.at_s) / self.seconds)[:, None]

    def carry(self, body: Body, rng: np.random.Generator) -> tuple[Floats, Floats]:
        return _fixed_to_trunk(body, *self.place(rng, body.t_s))

    def place(self, rng: np.random.Generator, t_s: Floats) -> tuple[Floats, Floats]:
        share = self.progress(t_s)
        pairs = zip(self.before.place(rng, t_s), self.after.place(rng, t_s), strict=True)
        offset_m, angles_rad = (a + share * (b - a) for a, b in pairs)
        return offset_m, angles_rad
