"""Simulated walks and rides, for what the real recordings show too little of."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from haapdr_jax.simulate import (
    Regrip,
    Ride,
    SensorModel,
    Stand,
    Straight,
    Walker,
    random_route,
    simulate,
    varied_route,
)
from haapdr_jax.training.motion.examples import Annotated
from haapdr_jax.training.preparing import FIRST_SEED

_ROUTES: dict[str, Any] = {
    "doors": 0.2,
    "lateral": 0.15,
    "stepping": 0.12,
    "lifts": 0.08,
    "escalators": 0.25,
    "oblique": 0.4,
}
_VEHICLES: Any = "bicycle", "car", "bicycle", "bus", "bicycle", "train"


def indoor_walks(count: int) -> Iterator[Annotated]:
    """They supply escalators, lateral walking and stepping in place. Seeds from 500 on are free.

    Their strides were measured on real held phones, so they count as real.
    """
    for seed in range(count):
        sensors = replace(SensorModel.draw(seed), magnetometer=False)
        walk = simulate(random_route(seed, 70, **_ROUTES), seed, sensors=sensors)
        info = {"pose": "hold"}
        yield Annotated(walk.recording, info, walk.truth, walk.labels, "simulated")


def varied_walks(count: int, first: int = 0, regrips: float = 0.0) -> Iterator[Annotated]:
    """Walkers of every size, pace and pose. This share of them put the phone elsewhere."""
    for seed in range(FIRST_SEED + first, FIRST_SEED + first + count):
        rng, walker = np.random.default_rng(seed), Walker.draw(seed, pose="any")
        if rng.random() < regrips:
            grips: Any = walker.grip, Walker.draw(2 * seed, pose="any").grip
            walker = replace(walker, grip=Regrip(grips[0], grips[1], rng.uniform(15, 60)))
        route = varied_route(seed, seconds=75, running=0.2, stairs=0.03)
        yield _annotated(route, seed, walker, "simulated people")


def rides(count: int) -> Iterator[Annotated]:
    """Each has a few steps before and after it."""
    for seed in range(2 * FIRST_SEED, 2 * FIRST_SEED + count):
        ride = Ride(70, vehicle=_VEHICLES[seed % len(_VEHICLES)])
        route = [Straight(8), Stand(2), ride, Straight(8)]
        yield _annotated(route, seed, Walker.draw(seed, pose="any"), "simulated rides")


def _annotated(route: Any, seed: int, walker: Walker, group: str) -> Annotated:
    errors: dict[str, Any] = {"acc_axis_error": 0.004, "gyr_axis_error": 0.008}
    sensors = replace(SensorModel.draw(seed), magnetometer=False, barometer=seed % 5 < 2, **errors)
    walk = simulate(route, seed, walker=walker, sensors=sensors)
    return Annotated(walk.recording, {}, walk.truth, walk.labels, group, True)
