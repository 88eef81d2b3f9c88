"""Simulated door passages, and their look-alikes, put into a real hand-held walk."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import polars as pl
from numpy.typing import NDArray

from haapdr_jax.conventions import GRAVITY, RATE_HZ
from haapdr_jax.errors import UsageError
from haapdr_jax.io.recording import Recording
from haapdr_jax.simulate.door import Door
from haapdr_jax.simulate.legs import Kinematics, Straight
from haapdr_jax.simulate.motion import integrate
from haapdr_jax.simulate.noise import Floats, stream
from haapdr_jax.simulate.placement import HELD_AT_M
from haapdr_jax.simulate.rotations import to_world
from haapdr_jax.simulate.timeline import FINE_HZ, lay_out
from haapdr_jax.simulate.walk import LABEL_SCHEMA
from haapdr_jax.simulate.walker import Walker

DECOYS = ("slowing", "swerve")
_EDGE = 40
"""Samples on either side of a passage, in which the walker slows and gathers pace."""
_STRAIGHT_DEG = 15.0
_WALKING_M_S2 = 0.5


def blend_doors(
    recording: Recording,
    seed: int = 0,
    *,
    doors: bool = True,
    decoys: Sequence[str] = DECOYS,
    apart_s: float = 6.0,
) -> tuple[Recording, pl.DataFrame]:
    """Puts simulated door passages into the straight stretches of a hand-held walk.

    A detector could pass on simulated doors merely by telling simulated signals from real ones, and
    blending rules that out. The walk's own gait is damped and keeps its cadence. The door's turn
    and the hand's motion are added to the accelerometer, gyroscope and magnetometer alike. The
    walk's true positions no longer apply afterwards.

    Args:
        recording: A walk with a gyroscope, in which the phone is held in front.
        seed: Draws the doors and their places.
        doors: Whether the passages are doors. If it is false, each is one of `decoys` instead.
        decoys: The look-alikes to choose from. `"slowing"` only slows down, and `"swerve"` makes a
            door's turn at full pace.
        apart_s: The least time between two passages.

    Returns:
        A copy of the recording with the passages, and a table of labels with an event row for each.
        Its times are those of `recording.t_s`, and it has no rows if no stretch is straight.

    Raises:
        UsageError: If the recording has no gyroscope, or an argument is out of range.

    Examples:
        >>> from haapdr_jax.simulate import Straight, blend_doors, simulate
        >>> recording = simulate([Straight(15)]).recording
        >>> with_doors, labels = blend_doors(recording)
        >>> set(labels["event"])
        {'door'}
    """
    if recording.gyr is None:
        raise UsageError(f"{recording.name} has no gyroscope: blend doors into a walk with one.")
    if not decoys or not set(decoys) <= set(DECOYS):
        raise UsageError(f"decoys is {decoys!r}: give a list of {' or '.join(DECOYS)}, or both.")
    if not 0 <= apart_s < np.inf:
        raise UsageError(f"apart_s is {apart_s}: give a finite number of 0 or more.")
    rng, rows = stream(seed, "blend"), []
    if len(recording.t_s) < 4 * RATE_HZ:
        return recording, pl.DataFrame(schema=LABEL_SCHEMA)
    readings = _Readings(recording.acc, recording.gyr, recording.mag)
    earliest = 0
    while True:
        door = Door().drawn(rng)
        kind = "door" if doors else str(rng.choice(decoys))
        count = round((door.seconds or 0) * RATE_HZ) + 2 * _EDGE + 1
        starts = readings.straight(count)
        starts = starts[starts >= earliest]
        if not len(starts):
            break
        first = int(rng.choice(starts[starts < starts[0] + 2 * RATE_HZ]))
        span = slice(first, first + count)
        walker = Walker(bounce_m_s2=np.sqrt(2) * readings.bounce_m_s2[span].mean())
        readings.add(_passage(kind, door, walker, rng), walker, span)
        start_s, end_s = recording.t_s[[span.start + _EDGE, span.stop - 1 - _EDGE]]
        rows.append([start_s, end_s, None, None, kind])
        earliest = span.stop + max(0, round(apart_s * RATE_HZ) - 2 * _EDGE)
    blended = replace(recording, acc=readings.acc, gyr=readings.gyr, mag=readings.mag)
    return blended, pl.DataFrame(rows, LABEL_SCHEMA, orient="row")


def _passage(kind: str, door: Door, walker: Walker, rng: np.random.Generator) -> Kinematics:
    plan = door.plan(walker)
    if kind == "door":
        return plan
    if kind == "slowing":
        pace_m_s = rng.uniform(0.15, 0.6)
        return Kinematics(
            plan.duration_s, "walk", forward_m_s=pace_m_s, gait=plan.gait, intensity=plan.intensity
        )
    return Kinematics(
        plan.duration_s,
        "walk",
        forward_m_s=walker.speed_m_s,
        turn_deg_s=plan.turn_deg_s,
        gait=plan.gait,
    )


class _Readings:
    """Copies of a walk's readings, and the gait in them."""

    def __init__(self, acc: NDArray, gyr: NDArray, mag: NDArray | None) -> None:
        from scipy.ndimage import gaussian_filter1d, uniform_filter1d

        self.acc, self.gyr = acc.copy(), gyr.copy()
        self.mag = None if mag is None else mag.copy()
        whole = np.isfinite(acc).all(axis=1) & np.isfinite(gyr).all(axis=1)
        acc, gyr = (np.where(whole[:, None], values, 0).astype(float) for values in (acc, gyr))

        def smooth(values: Floats, seconds: float = 0.5) -> Floats:
            return gaussian_filter1d(values, seconds * RATE_HZ, axis=0)

        # The slow posture and the fastest noise are no part of the gait, and are left as they are.
        turned_rad = (np.cumsum(gyr, axis=0) - gyr / 2) / RATE_HZ
        self.rocking_rad = smooth(turned_rad, 0.01) - smooth(turned_rad)
        posture = _unit(smooth(acc + np.cross(self.rocking_rad, acc)))
        self.up = _unit(posture - np.cross(self.rocking_rad, posture))
        moving = acc - GRAVITY * self.up
        self.gait_m_s2 = smooth(moving, 0.01) - smooth(moving)
        vertical = (self.gait_m_s2 * self.up).sum(axis=1)
        self.bounce_m_s2 = np.sqrt(np.abs(uniform_filter1d(vertical**2, RATE_HZ)))
        self.heading_deg = np.degrees(smooth(np.cumsum((gyr * self.up).sum(axis=1)) / RATE_HZ))
        held = (np.abs(posture[:, 0]) < 0.6) & (posture[:, 1] > -0.5) & (posture[:, 2] > 0)
        self.usable = whole & held & (self.bounce_m_s2 > _WALKING_M_S2)

    def straight(self, count: int) -> NDArray[np.int_]:
        """The rows that start `count` samples of straight walking, with a step to spare."""
        from scipy.ndimage import maximum_filter1d, minimum_filter1d

        size = count + RATE_HZ
        span_deg = maximum_filter1d(self.heading_deg, size)
        span_deg -= minimum_filter1d(self.heading_deg, size)
        usable = minimum_filter1d(self.usable, size, mode="constant")
        return np.flatnonzero(usable & (span_deg < _STRAIGHT_DEG)) - count // 2

    def add(self, plan: Kinematics, walker: Walker, span: slice) -> None:
        from scipy.spatial.transform import Rotation

        edge = Straight(_EDGE / RATE_HZ * walker.speed_m_s).plan(walker)
        timeline = lay_out([edge, plan, edge], walker.cadence_hz)
        heading_rad = integrate(timeline.turn_rad_s)
        path_m = integrate(to_world(timeline.velocity_m_s, heading_rad))
        path_m += to_world(HELD_AT_M + timeline.hand[:, :3], heading_rad)
        swing_rad, damping = heading_rad[1::2], 1 - timeline.intensity[1::2, None]
        push_m_s2 = to_world(np.diff(path_m, 2, axis=0)[::2] * FINE_HZ**2, -swing_rad)

        up = self.up[span]
        forward = _unit(np.cross(up, [1, 0, 0]))
        body_axes = np.stack([np.cross(forward, up), forward, up], axis=1)

        def to_phone(body: Floats) -> Floats:
            return np.einsum("ti,tij->tj", body, body_axes)

        # The body turns about the vertical, taking its gait along; the wrist then tilts the phone.
        tilt_rad = to_phone(timeline.hand[1::2, 3:]) - damping * self.rocking_rad[span]
        wrist = Rotation.from_rotvec(tilt_rad)
        increments = (wrist[:-1].inv() * wrist[1:]).as_rotvec() * RATE_HZ
        increments = np.pad(increments, [(1, 1), (0, 0)])
        turning = self.gyr[span] - np.gradient(swing_rad)[:, None] * RATE_HZ * up
        self.gyr[span] = wrist.apply(turning, inverse=True) + (increments[:-1] + increments[1:]) / 2
        force = self.acc[span] - damping * self.gait_m_s2[span] + to_phone(push_m_s2)
        self.acc[span] = wrist.apply(force, inverse=True)
        if self.mag is not None:
            field = Rotation.from_rotvec(swing_rad[:, None] * up).apply(self.mag[span])
            self.mag[span] = wrist.apply(field + to_phone(timeline.field_ut[1::2]), inverse=True)


def _unit(vectors: Floats) -> Floats:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-9)
