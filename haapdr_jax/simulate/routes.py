"""Ready-made routes."""

from dataclasses import dataclass

import numpy as np

from haapdr_jax.errors import UsageError
from haapdr_jax.simulate.door import Door
from haapdr_jax.simulate.legs import (
    Lateral,
    Leg,
    Mark,
    Plan,
    Ramp,
    Stairs,
    Stand,
    Stepping,
    Turn,
    Walk,
)
from haapdr_jax.simulate.noise import stream
from haapdr_jax.simulate.rides import Escalator, Lift
from haapdr_jax.simulate.walker import Walker

STOREY_M = 3.4


def staircase(rise: float, turn_degrees: float = 180) -> tuple[Leg, ...]:
    """Two flights that climb `rise` metres together, with a turn on the landing between them."""
    flight = Stairs(rise / 2, treads=max(1, round(abs(rise) / 2 / 0.17)))
    return flight, Turn(turn_degrees), flight


@dataclass(frozen=True)
class _Corridor(Walk):
    """Gives back what wide arcs in the turns before it took, so all walkers go equally far."""

    after: tuple[Turn, ...] = ()

    def plan(self, walker: Walker) -> Plan:
        excess_m = sum(turn.arc_m(walker) - turn.arc_m(Walker()) for turn in self.after)
        return Walk(max(self.metres - excess_m, self.metres / 2)).plan(walker)


def paper_route() -> tuple[Leg | Mark, ...]:
    """After Wu et al. (2021): 210 m, three floors, 14 doors, 23 turns and 52 reference points."""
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
    """The route of `haapdr demo`."""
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
    """Corridors joined by turns, about `metres` long, with a stand at each end.

    `oblique` is the share of turns that are neither a right angle nor an about-turn. Each of the
    other weights is the chance that a corridor has such a leg, as long as there is room for it.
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
            legs += [Walk(3), *staircase(rise, 180 * side)]
            left_m -= 12
        elif len(legs) > 1 and left_m > 7 and rng.random() < stops:
            legs += [Walk(3), Stand(rng.uniform(2, 8))]
            left_m -= 3
        for kind in extras.permutation(list(chances)):
            extra, extra_m = _extra(kind, extras, storey_m)
            if extras.random() < chances[kind] and left_m > extra_m + 6:
                legs += [Walk(3), *extra]
                left_m -= extra_m + 3
        if left_m < corridor_m + 4:
            return *legs, Walk(left_m), Stand(rng.uniform(1, 3))
        square = 180 if rng.random() < 0.15 else 90
        aslant = rng.uniform(20, 70) + 90 * (rng.random() < 0.3)
        legs += [Walk(corridor_m), Turn(side * (aslant if rng.random() < oblique else square))]
        left_m -= corridor_m + 2.5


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
