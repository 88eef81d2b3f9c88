"""Clocks and vocabularies that every layer shares. See docs/reference/conventions.md."""

RATE_HZ = 50
"""Every recording is put on an even clock of this rate."""

FRAME = 10
"""Samples per frame. Steps lie more than 0.2 s apart, so a frame holds at most one."""

FRAME_S = FRAME / RATE_HZ
GRAVITY = 9.80665

ACTIVITIES = (
    "still",
    "handling",
    "walk",
    "run",
    "lateral",
    "stepping",
    "stairs_up",
    "stairs_down",
    "lift_up",
    "lift_down",
    "escalator_up",
    "escalator_down",
    "ramp_up",
    "ramp_down",
    "vehicle",
)
"""Inside JAX an activity is its index here, so new names go at the end."""

VEHICLE = ACTIVITIES.index("vehicle")
"""The activity of a ride, which has no steps, floors, turns, doors or pose."""

_AFOOT = ("walk", "run", "lateral", "stairs_up", "stairs_down", "ramp_up", "ramp_down")
ON_FOOT = (*_AFOOT, "stepping")
"""The activities that have steps."""
UNDER_WAY = (*_AFOOT, "escalator_up", "escalator_down")
"""The activities that move the walker horizontally."""

POSES = ("hold", "call", "swing", "pocket", "bag")
"""Inside JAX a pose is its index here, or -1 where it is not known."""

OPTIONAL_RESULTS = ("activity", "pose", "turns", "doors", "height", "floor")
"""What a pipeline need not estimate."""

PLACES = ("outside", "open", "room", "door", "stairs", "lift", "wall", "closed")
"""What a cell of a floor plan can be. Maps store the index, so new names go at the end."""

TICK_FRAMES, LEG_FRAMES, BLOCK_LEGS = 3, 9, 128
"""On a map, particles move in ticks, are resampled after each leg, and are smoothed in blocks."""

FAINTEST_DBM = -96
"""Maps store Wi-Fi signals in dB above this."""

CIRCLE_95 = 2.448
"""The radius, in `sigma_m`, of the circle that holds the true position 95% of the time."""

NORTH_SIGMA_RAD = 0.5
"""With a larger error than this, satellite fixes have not shown where north is."""

WAYPOINT_SPACING_S = 2.0
"""Truth with points further apart than this is waypoints; anything finer is a path."""
