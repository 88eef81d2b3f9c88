"""The first state of a live tracker, from what the user knows."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from haapdr_jax.errors import InputError, UsageError
from haapdr_jax.io.annotations.known import with_facts
from haapdr_jax.io.facts import Facts, checked_facts
from haapdr_jax.io.recording import Recording
from haapdr_jax.live.on_map import Ground, first_following
from haapdr_jax.live.placing import Placement
from haapdr_jax.live.state import State, first_earth, first_state
from haapdr_jax.mapping.particle_filter.preparation import origin_of, prepare
from haapdr_jax.mapping.placement import azimuth_deg, compass_north_deg
from haapdr_jax.mapping.site_map import Map
from haapdr_jax.mapping.with_fixes import coverage_for, ground_floor
from haapdr_jax.pipeline.config import Pipeline

_STEADY_DEG = 25.0
_START_M = 0.1


def begin(
    *,
    start: Mapping[str, float] | None = None,
    floor_heights_m: Sequence[float] | None = None,
    lowest_floor: int = 0,
    body_height_m: float | None = None,
    steady: bool = True,
) -> State:
    """Make the state with which `advance` starts a walk. It suits any pipeline.

    Args:
        start: As for `Live`. The state is in 32 bits, so keep `x_m` and `y_m` under 10 km.
        floor_heights_m: As for `Live`.
        lowest_floor: As for `Live`.
        body_height_m: As for `Live`.
        steady: As for `Live`.

    Returns:
        A `State` of NumPy arrays.

    Raises:
        UsageError: A value is not understood.

    Examples:
        >>> from haapdr_jax import live
        >>> int(live.begin(start={"floor": 3}).present.floor)
        3
    """
    keys = {"floor_heights_m": floor_heights_m, "lowest_floor": lowest_floor}
    facts = checked_facts(keys | {"start": start, "body_height_m": body_height_m})
    return _state(_start_of(facts), facts, steady, np.nan)


def opened(
    pipeline: Pipeline, facts: Facts, site_map: Map | None, seed: int, steady: bool
) -> tuple[State, Placement]:
    """The first state of a `Live`, and the frame that it counts in."""
    start = _start_of(facts)
    if site_map is None:
        placement = Placement(start.pop("x_m", 0.0), start.pop("y_m", 0.0))
        earth = first_earth(None) if facts.gnss else None
        return _state(start, facts, steady, np.nan)._replace(earth=earth), placement

    floor = int(start.get("floor", ground_floor(site_map)))
    if floor not in site_map.floors:
        raise UsageError(
            f"start.floor={floor}, but the map has floors {', '.join(map(str, site_map.floors))}. "
            "Correct the floor, or give another map."
        )
    if facts.floor_heights_m:
        raise UsageError("A map knows the heights of its floors. Leave out floor_heights_m.")
    if facts.gnss and site_map.origin_deg is None:
        raise UsageError(
            "The map has no origin, so satellite fixes cannot be placed on it. Survey again with "
            "plans.origin_deg, or leave out gnss."
        )
    placement, north_deg = Placement(*origin_of(site_map).tolist()), compass_north_deg(site_map)
    if site_map.origin_deg is not None:
        placement.origin_deg = site_map.origin_deg[::-1]
        placement.azimuth_deg = azimuth_deg(site_map, blank_recording())
        if site_map.north_deg is None:
            north_deg = placement.declination_deg(datetime.date.today())
    point = None
    if "x_m" in start:
        start |= {"x_m": start["x_m"] - placement.x_m, "y_m": start["y_m"] - placement.y_m}
        point = start["x_m"], start["y_m"], _START_M
    count = int(pipeline.params["particles"]["count"])
    state = _state(start | {"floor": floor}, facts, steady, north_deg)
    return state._replace(
        present=state.present._replace(sigma_m=np.float32(_START_M if point else np.inf)),
        path=state.path._replace(sigma_m=state.path.sigma_m + (0 if point else np.inf)),
        earth=first_earth(point) if facts.gnss else None,
        on_map=first_following(count, seed, start, site_map.floors.index(floor)),
    ), placement


def ground_of(site_map: Map | None, with_fixes: bool) -> Ground | None:
    if site_map is None:
        return None
    return Ground(prepare(site_map).site, coverage_for(site_map) if with_fixes else None)


def blank_recording(**fields: Any) -> Recording:
    """One without samples, for what asks a recording only about itself."""
    return replace(Recording("live", np.zeros(1), np.empty((0, 3), np.float32)), **fields)


def _start_of(facts: Facts) -> dict[str, float]:
    """With the height of its floor, if the floors' heights are known."""
    try:
        known = with_facts(blank_recording(), facts).known
    except InputError as error:
        raise UsageError(str(error)) from None
    rows = [] if known is None else known.drop("t_s").to_dicts()
    return {name: value for row in rows for name, value in row.items() if value is not None}


def _state(start: dict[str, float], facts: Facts, steady: bool, north_deg: float) -> State:
    if not isinstance(steady, bool | np.bool_):
        raise UsageError(f"steady={steady} is not understood. Give true or false.")
    told = {
        "body_height_m": facts.body_height_m or np.nan,
        "declination_deg": float(north_deg),
        "floor_heights_m": facts.floor_heights_m,
        "lowest_floor": facts.lowest_floor,
    }
    return first_state(start, told, float(np.radians(_STEADY_DEG)) if steady else np.inf)
