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
class Kinematics:
    """How the body moves during one leg of a route.

    Each rate and factor is a constant, or a function of the progress through the leg, which is an
    array that runs from 0 to 1. The jumps between legs are smoothed in a way that keeps all totals.

    Attributes:
        duration_s: How long the leg takes.
        activity: The leg's label, which is one of `haapdr_jax.ACTIVITIES`.
        event: An event to label the leg with, such as `"door"`, or None.
        forward_m_s: The speed in the direction that the body faces.
        right_m_s: The speed to the body's right.
        up_m_s: The vertical speed.
        turn_deg_s: The clockwise turning rate.
        gait: The shape and cadence of the steps, such as `walker.level_gait()`, or None for no
            steps.
        intensity: A factor on the gait's amplitude. Steps are counted however faint they are.
        tempo: A factor on the cadence.
        hand: A function from the progress to the hand's extra motion, [time, 6]. The columns are
            metres along right, forward and up, and then radians about those axes. It is not
            smoothed, so it must start and end at zero and at rest.
        field_ut: A function from the progress to the magnetic field of steel that moves nearby,
            along right, forward and up, [time, 3].
        thigh_rad: A function from the progress to how far the thigh is raised besides its steps.
            Like `hand`, it must start and end at zero and at rest.

    Examples:
        >>> from haapdr_jax.simulate import Kinematics, Walker
        >>> backwards = Kinematics(4.0, "walk", forward_m_s=-0.5, gait=Walker().level_gait())
        >>> backwards.duration_s * backwards.forward_m_s
        -2.0
    """

    duration_s: float
    activity: str
    event: str | None = None
    forward_m_s: Profile = 0.0
    right_m_s: Profile = 0.0
    up_m_s: Profile = 0.0
    turn_deg_s: Profile = 0.0
    gait: Gait | None = None
    intensity: Profile = 1.0
    tempo: Profile = 1.0
    hand: Callable[[Floats], Floats] | None = None
    field_ut: Callable[[Floats], Floats] | None = None
    thigh_rad: Callable[[Floats], Floats] | None = None

    def __post_init__(self) -> None:
        require_positive(self, "duration_s")


class Leg(Protocol):
    """A part of a route. Any object with a `plan` method is one.

    The method takes the `Walker`, and returns the `Kinematics` of that person on this leg.

    Examples:
        >>> from haapdr_jax.simulate import Kinematics, simulate
        >>> class Backwards:
        ...     def plan(self, walker):
        ...         return Kinematics(4.0, "walk", forward_m_s=-0.5, gait=walker.level_gait())
        >>> round(simulate([Backwards()]).waypoints["y_m"][-1], 1)
        -2.0
    """

    def plan(self, walker: Walker) -> Kinematics: ...


@dataclass(frozen=True)
class Mark:
    """A reference point between two legs of a route.

    A route with marks has waypoints only at them. Without marks, it has one wherever a leg starts
    or ends.

    Attributes:
        halfway: Whether the point lies halfway through the next leg instead.

    Examples:
        >>> from haapdr_jax.simulate import Mark, Straight, simulate
        >>> walk = simulate([Straight(3), Mark(), Straight(4), Straight(1), Mark()])
        >>> walk.waypoints["y_m"].round().to_list()
        [3.0, 8.0]
    """

    halfway: bool = False


@dataclass(frozen=True)
class Pace:
    """A change of pace, which holds for the rest of the route or until the next one.

    The cadence, the step length and the bounce all change, by this person's own amounts. The
    speed changes within about a second.

    Attributes:
        factor: The speed as a multiple of the walker's usual speed of walking, or of running.
        running: Whether the walker runs. `Straight`, `Turn` and `Curve` are then labelled `"run"`.

    Examples:
        >>> from haapdr_jax.simulate import Pace, Straight, simulate
        >>> walk = simulate([Pace(0.6), Straight(5), Pace(running=True), Straight(20)])
        >>> walk.labels["activity"].to_list()
        ['walk', 'run']
    """

    factor: float = 1.0
    running: bool = False

    def __post_init__(self) -> None:
        require_positive(self, "factor")


@dataclass(frozen=True)
class Stand:
    """A leg on which the walker stands still, with only the tremor of the hand.

    Attributes:
        seconds: How long the walker stands.

    Examples:
        >>> from haapdr_jax.simulate import Stand, simulate
        >>> simulate([Stand(3)]).steps
        0
    """

    seconds: float

    def __post_init__(self) -> None:
        require_positive(self, "seconds")

    def plan(self, walker: Walker) -> Kinematics:
        return Kinematics(self.seconds, "still")


@dataclass(frozen=True)
class Straight:
    """A leg on which the walker goes straight ahead on the level.

    Attributes:
        metres: How far the walker goes.

    Examples:
        >>> from haapdr_jax.simulate import Straight, simulate
        >>> round(simulate([Straight(10)]).distance_m, 1)
        10.0
    """

    metres: float

    def __post_init__(self) -> None:
        require_positive(self, "metres")

    def plan(self, walker: Walker) -> Kinematics:
        speed_m_s = walker.speed_m_s
        return Kinematics(
            self.metres / speed_m_s,
            walker.activity,
            forward_m_s=speed_m_s,
            gait=walker.level_gait(),
        )


@dataclass(frozen=True)
class Curve:
    """A leg on which the walker follows an arc of a circle on the level.

    Attributes:
        metres: The length of the arc.
        degrees: The angle through which it turns. It is positive clockwise, and may exceed 360.

    Examples:
        >>> from haapdr_jax.simulate import Curve, simulate
        >>> round(simulate([Curve(metres=31.4, degrees=180)]).waypoints["x_m"][-1])
        20
    """

    metres: float
    degrees: float

    def __post_init__(self) -> None:
        require_positive(self, "metres")
        require_nonzero(self, "degrees")

    def plan(self, walker: Walker) -> Kinematics:
        straight = Straight(self.metres).plan(walker)
        return replace(straight, turn_deg_s=self.degrees / straight.duration_s)


@dataclass(frozen=True)
class Turn:
    """A leg on which the walker turns while walking on.

    Its arc adds about 2 m to the route for a right angle, and about 3 m for an about-turn. A turn
    within 15° of either is labelled as an event.

    Attributes:
        degrees: The angle of the turn. It is positive clockwise, which is to the right.

    Examples:
        >>> from haapdr_jax.simulate import Straight, Turn, simulate
        >>> walk = simulate([Straight(3), Turn(90), Straight(3)])
        >>> walk.labels["event"].drop_nulls().to_list()
        ['turn_90']
    """

    degrees: float

    def __post_init__(self) -> None:
        require_nonzero(self, "degrees")

    def seconds(self, walker: Walker) -> float:
        return walker.turn_90_s * (abs(self.degrees) / 90) ** 0.45

    def arc_m(self, walker: Walker) -> float:
        return self.seconds(walker) * self._slowed(walker).speed_m_s

    def _slowed(self, walker: Walker) -> Walker:
        return walker.paced(walker.turn_pace ** min(abs(self.degrees) / 90, 2), walker.running)

    def plan(self, walker: Walker) -> Kinematics:
        duration_s, walker = self.seconds(walker), self._slowed(walker)
        peak_deg_s = np.pi / 2 * self.degrees / duration_s
        nearest = min((90, 180), key=lambda angle: abs(abs(self.degrees) - angle))
        return Kinematics(
            duration_s,
            walker.activity,
            event=f"turn_{nearest}" if abs(abs(self.degrees) - nearest) <= 15 else None,
            forward_m_s=walker.speed_m_s,
            turn_deg_s=lambda progress: peak_deg_s * np.sin(np.pi * progress),
            gait=walker.level_gait(),
        )


@dataclass(frozen=True)
class Stairs:
    """One straight flight of stairs, which the walker takes with one step on each tread.

    Attributes:
        rise: The height of the whole flight in metres. It is negative downwards.
        treads: The number of treads, each of which is 0.3 m deep.

    Examples:
        >>> from haapdr_jax.simulate import Stairs, simulate
        >>> walk = simulate([Stairs(rise=1.7, treads=10)])
        >>> walk.steps, round(walk.waypoints["z_m"][-1], 1)
        (10, 1.7)
    """

    rise: float
    treads: int

    def __post_init__(self) -> None:
        require_nonzero(self, "rise")
        require_positive(self, "treads")

    def plan(self, walker: Walker) -> Kinematics:
        tread_depth_m = 0.30
        gait = walker.stairs_gait(up=self.rise > 0)
        return Kinematics(
            self.treads / gait.cadence_hz,
            "stairs_up" if self.rise > 0 else "stairs_down",
            forward_m_s=tread_depth_m * gait.cadence_hz,
            up_m_s=self.rise / self.treads * gait.cadence_hz,
            gait=gait,
        )


@dataclass(frozen=True)
class Lateral:
    """A leg on which the walker goes sideways while facing ahead.

    Attributes:
        metres: How far the walker goes to the right. It is negative to the left.

    Examples:
        >>> from haapdr_jax.simulate import Lateral, simulate
        >>> round(simulate([Lateral(-3)]).waypoints["x_m"][-1], 1)
        -3.0
    """

    metres: float

    def __post_init__(self) -> None:
        require_nonzero(self, "metres")

    def plan(self, walker: Walker) -> Kinematics:
        gait = walker.lateral_gait(right=self.metres > 0)
        duration_s = abs(self.metres) / (walker.lateral_step_m * gait.cadence_hz)
        return Kinematics(duration_s, "lateral", right_m_s=self.metres / duration_s, gait=gait)


@dataclass(frozen=True)
class Stepping:
    """A leg on which the walker takes steps on the spot.

    Attributes:
        seconds: How long the walker keeps stepping.

    Examples:
        >>> from haapdr_jax.simulate import Stepping, simulate
        >>> walk = simulate([Stepping(5)])
        >>> walk.steps > 0, walk.distance_m
        (True, 0.0)
    """

    seconds: float

    def __post_init__(self) -> None:
        require_positive(self, "seconds")

    def plan(self, walker: Walker) -> Kinematics:
        return Kinematics(self.seconds, "stepping", gait=walker.stepping_gait())


@dataclass(frozen=True)
class Ramp:
    """A leg on which the walker goes straight ahead on a slope.

    Attributes:
        metres: How far the walker goes, measured horizontally.
        rise: The height gained in metres. It is negative downwards.

    Examples:
        >>> from haapdr_jax.simulate import Ramp, simulate
        >>> simulate([Ramp(metres=10, rise=-1)]).labels["activity"].to_list()
        ['ramp_down']
    """

    metres: float
    rise: float

    def __post_init__(self) -> None:
        require_positive(self, "metres")
        require_nonzero(self, "rise")

    def plan(self, walker: Walker) -> Kinematics:
        # People climb with slower steps, and descend with shorter and harder ones.
        slope = float(np.clip(self.rise / self.metres, -0.3, 0.3))
        gait = replace(walker.level_gait(), cadence_hz=walker.cadence_hz * (1 - 0.4 * slope))
        step_m = walker.step_length_m * (1 + 0.6 * min(slope, 0))
        duration_s = self.metres / (step_m * gait.cadence_hz)
        return Kinematics(
            duration_s,
            "ramp_up" if self.rise > 0 else "ramp_down",
            forward_m_s=self.metres / duration_s,
            up_m_s=self.rise / duration_s,
            gait=gait,
            intensity=1 - slope,
        )
