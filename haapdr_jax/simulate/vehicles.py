"""Rides by bicycle, car, bus and train."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from haapdr_jax.conventions import GRAVITY, RATE_HZ
from haapdr_jax.errors import UsageError
from haapdr_jax.simulate.checks import require_positive
from haapdr_jax.simulate.legs import Kinematics
from haapdr_jax.simulate.noise import Floats, eased, shake, stream, wander
from haapdr_jax.simulate.timeline import FINE_HZ
from haapdr_jax.simulate.walker import Walker


class _Vehicle(NamedTuple):
    cruise_m_s: tuple[float, float]
    acceleration_m_s2: float
    stops: float
    """The chance that a change of speed is a stop."""
    cornering_m_s2: float
    grade: float
    suspension_m_s2: float
    """The vertical deviation at 1 to 2 Hz while cruising."""
    vibration_m_s2: float
    """The same from about 5 Hz up."""
    standing: float
    """The chance that the passenger stands."""
    field_ut: float


_VEHICLES = {
    "bicycle": _Vehicle((2.5, 7.5), 0.6, 0.15, 0.4, 0.02, 0.4, 1.5, 0.0, 1.0),
    "car": _Vehicle((9, 32), 1.5, 0.25, 0.7, 0.025, 0.22, 0.8, 0.0, 8.0),
    "bus": _Vehicle((8, 22), 1.0, 0.4, 0.55, 0.02, 0.33, 0.65, 0.25, 8.0),
    "train": _Vehicle((14, 40), 0.7, 0.2, 0.25, 0.006, 0.18, 0.2, 0.25, 15.0),
}
_SETTLING_S = 2.0
"""The time to sit down or to get up."""


@dataclass(frozen=True)
class Ride:
    """A leg on which the walker rides a vehicle from rest to rest.

    The walker's `style` and the ride's length draw its speeds, stops, curves, hills and vibration.
    It is labelled `"vehicle"`, has no steps, changes no floor and does not count as distance.

    Attributes:
        seconds: How long the ride takes.
        vehicle: `"bicycle"`, `"car"`, `"bus"` or `"train"`.

    Examples:
        >>> from haapdr_jax.simulate import Ride, simulate
        >>> walk = simulate([Ride(30, vehicle="bicycle")])
        >>> walk.labels["activity"].to_list(), walk.steps, walk.distance_m
        (['vehicle'], 0, 0.0)
    """

    seconds: float
    vehicle: Literal["bicycle", "car", "bus", "train"] = "bus"

    def __post_init__(self) -> None:
        require_positive(self, "seconds")
        if self.vehicle not in _VEHICLES:
            raise UsageError(
                f"Ride has vehicle={self.vehicle!r}: give one of {', '.join(_VEHICLES)}."
            )

    def plan(self, walker: Walker) -> Kinematics:
        vehicle, ticks = _VEHICLES[self.vehicle], 2 * max(1, round(self.seconds * RATE_HZ))
        rng = stream(walker.style, f"{self.vehicle} for {ticks} ticks")
        t_s = (np.arange(ticks) + 0.5) / FINE_HZ
        aboard = eased(t_s / _SETTLING_S) * eased(t_s[::-1] / _SETTLING_S)
        cruise_m_s = rng.uniform(*vehicle.cruise_m_s)
        speed_m_s = _speeds(rng, t_s, vehicle, cruise_m_s)
        pull_m_s2 = np.gradient(speed_m_s) * FINE_HZ

        # Cubing leaves a road straight for most of the time, with a real bend now and then.
        bends = wander(rng, t_s, 15.0 if self.vehicle == "train" else rng.uniform(2.5, 7))[:, 0]
        cornering_m_s2 = (
            vehicle.cornering_m_s2 * rng.uniform(1, 4) * np.tanh(bends**3 / 8 + bends / 20)
        )
        turn_rad_s = cornering_m_s2 * speed_m_s / (speed_m_s**2 + (0.3 * cruise_m_s) ** 2)
        travelled_m = np.cumsum(speed_m_s) / FINE_HZ
        slope = vehicle.grade * rng.lognormal(0, 0.6) * wander(rng, travelled_m, 250.0)[:, 0]

        motion = _vibration(rng, t_s, vehicle, speed_m_s / cruise_m_s)
        motion[:, 3] += slope
        sideways_g = turn_rad_s * speed_m_s / GRAVITY
        if self.vehicle == "bicycle":
            crank_rad, pedalling = _pedals(rng, t_s, speed_m_s, pull_m_s2 + GRAVITY * slope)
            thigh_deg = rng.uniform(40, 60) + rng.uniform(16, 26) * (
                np.cos(crank_rad) + 0.12 * np.cos(2 * crank_rad + rng.uniform(0, 2 * np.pi))
            )
            # Each stroke rocks the bicycle, and drives it on.
            rocking_rad = pedalling * rng.uniform(0.004, 0.025) * np.sin(crank_rad)
            lean_rad = np.arctan(sideways_g) + rocking_rad
            stroke = np.sin(2 * crank_rad[:, None] + rng.uniform(0, 2 * np.pi, 2))
            motion[:, 1:3] += pedalling[:, None] * rng.uniform(0.0005, 0.003, 2) * stroke
            motion[:, 5] += rng.uniform(0.3, 1.5) * rocking_rad
        else:
            seated = rng.random() >= vehicle.standing
            thigh_deg = np.full(ticks, seated * rng.uniform(65, 90))
            # Springs and passengers give way outwards, and backwards under acceleration.
            give = rng.uniform(0.05, 0.25)
            lean_rad = -give * sideways_g
            motion[:, 3] += give * pull_m_s2 / GRAVITY
        motion[:, 4] += lean_rad
        motion[:, 0] += 0.55 * walker.height_m * np.sin(lean_rad)
        motion[:, 2] -= 0.55 * walker.height_m * (1 - np.cos(lean_rad))
        field_ut = vehicle.field_ut * (rng.normal(size=3) + 0.3 * wander(rng, t_s, 5.0, channels=3))
        return Kinematics(
            self.seconds,
            "vehicle",
            forward_m_s=_profile(speed_m_s),
            up_m_s=_profile(slope * speed_m_s),
            turn_deg_s=_profile(np.degrees(turn_rad_s)),
            hand=_profile(aboard[:, None] * motion),
            field_ut=_profile(aboard[:, None] * field_ut),
            thigh_rad=_profile(aboard * np.radians(thigh_deg)),
        )


def _speeds(rng: np.random.Generator, t_s: Floats, vehicle: _Vehicle, cruise_m_s: float) -> Floats:
    times_s, speeds_m_s = [_SETTLING_S], [0.0]
    while times_s[-1] < t_s[-1]:
        stop = speeds_m_s[-1] > 0 and rng.random() < vehicle.stops
        target_m_s = 0.0 if stop else cruise_m_s * rng.uniform(0.55, 1.15)
        rate_m_s2 = vehicle.acceleration_m_s2 * rng.uniform(0.5, 1.3)
        reached_s = times_s[-1] + abs(target_m_s - speeds_m_s[-1]) / rate_m_s2
        times_s += [reached_s, reached_s + (rng.uniform(3, 15) if stop else rng.uniform(5, 35))]
        speeds_m_s += [target_m_s, target_m_s]
    speed_m_s = np.interp(t_s, times_s, speeds_m_s) * np.exp(0.015 * wander(rng, t_s, 5.0)[:, 0])
    braking_m_s = vehicle.acceleration_m_s2 * (t_s[::-1] - _SETTLING_S).clip(0)
    return _smooth(np.minimum(speed_m_s, braking_m_s), 1.0).clip(0)


def _vibration(rng: np.random.Generator, t_s: Floats, vehicle: _Vehicle, pace: Floats) -> Floats:
    """What the road, the springs and a restless passenger do to the phone: [time, 6]."""

    def noise(low_hz: float, high_hz: float, rad_per_m: float) -> Floats:
        moving = shake(rng, len(t_s), FINE_HZ, (low_hz, high_hz), derivative=2)
        turning = shake(rng, len(t_s), FINE_HZ, (low_hz, high_hz), derivative=1)
        across = rng.uniform(0.2, 0.7, 2)
        return rng.lognormal(0, 0.4) * np.hstack([moving * [*across, 1], rad_per_m * turning])

    spring_hz, ringing_hz = rng.uniform(0.9, 1.8), rng.uniform(5, 11)
    road = vehicle.suspension_m_s2 * noise(spring_hz, 1.2 * spring_hz, 0.12)
    road += vehicle.vibration_m_s2 * noise(ringing_hz, rng.uniform(0.7, 1.4) * ringing_hz, 0.06)
    surface, bumps, restless = (wander(rng, t_s, every_s)[:, 0] for every_s in (8.0, 0.6, 2.0))
    roughness = np.exp(0.3 * surface + 0.3 * bumps) * (pace + 0.01) ** 0.7
    fidget = 0.5 * eased(restless - rng.uniform(1.2, 2.5)) + rng.uniform(0, 0.04)
    return roughness[:, None] * road + fidget[:, None] * noise(0.5, 2, 0.8)


def _pedals(
    rng: np.random.Generator, t_s: Floats, speed_m_s: Floats, effort_m_s2: Floats
) -> tuple[Floats, Floats]:
    """The crank's angle, and whether it turns. The rider coasts to slow down, and at whim."""
    whim = wander(rng, t_s, 5.0)[:, 0] > rng.uniform(0.6, 1.8)
    pedalling = _smooth(((speed_m_s > 0.3) & (effort_m_s2 > -0.3) & ~whim).astype(float), 0.4)
    rpm = (rng.uniform(55, 88) * np.exp(0.06 * wander(rng, t_s, 5.0)[:, 0])).clip(50, 95)
    rpm *= pedalling * np.tanh(speed_m_s / 1.2)
    return 2 * np.pi * (rng.random() + np.cumsum(rpm) / 60 / FINE_HZ), pedalling


def _smooth(values: Floats, seconds: float) -> Floats:
    from scipy.ndimage import uniform_filter1d

    for _ in range(3):
        values = uniform_filter1d(values, round(seconds * FINE_HZ) | 1, mode="nearest")
    return values


def _profile(values: Floats) -> Callable[[Floats], Floats]:
    """A function of the progress through the leg, from a value for each tick."""
    return lambda progress: values[np.minimum(progress * len(values), len(values) - 1).astype(int)]
