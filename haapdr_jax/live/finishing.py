"""A live walk that has ended, as a `Track`."""

from dataclasses import replace
from typing import Any

import jax
import numpy as np

from haapdr_jax.conventions import FRAME
from haapdr_jax.io.results.degrees import with_degrees
from haapdr_jax.io.results.track import EVENT_SCHEMA, Track
from haapdr_jax.live.progress import Progress
from haapdr_jax.live.results import Event
from haapdr_jax.live.state import Path
from haapdr_jax.mapping.placement import placed_by_map
from haapdr_jax.mapping.site_map import Map
from haapdr_jax.pipeline.config import Pipeline
from haapdr_jax.pipeline.outputs import Estimate
from haapdr_jax.runtime.program import Found, is_row
from haapdr_jax.runtime.tracks.finite import finite_tracks


def whole_track(walk: Progress, pipeline: Pipeline, site_map: Map | None) -> Track:
    """Its frames go through the tables of any estimate. Its events are those that were settled."""
    assert walk.history is not None
    frames, events = walk.history.whole(walk.state)
    recording = walk.recording(events)
    frames = frames[: -(-len(recording.t_s) // FRAME)]
    found = _estimate(frames, walk)
    rows = np.asarray(jax.jit(is_row)(found))
    found, rows = jax.tree.map(lambda part: part[None], (found, rows))
    [track] = finite_tracks([recording], Found(found, rows, None), pipeline, site_map is not None)
    if not isinstance(track, Track):
        raise track
    table, summary = track._rows, track.summary
    if site_map is not None:
        table = placed_by_map(site_map, recording, table, summary)
    elif frames["fix_used"].any():
        table = with_degrees(table, summary, walk.placement.origin_deg, walk.placement.zero)
        summary["north"] = "true"
    elif np.isfinite(walk.state.told.heading_deg):
        summary["north"] = "arbitrary"
    return replace(track, _rows=table, _events=_event_columns(events))


def _estimate(frames: np.ndarray, walk: Progress) -> Estimate:
    """In the user's frame. Axes that a wrong compass left askew are turned to north."""
    named: dict[str, Any] = {name: frames[name].copy() for name in Path._fields}
    by_fixes, axes = named.pop("fix_used"), walk.state.axes
    place = named["x_m"] + 1j * named["y_m"].astype(np.float64)
    if walk.state.on_map is None and by_fixes.any():
        place = _joined_to_fixes(place, named, int(by_fixes.argmax()))
    elif walk.state.on_map is None and axes.has_home and np.isnan(walk.state.told.heading_deg):
        place *= np.exp(1j * float(axes.home_rad))
        named["heading_rad"] -= axes.home_rad
    place += walk.placement.offset
    named |= {"x_m": place.real, "y_m": place.imag, "sigma_m": _without_unknown(named["sigma_m"])}
    named |= dict.fromkeys(("turn_rad", "turn_quarters", "door"), np.zeros(len(place), np.int32))
    # A known heading outranks the compass, which is then no cause for a warning.
    outranked = np.isfinite(walk.state.told.heading_deg) & ("mag" in walk.arrivals.silent_from)
    return Estimate(**named, magnetic_north=axes.has_home | outranked, attitude=None)


def _joined_to_fixes(place: np.ndarray, named: dict[str, Any], first: int) -> np.ndarray:
    """The frames that were final before the first fix, moved and turned to lead up to it."""
    if not first:
        return place
    heading_rad, sigma_m, before = named["heading_rad"], named["sigma_m"], slice(first)
    turn_rad = heading_rad[first] - heading_rad[first - 1]
    place[before] = place[first] + (place[before] - place[first - 1]) * np.exp(-1j * turn_rad)
    heading_rad[before] += turn_rad
    since_m2 = np.nan_to_num(sigma_m[first - 1] ** 2 - sigma_m[before] ** 2).clip(0)
    sigma_m[before] = np.sqrt(sigma_m[first] ** 2 + since_m2)
    return place


def _without_unknown(sigma_m: np.ndarray) -> np.ndarray | None:
    """Where there is none, the largest stands in. A pipeline may also have none at all."""
    known = np.isfinite(sigma_m)
    return np.where(known, sigma_m, sigma_m[known].max()) if known.any() else None


def _event_columns(events: list[Event]) -> dict[str, np.ndarray]:
    events = sorted(events, key=lambda event: event.start_s)
    columns = {name: [getattr(event, name) for event in events] for name in EVENT_SCHEMA}
    return {
        name: np.array([cell or "" for cell in cells], str)
        if name in ("kind", "sensor")
        else np.array(cells, float)
        for name, cells in columns.items()
    }
