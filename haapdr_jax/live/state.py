"""All that a live tracker carries from one piece to the next, as arrays of a fixed size."""

from typing import Any, NamedTuple

import jax
import numpy as np

from haapdr_jax.conventions import FRAME
from haapdr_jax.io.facts import MOST_FLOORS
from haapdr_jax.kernels.levels import MOST_LEVELS, Levels

WINDOW = 640
"""Frames that the pipeline sees at a time: 128 s. Fewer leave the compass and the grip unsure."""

ANCHOR = 80
"""The path is final up to this frame of the window. The earlier ones only give it a past."""

LAG = 30
"""Steps and events are settled once so many frames have followed them: 6 s."""

LINE = WINDOW - LAG
"""The frames of the window before this one are settled."""

HOP = 4
"""The window moves by multiples of this, as the network and the smoother work in such steps."""

NEVER = -(2**30)
"""The row or the frame of something that has not happened."""


class Present(NamedTuple):
    """Where the walker is at the end of the latest piece. Each field is a single number.

    Attributes:
        x_m: The position along x.
        y_m: The position along y.
        z_m: The height.
        floor: The floor's number.
        heading_rad: The walking direction, clockwise from y. It is not wrapped.
        speed_m_s: The speed in that direction.
        sigma_m: The standard deviation per horizontal axis, or NaN if the pipeline has none.
        activity: An index into `ACTIVITIES`, or -1.
        pose: An index into `POSES`, or -1.

    Examples:
        >>> from haapdr_jax import live
        >>> float(live.begin(start={"x_m": 12, "y_m": 40}).present.y_m)
        40.0
    """

    x_m: Any
    y_m: Any
    z_m: Any
    floor: Any
    heading_rad: Any
    speed_m_s: Any
    sigma_m: Any
    activity: Any
    pose: Any


class Path(NamedTuple):
    """The window's frames as they are now believed, under the names of an `Estimate`: [frame]."""

    x_m: Any
    y_m: Any
    z_m: Any
    sigma_m: Any
    heading_rad: Any
    length_m: Any
    step: Any
    floor: Any
    sample: Any
    """The row, counted from the start of the walk."""
    activity: Any
    pose: Any
    valid: Any
    pressure_ignored: Any
    fix_used: Any
    """Whether fixes had put the walk on the Earth by then."""


class Reckoning(NamedTuple):
    """Dead reckoning with any satellite fixes, but without a map: [frame]."""

    place: Any
    """x + i y."""
    lasting: Any
    """The sum of the moves, each times its share that is wrong throughout. It errs by its size."""
    passing_m2: Any
    """The rest of the variance per axis."""
    z_m: Any
    floor: Any
    yaw_rad: Any
    """Where the phone faces."""


class Axes(NamedTuple):
    """How the axes of the live track lie against those of the latest window."""

    turn_rad: Any
    """What is added to the window's headings."""
    home_rad: Any
    """The heading of north, to which that angle is drawn. It is 0 unless the axes are held."""
    has_home: Any
    """Whether a compass has shown north."""
    stretch: Any
    """The factor on its lengths, which satellite fixes have shown."""
    magnetic: Any
    """Whether the window's y was north."""
    held: Any
    """Whether the axes no longer follow the compass."""
    revised_rad: Any
    """How far the compass has changed its mind about the start of the walk."""
    limit_rad: Any
    """From how large a change the axes are held."""
    behind_m: Any
    """The distance that has left the window."""
    pace_m: Any
    """The distance that was walked in the piece before."""


class Told(NamedTuple):
    """What the user knows of the walk, as in `Known`; NaN where nothing."""

    heading_deg: Any
    body_height_m: Any
    declination_deg: Any
    floor_heights_m: Any
    lowest_floor: Any
    first_floor: Any


class Span(NamedTuple):
    """The latest settled event of one kind."""

    first: Any
    last: Any
    """Both are rows, counted from the start of the walk."""
    numbers: Any
    """Two: for a turn its angle and its quarters, and for a climb the floors at either end."""


class Settled(NamedTuple):
    """The latest settled event of each kind. A new one shows in a later `last`."""

    step: Any
    """Its row."""
    turn: Span
    door: Span
    climb: Span
    floor: Any
    """The floor on which the walker last rested."""
    rested: Any
    rested_m: Any
    """The row and the height at which they did."""


class Earth(NamedTuple):
    """What is kept for satellite fixes."""

    fixes: Any
    """x, y and the claimed accuracy, or NaN: [3, frame]."""
    said: Any
    """x, y and sigma_m as they were said at the time, or NaN before the first fix: [3, frame]."""
    pinned: Any
    """The last frame of the window that fixes have placed. It is negative once it has left."""
    placed: Any


class State(NamedTuple):
    """A live tracker between two pieces. It is a pytree of arrays, whose shapes never change.

    `begin` makes the first one, and `advance` each later one. Read `present`; the other fields
    are the tracker's own, and may change with a release.

    Attributes:
        present: Where the walker is, as a `Present`.
        frames: How many frames of 0.2 s have been taken in.
        samples: The window's signals.
        path: The window's path.
        reckoning: Its dead reckoning.
        axes: How the track's axes lie.
        told: What the user knows.
        settled: The latest events.
        levels: The heights at which the walker has stayed.
        earth: What is kept for satellite fixes, or None.
        on_map: The particle filter, or None.

    Examples:
        >>> import jax
        >>> from haapdr_jax import live
        >>> sum(part.nbytes for part in jax.tree.leaves(live.begin())) < 400_000
        True
    """

    present: Present
    frames: Any
    samples: Any
    path: Path
    reckoning: Reckoning
    axes: Axes
    told: Told
    settled: Settled
    levels: Levels
    earth: Earth | None = None
    on_map: Any = None


def first_state(start: dict[str, float], told: dict[str, Any], limit_rad: float) -> State:
    """A window without a sample, in NumPy. `start` may have `x_m`, `y_m`, `z_m` and `floor`."""
    real, whole = np.float32, np.int32

    def each(value: Any, dtype: Any) -> np.ndarray:
        return np.full(WINDOW, value, dtype)

    x_m, y_m, z_m, floor = (start.get(name, 0) for name in ("x_m", "y_m", "z_m", "floor"))
    heading_rad = np.radians(start.get("heading_deg", 0))
    no_span = Span(whole(NEVER), whole(NEVER), np.zeros(2, real))
    levels_m = np.full(MOST_FLOORS, np.nan, real)
    levels_m[: len(told["floor_heights_m"])] = told["floor_heights_m"]
    is_first: Any = np.arange(MOST_LEVELS) == 0
    state = State(
        Present(x_m, y_m, z_m, whole(floor), heading_rad, 0, 0, whole(-1), whole(-1)),
        frames=whole(0),
        samples=np.full((10, WINDOW * FRAME), np.nan, real),
        path=Path(
            *(each(value, real) for value in (x_m, y_m, z_m, 0, heading_rad, 0, 0)),
            *(each(value, whole) for value in (floor, 0, -1, -1)),
            *[each(False, bool)] * 3,
        ),
        reckoning=Reckoning(
            place=each(complex(x_m, y_m), np.complex64),
            lasting=each(0, np.complex64),
            passing_m2=each(0, real),
            z_m=each(z_m, real),
            floor=each(floor, whole),
            yaw_rad=each(0, real),
        ),
        axes=Axes(*[0] * len(Axes._fields))._replace(
            stretch=1, limit_rad=limit_rad, has_home=np.False_, magnetic=np.False_, held=np.False_
        ),
        told=Told(
            start.get("heading_deg", np.nan),
            **told | {"floor_heights_m": levels_m, "first_floor": whole(floor)},
        ),
        settled=Settled(whole(NEVER), no_span, no_span, no_span, whole(floor), whole(0), z_m),
        levels=Levels(is_first * real(z_m), is_first.astype(whole)),
    )
    # Plain numbers stand for reals here, and NumPy's own would be too wide.
    typed: State = jax.tree.map(
        lambda part: np.asarray(part, real if isinstance(part, int | float) else None), state
    )
    return typed


def first_earth(start: tuple[float, float, float] | None) -> Earth:
    """`start` is x, y and sigma_m, if the start is known in the plane of the fixes."""
    nothing = np.full((3, WINDOW), np.nan, np.float32)
    said = nothing if start is None else np.repeat(np.array(start, np.float32)[:, None], WINDOW, 1)
    return Earth(nothing, said, np.array(-1, np.int32), np.array(start is not None))
