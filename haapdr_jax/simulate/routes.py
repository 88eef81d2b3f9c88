"""Ready-made routes."""

from haapdr_jax.errors import UsageError
from haapdr_jax.simulate.legs import Leg, Stairs, Stand, Turn, Walk
from haapdr_jax.simulate.noise import stream

STOREY_M = 3.4


def staircase(rise: float, turn_degrees: float = 180) -> tuple[Leg, ...]:
    """Two flights that climb `rise` metres together, with a turn on the landing between them."""
    flight = Stairs(rise / 2, treads=max(1, round(abs(rise) / 2 / 0.17)))
    return flight, Turn(turn_degrees), flight


def demo_route() -> tuple[Leg, ...]:
    """About 100 m of corridors on two floors."""
    downstairs = Walk(20), Turn(90), Walk(14), Turn(90), Walk(9), Turn(-90), Walk(6)
    upstairs = Walk(4), Turn(-90), Walk(12), Turn(90), Walk(15)
    return Stand(2), *downstairs, *staircase(STOREY_M, -180), *upstairs, Stand(2)


def random_route(
    seed: int,
    metres: float = 100.0,
    *,
    stairs: float = 0.15,
    stops: float = 0.1,
    oblique: float = 0.2,
    storey_m: float = STOREY_M,
) -> tuple[Leg, ...]:
    """Corridors joined by turns, about `metres` long, with a stand at each end.

    `stairs` and `stops` are the chances that a staircase or a pause interrupts a corridor, and
    `oblique` is the share of turns that are neither a right angle nor an about-turn.
    """
    if not 0 < metres < float("inf"):
        raise UsageError(f"random_route has metres={metres}: give a finite number above 0.")
    rng = stream(seed, "route")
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
        if left_m < corridor_m + 4:
            return *legs, Walk(left_m), Stand(rng.uniform(1, 3))
        square = 180 if rng.random() < 0.15 else 90
        aslant = rng.uniform(20, 70) + 90 * (rng.random() < 0.3)
        legs += [Walk(corridor_m), Turn(side * (aslant if rng.random() < oblique else square))]
        left_m -= corridor_m + 2.5
