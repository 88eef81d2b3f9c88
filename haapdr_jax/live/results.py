"""What a live tracker tells: the present position, and each event once it is settled."""

from typing import NamedTuple

import numpy as np

from haapdr_jax.conventions import ACTIVITIES, FRAME, POSES
from haapdr_jax.live.clock import Clock
from haapdr_jax.live.placing import Placement
from haapdr_jax.live.state import State

# Beyond this, the samples have a gap, and the walker's speed is anyone's guess.
_LONGEST_AHEAD_S = 1.0


class Position(NamedTuple):
    """Where the walker is at the latest sample, as `Live.position` gives it.

    Attributes:
        t_s: The seconds from the first accelerometer sample to the latest.
        x_m: The position along x, which is east unless `north_deg` says otherwise.
        y_m: The position along y.
        z_m: The height.
        floor: The floor's number.
        heading_deg: The walking direction, clockwise from y.
        sigma_m: The standard deviation per horizontal axis, or NaN if the pipeline has none.
        activity: One of `ACTIVITIES`, or None if it is not known.
        pose: One of `POSES`, or None if it is not known.
        speed_m_s: The walker's speed.
        north_deg: The heading of north. It is 0 while y points north, and None without a compass.
        latitude: In degrees, once satellite fixes or a map tell the place, and otherwise None.
        longitude: Likewise.

    Examples:
        >>> import haapdr_jax as hp
        >>> from haapdr_jax.simulate import Straight, simulate
        >>> walk, live = simulate([Straight(10)]).recording, hp.Live("plain")
        >>> events = live.push(walk.t_s, walk.acc, gyr=walk.gyr)
        >>> 8 < live.position.y_m < 12, live.position.floor
        (True, 0)
    """

    t_s: float
    x_m: float
    y_m: float
    z_m: float
    floor: int
    heading_deg: float
    sigma_m: float
    activity: str | None
    pose: str | None
    speed_m_s: float
    north_deg: float | None
    latitude: float | None
    longitude: float | None


class Event(NamedTuple):
    """Something that has happened and will not be taken back, as `Live.push` gives it.

    But for a step, it is a row of `Track.events`. Fields that do not apply are None.

    Attributes:
        kind: `step`, `turn_90`, `turn_180`, `door`, `floor_change` or `gap`.
        start_s: When it began, in seconds since the first accelerometer sample.
        end_s: When it ended. For a step the two are equal.
        angle_deg: A turn's angle, clockwise.
        from_floor: The floor that a change of floor left.
        to_floor: The floor that it reached.
        sensor: The sensor that was silent in a gap, `acc` or `gyr`.

    Examples:
        >>> import haapdr_jax as hp
        >>> from haapdr_jax.simulate import Straight, simulate
        >>> walk = simulate([Straight(20)]).recording
        >>> hp.Live("plain").push(walk.t_s, walk.acc)[0].kind
        'step'
    """

    kind: str
    start_s: float
    end_s: float
    angle_deg: float | None = None
    from_floor: int | None = None
    to_floor: int | None = None
    sensor: str | None = None


def position_of(state: State, clock: Clock, placement: Placement) -> Position | None:
    """The state's present, carried on at its speed to the latest sample. Its arrays are NumPy's."""
    now = state.present
    if np.isinf(now.sigma_m):
        return None
    since_s = clock.latest_s - clock.time_of(max(int(state.frames) * FRAME - 1, 0))
    ahead_m = float(now.speed_m_s * np.clip(since_s, 0, _LONGEST_AHEAD_S))
    place = (
        placement.offset
        + complex(now.x_m, now.y_m)
        + 1j * ahead_m * np.exp(-1j * float(now.heading_rad))
    )
    by_fixes = state.earth is not None and bool(state.earth.placed)
    is_placed = placement.origin_deg is not None and (by_fixes or state.on_map is not None)
    return Position(
        clock.latest_s - clock.times_s[0],
        float(place.real),
        float(place.imag),
        float(now.z_m),
        int(now.floor),
        float(np.degrees(float(now.heading_rad)) % 360),
        float(now.sigma_m),
        (*ACTIVITIES, None)[int(now.activity)],
        (*POSES, None)[int(now.pose)],
        float(now.speed_m_s),
        -placement.azimuth_deg % 360 if is_placed else _north_deg(state),
        *(placement.degrees(place) if is_placed else (None, None)),
    )


def _north_deg(state: State) -> float | None:
    """The heading of the compass's north in the track's axes, if that is known."""
    if state.on_map is not None:
        return float(state.told.declination_deg) % 360
    return float(np.degrees(state.axes.home_rad)) % 360 if state.axes.has_home else None


def new_events(before: State, after: State, clock: Clock) -> list[Event]:
    """What one piece has settled. The states' arrays are NumPy's."""

    def seconds(*rows: np.ndarray) -> list[float]:
        at_s = clock.time_of(np.ravel(rows))
        found: list[float] = (at_s.clip(max=clock.latest_s) - clock.times_s[0]).tolist()
        return found

    old, new, path = before.settled, after.settled, after.path
    steps = path.sample[(path.step > 0) & (path.sample > old.step) & (path.sample <= new.step)]
    events = [Event("step", t_s, t_s) for t_s in seconds(steps)]
    for kind in ("turn", "door", "climb"):
        if (span := getattr(new, kind)).last == getattr(old, kind).last:
            continue
        event = Event("door", *seconds(span.first, span.last))  # type: ignore[arg-type]
        if kind == "turn":
            name = "turn_90" if abs(span.numbers[1]) == 1 else "turn_180"
            event = event._replace(kind=name, angle_deg=float(np.degrees(span.numbers[0])))
        elif kind == "climb":
            floors = span.numbers.astype(int).tolist()
            event = event._replace(kind="floor_change", from_floor=floors[0], to_floor=floors[1])
        events.append(event)
    return events
