"""A batch of dead-reckoned walks, moved onto a map."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import jax
import numpy as np

from haapdr_jax.conventions import BLOCK_LEGS, FRAME, LEG_FRAMES
from haapdr_jax.io.annotations.known import known_frames
from haapdr_jax.io.annotations.scans import find_scans
from haapdr_jax.io.recording import Recording
from haapdr_jax.io.results.track import Track
from haapdr_jax.kernels import quaternions
from haapdr_jax.mapping.belonging import judge_fit
from haapdr_jax.mapping.particle_filter.legs import Reckoned
from haapdr_jax.mapping.particle_filter.locate import Located, locate
from haapdr_jax.mapping.particle_filter.preparation import Prepared, prepare
from haapdr_jax.mapping.site_map import Map
from haapdr_jax.pipeline.config import Pipeline
from haapdr_jax.runtime import executables
from haapdr_jax.runtime.devices import core_count
from haapdr_jax.runtime.engine import estimate_recordings, lanes_apart
from haapdr_jax.runtime.packing import pack_known, plane_origin_m
from haapdr_jax.runtime.program import Found
from haapdr_jax.runtime.tracks.finite import Result, finite_tracks, not_finite

_READINGS = 128
"""Of each scan, so many of the strongest count."""

# Beyond this, the map's y is not where its maker took north to be.
_NORTH_DEG = 30.0
_ACCELERATOR_WALKS = 16


@partial(jax.jit, static_argnames=("method", "count"))
def locate_batch(
    key: Any, params: Any, site: Any, walks: Reckoned, last: Any, method: str, count: int
) -> Located:
    """Every walk gets the same key, so its result does not depend on its neighbours."""
    one = partial(locate, key, params, site, last=last, method=method, count=count)
    if len(walks.valid) == 1:
        # XLA's CPU code for a gather is much slower with a batch axis, even of one.
        return jax.tree.map(lambda part: part[None], one(jax.tree.map(lambda p: p[0], walks)))
    return jax.vmap(one)(walks)


def located_by_name(*arguments: Any) -> dict[str, Any]:
    return dict(locate_batch(*arguments)._asdict())


def run_filter(*arguments: Any) -> Located:
    """`locate_batch` as a stored program, on the device that holds the site."""
    *given, method, count = arguments
    [device] = given[2].floors.devices()
    named: dict[str, Any] = executables.run(located_by_name, device, given, method, count)
    return Located(**named)


def track_on_map(
    recordings: Sequence[Recording],
    pipeline: Pipeline,
    site_map: Map,
    *,
    seed: int = 0,
    attitude: bool = False,
    on_done: Callable[[int], None] | None = None,
    repeats: int | None = None,
) -> list[Result]:
    """The track of each recording in the site's frame. They have been through `ready_for`."""
    reckoned = estimate_recordings(
        recordings, pipeline, lanes_apart, attitude=attitude, cues=True, repeats=repeats
    )
    prepared, method = prepare(site_map), pipeline.stages.matching
    params = {block: pipeline.params[block] for block in ("particles", "layers", method)}
    count, params = int(params["particles"]["count"]), jax.tree.map(np.float32, params)
    lasts = [(len(recording.t_s) - 1) // (FRAME * LEG_FRAMES) for recording in recordings]
    devices = jax.local_devices()[: len(recordings)]
    with jax.enable_x64(False):
        sites = [jax.device_put(prepared.site, device) for device in devices]
        key = np.asarray(jax.random.key_data(jax.random.key(seed)))

    def run(number: int, group: Sequence[int]) -> list[Result]:
        last = max(lasts[place] for place in group)
        legs = BLOCK_LEGS << (last // BLOCK_LEGS).bit_length()
        walks = [_reckoned(recordings[p], reckoned[p], legs, site_map, prepared) for p in group]
        site = sites[number % len(sites)]
        located = run_filter(key, params, site, _stacked(walks), np.int32(last), method, count)
        return [
            _track(recordings[place], reckoned[place], _lane(located, lane), pipeline, site_map)
            for lane, place in enumerate(group)
        ]

    # Particles alone fill a CPU's vectors, and walks in one batch would wait for the longest.
    width = 1 if jax.default_backend() == "cpu" else _ACCELERATOR_WALKS
    order = sorted(range(len(recordings)), key=lambda place: -lasts[place])
    groups = [order[start : start + width] for start in range(0, len(order), width)]
    tracks: dict[int, Result] = {}
    pool = ThreadPoolExecutor(max(core_count(), len(devices)))
    try:
        for group, done in zip(groups, pool.map(run, range(len(groups)), groups), strict=True):
            tracks.update(zip(group, done, strict=True))
            if on_done:
                on_done(len(done))
    finally:
        pool.shutdown(cancel_futures=True)
    return [tracks[place] for place in range(len(recordings))]


def _stacked(items: Sequence[Any]) -> Any:
    return jax.tree.map(lambda *parts: np.stack(parts), *items)


def _lane(batch: Any, lane: int) -> Any:
    return jax.tree.map(lambda part: part[lane], batch)


def _to_length(values: np.ndarray, length: int) -> np.ndarray:
    return np.pad(values[:length], (0, max(length - len(values), 0)), "edge")


def _reckoned(
    recording: Recording, reckoned: Found, legs: int, site_map: Map, prepared: Prepared
) -> Reckoned:
    found, frames = reckoned.estimate, legs * LEG_FRAMES
    within = np.arange(frames) * FRAME < len(recording.t_s)
    fitted = partial(_to_length, length=frames)
    known = np.full((frames, 4), np.nan, np.float32)
    origin_m = dict(zip(("x_m", "y_m"), prepared.origin_m, strict=True))
    if rows := pack_known([recording], 1, frames * FRAME, origin_m):
        known = np.stack([rows.x_m, rows.y_m, rows.floor, rows.sigma_m], -1)[0]
    told = recording.known is not None and "heading_deg" in recording.known.columns
    told = told or (np.isfinite(known[:, 0]).sum() > 1 and not found.magnetic_north)
    north_deg = 0.0 if told else (site_map.north_deg or 0.0) if found.magnetic_north else np.nan
    access_point, level_db = _scans(recording, legs, prepared.access_points)
    parts = {name: fitted(getattr(found, name)) for name in ("x_m", "y_m", "z_m", "heading_rad")}
    arrays: dict[str, Any] = parts | {
        "step": fitted(found.step) * within,
        "valid": fitted(found.valid) & within,
        "cues": jax.tree.map(fitted, reckoned.cues),
        "known": known,
        "access_point": access_point,
        "level_db": level_db,
        "has_barometer": np.bool_(recording.pressure_hpa is not None),
        "north_rad": np.float32(np.radians(north_deg)),
        "north_told": np.bool_(told),
    }
    return Reckoned(**arrays)


def _scans(recording: Recording, legs: int, names: dict[str, int]) -> tuple[Any, Any]:
    """The strongest readings in each leg, of access points that the map has: [leg, reading]."""
    access_point = np.zeros((legs, _READINGS), np.int32)
    level_db = np.zeros((legs, _READINGS), np.float32)
    if names and (scans := find_scans(recording.wifi)):
        t_s = scans.t_s[scans.scan]
        number = scans.bssid.replace_strict(names, default=-1).to_numpy()
        kept = (number >= 0) & (t_s > -2) & (t_s < recording.duration_s + 2)
        # Particles are weighed at the end of a leg, so a scan goes to the nearest end.
        leg = (known_frames(recording, t_s[kept]) - LEG_FRAMES // 2).clip(0) // LEG_FRAMES
        pairs, pair = np.unique(leg * len(names) + number[kept], return_inverse=True)
        level = np.bincount(pair, scans.level_db[kept]) / np.bincount(pair)
        leg, number = np.divmod(pairs, len(names))
        order = np.lexsort((-level, leg))
        rank = np.arange(len(leg)) - np.searchsorted(leg, leg)
        order, at = order[rank < _READINGS], (leg[rank < _READINGS], rank[rank < _READINGS])
        access_point[at], level_db[at] = number[order], level[order]
    return access_point, level_db


def _track(
    recording: Recording, reckoned: Found, own: Located, pipeline: Pipeline, site_map: Map
) -> Result:
    found, rows, _ = reckoned
    own = jax.tree.map(partial(_to_length, length=len(rows)), own)
    # The filter may pass over moves that are not finite, and end on a path that looks sound.
    if not np.isfinite([found.x_m, found.y_m, found.length_m, own.x_m, own.sigma_m]).all():
        return not_finite(recording, pipeline)
    # The tables add the recording's own origin again.
    east_m, north_m = prepare(site_map).origin_m
    plane_m, levels_m = plane_origin_m(recording), np.array(site_map.levels_m)[own.floor]
    z_m = levels_m if recording.pressure_hpa is None else found.z_m + levels_m[0]
    attitude = found.attitude
    if attitude is not None:
        turn = quaternions.from_heading(own.turn_rad.repeat(FRAME)[: len(attitude)])
        attitude = np.stack(quaternions.multiply(turn, tuple(attitude.T)), 1)
    warnings, sigma_m = judge_fit(recording, found, own)
    found = found._replace(
        x_m=own.x_m + (east_m - plane_m.get("x_m", 0)),
        y_m=own.y_m + (north_m - plane_m.get("y_m", 0)),
        z_m=found.z_m if recording.known is not None and "z_m" in recording.known else z_m,
        floor=np.array(site_map.floors)[own.floor],
        sigma_m=sigma_m,
        heading_rad=found.heading_rad + own.turn_rad,
        attitude=attitude,
    )
    alone = Found(_stacked([found]), rows[None], None)
    [track] = finite_tracks([recording], alone, pipeline, on_map=True)
    if not isinstance(track, Track):
        return track
    north = "true" if abs(site_map.north_deg or 0) < _NORTH_DEG else "arbitrary"
    track.summary.update(north=north, frame="map", warnings=track.summary["warnings"] + warnings)
    if site_map.origin_deg is not None:
        track.summary["origin_deg"] = list(site_map.origin_deg)
    return track
