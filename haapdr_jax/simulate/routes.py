"""Ready-made routes."""

from dataclasses import dataclass

import numpy as np

from haapdr_jax.errors import UsageError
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
from haapdr_jax.simulate.noise import stream
from haapdr_jax.simulate.rides import Escalator, Lift
from haapdr_jax.simulate.walker import Walker

STOREY_M = 3.4


def staircase(rise: float, turn_degrees: float = 180) -> tuple[Leg, ...]:
    """Builds a staircase of two flights with a turn on the landing between them.

    Args:
        rise: The height of both flights together in metres. It is negative downwards.
        turn_degrees: The clockwise angle of the turn on the landing.

    Returns:
        The three legs, to be unpacked into a route.

    Examples:
        >>> from haapdr_jax.simulate import staircase
        >>> staircase(3.4)
        (Stairs(rise=1.7, treads=10), Turn(degrees=180), Stairs(rise=1.7, treads=10))
    """
    flight = Stairs(rise / 2, treads=max(1, round(abs(rise) / 2 / 0.17)))
    return flight, Turn(turn_degrees), flight


@dataclass(frozen=True)
class _Corridor(Straight):
    """Gives back what wide arcs in the turns before it took, so all walkers go equally far."""

    after: tuple[Turn, ...] = ()

    def plan(self, walker: Walker) -> Kinematics:
        excess_m = sum(turn.arc_m(walker) - turn.arc_m(Walker()) for turn in self.after)
        return Straight(max(self.metres - excess_m, self.metres / 2)).plan(walker)


def paper_route() -> tuple[Leg | Mark, ...]:
    """Builds a route like that of the experiment in Wu et al. (2021).

    It is 210 m long, and has three floors, 14 doors, 23 turns and 52 reference points.

    Returns:
        The legs of the route, with a `Mark` at each reference point.

    Examples:
        >>> from haapdr_jax.simulate import Door, paper_route
        >>> sum(isinstance(leg, Door) for leg in paper_route())
        14
    """
    door, left, right, stairs = Door(), Turn(-90), Turn(90), staircase(STOREY_M, -180)
    mark = Mark()
    # A number is a corridor's metres. As in the paper, nobody walks sideways or steps in place.
    course: list[float | Leg | Mark] = [
        *(4, door, 3, right, 3, door, 4, left, 3, right, 3, door, 3, right, 3, mark, 2, mark, 3),
        *(door, 4, left, 3, right, 3, door, 3, right, 3),
        *stairs,
        *(3, right, 3, door, 3, right, 3, mark, 3, door, 4, left, 3, right, 3, door, 3),
        *(right, 3, door, 3, Turn(180), 3, right, 3, door, 3, left, 3),
        *stairs,
        *(3, left, 3, door, 3, right, 3, mark, 2, mark, 3, door, 3, right, 3, left, 3, door, 3),
        *(right, 4, right, 5, door, 7.3),
    ]
    route: list[Leg | Mark] = [Mark(), Stand(3)]
    turns: list[Turn] = []
    for leg in course:
        if isinstance(leg, int | float):
            route.append(_Corridor(leg, tuple(turns)))
            turns.clear()
        elif isinstance(leg, Mark):
            route.append(leg)
        else:
            has_ends = isinstance(leg, Stairs)
            route += [Mark(), leg, Mark()] if has_ends else [Mark(halfway=True), leg]
            if isinstance(leg, Turn):
                turns.append(leg)
    return *route, Stand(2), Mark()


def demo_route() -> tuple[Leg | Mark, ...]:
    """Builds the route that `haapdr demo` walks, which is that of `paper_route`.

    Returns:
        The legs of the route, with a `Mark` at each reference point.

    Examples:
        >>> from haapdr_jax.simulate import demo_route, simulate
        >>> simulate(demo_route()).waypoints.height
        52
    """
    return paper_route()


def random_route(
    seed: int,
    metres: float = 100.0,
    *,
    stairs: float = 0.15,
    stops: float = 0.1,
    oblique: float = 0.2,
    doors: float = 0.0,
    lateral: float = 0.0,
    stepping: float = 0.0,
    ramps: float = 0.0,
    lifts: float = 0.0,
    escalators: float = 0.0,
    storey_m: float = STOREY_M,
) -> tuple[Leg, ...]:
    """Draws a route of corridors joined by turns, with a stand at each end.

    The arguments from `stairs` to `escalators` lie between 0 and 1. All but `oblique` give the
    chance that a corridor has such a leg, as long as there is room for it.

    Args:
        seed: Draws the route.
        metres: About how long the route is.
        stairs: The chance of a staircase to the floor above or below.
        stops: The chance of standing for a few seconds.
        oblique: The share of turns that are neither a right angle nor an about-turn.
        doors: The chance of a door.
        lateral: The chance of walking sideways.
        stepping: The chance of stepping on the spot.
        ramps: The chance of a ramp.
        lifts: The chance of a ride in a lift.
        escalators: The chance of a ride on an escalator.
        storey_m: The height from one floor to the next.

    Returns:
        The legs of the route.

    Raises:
        UsageError: If `metres` or a chance is out of range.

    Examples:
        >>> from haapdr_jax.simulate import random_route, simulate
        >>> walk = simulate(random_route(seed=1, metres=40))
        >>> 35 < walk.distance_m < 45
        True
    """
    if not 0 < metres < float("inf"):
        raise UsageError(f"random_route has metres={metres}: give a finite number above 0.")
    chances = {"doors": doors, "lateral": lateral, "stepping": stepping}
    chances |= {"ramps": ramps, "lifts": lifts, "escalators": escalators}
    for kind, chance in (chances | {"stairs": stairs, "stops": stops, "oblique": oblique}).items():
        if not 0 <= chance <= 1:
            raise UsageError(f"random_route has {kind}={chance}: give a chance from 0 to 1.")
    rng, extras = stream(seed, "route"), stream(seed, "extras")
    legs: list[Leg] = [Stand(rng.uniform(1, 3))]
    left_m = metres
    while True:
        side, corridor_m = int(rng.choice([-1, 1])), rng.uniform(4, 22)
        if left_m > corridor_m + 16 and rng.random() < stairs:
            rise = storey_m * int(rng.choice([-1, 1]))
            legs += [Straight(3), *staircase(rise, 180 * side)]
            left_m -= 12
        elif len(legs) > 1 and left_m > 7 and rng.random() < stops:
            legs += [Straight(3), Stand(rng.uniform(2, 8))]
            left_m -= 3
        for kind in extras.permutation(list(chances)):
            extra, extra_m = _extra(kind, extras, storey_m)
            if extras.random() < chances[kind] and left_m > extra_m + 6:
                legs += [Straight(3), *extra]
                left_m -= extra_m + 3
        if left_m < corridor_m + 4:
            return *legs, Straight(left_m), Stand(rng.uniform(1, 3))
        square = 180 if rng.random() < 0.15 else 90
        aslant = rng.uniform(20, 70) + 90 * (rng.random() < 0.3)
        legs += [Straight(corridor_m), Turn(side * (aslant if rng.random() < oblique else square))]
        left_m -= corridor_m + 2.5


def varied_route(
    seed: int, seconds: float = 100.0, *, running: float = 0.0, stairs: float = 0.0
) -> tuple[Leg | Pace, ...]:
    """Draws a route whose pace and shape both vary, with a stand at each end.

    It has corners, curves, circles, long straights and stops, in a mixture that differs from seed
    to seed. A typical person walks it at 0.5 to 2 m/s, and runs it at 1.7 to 4.6 m/s.

    Args:
        seed: Draws the route.
        seconds: About how long a typical person takes.
        running: The chance that a spell of about half a minute is run.
        stairs: The chance of a staircase after each stretch that is walked.

    Returns:
        The legs of the route, with its changes of pace.

    Raises:
        UsageError: If `seconds` or a chance is out of range.

    Examples:
        >>> from haapdr_jax.simulate import Walker, simulate, varied_route
        >>> route = varied_route(seed=3, seconds=40, running=1)
        >>> walk = simulate(route, seed=3, walker=Walker.draw(3, pose="swing"))
        >>> "run" in walk.labels["activity"]
        True
    """
    if not 0 < seconds < float("inf"):
        raise UsageError(f"varied_route has seconds={seconds}: give a finite number above 0.")
    for kind, chance in {"running": running, "stairs": stairs}.items():
        if not 0 <= chance <= 1:
            raise UsageError(f"varied_route has {kind}={chance}: give a chance from 0 to 1.")
    rng = stream(seed, "varied route")
    shapes, stops = rng.dirichlet([1.2, 1.2, 0.6, 0.25]), rng.uniform(0, 0.2)
    course = _Course(rng)
    course.stand(rng.uniform(1, 3))
    spell_ends_s = 0.0
    while course.t_s < seconds - 3:
        if course.t_s >= spell_ends_s:
            spell_ends_s, runs = course.t_s + rng.uniform(15, 50), rng.random() < running
            usual = rng.triangular(0.62, 0.78, 1.65) if runs else rng.triangular(0.35, 1.05, 1.55)
        pace = Pace(
            np.clip(usual * rng.lognormal(0, 0.07), 0.65 if runs else 0.38, 1.8 if runs else 1.55),
            runs,
        )
        side, for_s = int(rng.choice([-1, 1])), rng.uniform(2, 9)
        shape = ("straight", "corner", "curve", "circle")[rng.choice(4, p=shapes)]
        if shape in ("straight", "corner"):
            course.go(pace, for_s)
        else:
            radius_m = rng.uniform(1, 4) if shape == "circle" else 4 * 15 ** rng.random()
            course.go(pace, for_s + 6 * (shape == "circle"), side * radius_m)
        if shape == "corner":
            course.turn(side * rng.choice([90, 180, rng.uniform(15, 150)], p=[0.5, 0.12, 0.38]))
        if not runs and rng.random() < stairs:
            course.add(*staircase(STOREY_M * int(rng.choice([-1, 1])), 180 * side))
        elif course.t_s < seconds - 10 and rng.random() < stops:
            course.stand(rng.uniform(1.5, 6))
    course.stand(rng.uniform(1, 3))
    return tuple(course.legs)


class _Course:
    """A route in the making, timed for a typical person, who gathers and loses speed gradually."""

    def __init__(self, rng: np.random.Generator) -> None:
        self.legs: list[Leg | Pace] = []
        self.t_s, self.speed_m_s, self.walker = 0.0, 0.0, Walker()
        self.leap_m_s = rng.uniform(0.5, 1.4)
        """The most that the speed changes at once."""

    def add(self, *legs: Leg) -> None:
        self.legs += legs
        self.t_s += sum(leg.plan(self.walker).duration_s for leg in legs)

    def stand(self, seconds: float) -> None:
        self._approach(0.0)
        self.speed_m_s = 0.0
        self.add(Stand(seconds))

    def go(self, pace: Pace, seconds: float, radius_m: float | None = None) -> None:
        self._approach(Walker().paced(pace.factor, pace.running).speed_m_s)
        self._set(pace)
        metres = seconds * self.speed_m_s
        if radius_m is None:
            self.add(Straight(metres))
        else:
            widest_m = max(abs(radius_m), self.speed_m_s**2 / 2)  # At most 2 m/s² sideways.
            self.add(Curve(metres, np.degrees(metres / np.copysign(widest_m, radius_m))))

    def turn(self, degrees: float) -> None:
        if self.speed_m_s > 3:
            self.go(Pace(1.0, running=True), 1.0)
        self.add(Turn(degrees))

    def _set(self, pace: Pace) -> None:
        self.legs.append(pace)
        self.walker = Walker().paced(pace.factor, pace.running)
        self.speed_m_s = self.walker.speed_m_s

    def _approach(self, speed_m_s: float) -> None:
        leaps = int(abs(speed_m_s - self.speed_m_s) / self.leap_m_s) + 1
        for between_m_s in np.linspace(self.speed_m_s, speed_m_s, leaps + 1)[1:-1]:
            runs = bool(between_m_s > 1.9)
            self._set(Pace(between_m_s / Walker().paced(1, runs).speed_m_s, runs))
            self.add(Straight(0.7 * between_m_s))


def _extra(kind: str, rng: np.random.Generator, storey_m: float) -> tuple[list[Leg], float]:
    """The legs of one interruption, and the metres they cover."""
    sign = int(rng.choice([-1, 1]))
    match kind:
        case "doors":
            return [Door()], 0.7
        case "lateral":
            metres = rng.uniform(2, 7)
            return [Lateral(sign * metres)], metres
        case "stepping":
            return [Stepping(rng.uniform(4, 12))], 0
        case "ramps":
            metres = rng.uniform(6, 16)
            return [Ramp(metres, sign * metres * rng.uniform(0.05, 0.12))], metres
        case "lifts":
            ride = Lift(sign * storey_m * int(rng.integers(1, 5)), rng.uniform(0.8, 1.8))
            return [Stand(rng.uniform(3, 7)), ride, Stand(rng.uniform(2, 4))], 0
        case _:
            return [Escalator(sign * storey_m, rng.uniform(0.45, 0.65))], storey_m * 3**0.5
