"""From a batch of estimates to the filter's walks, without leaving the device."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from haapdr_jax.conventions import FRAME, LEG_FRAMES
from haapdr_jax.io.annotations.known import known_frames
from haapdr_jax.io.annotations.scans import find_scans
from haapdr_jax.io.recording import Recording
from haapdr_jax.mapping.particle_filter.legs import Reckoned
from haapdr_jax.mapping.particle_filter.preparation import Prepared
from haapdr_jax.pipeline.outputs import Cues
from haapdr_jax.runtime.packing import pack_known
from haapdr_jax.runtime.program import Found

READINGS = 128
"""Of each scan, so many of the strongest count."""

_ESTIMATED = ("x_m", "y_m", "z_m", "heading_rad", "step", "valid", "magnetic_north")


class Told(NamedTuple):
    """What the recordings themselves say, as in `Reckoned`. All are [walk, ...]."""

    lane: Any
    """Where the walk is in the batch of estimates."""
    samples: Any
    known: Any
    access_point: Any
    level_db: Any
    has_barometer: Any
    has_heading: Any


def blank_told(walks: int, legs: int) -> Told:
    """Of walks without a sample."""
    return Told(
        lane=np.zeros(walks, np.int32),
        samples=np.zeros(walks, np.int32),
        known=np.full((walks, legs * LEG_FRAMES, 4), np.nan, np.float32),
        access_point=np.zeros((walks, legs, READINGS), np.int32),
        level_db=np.zeros((walks, legs, READINGS), np.float32),
        has_barometer=np.zeros(walks, bool),
        has_heading=np.zeros(walks, bool),
    )


def pack_told(by_lane: dict[int, Recording], walks: int, legs: int, prepared: Prepared) -> Told:
    """Pack some recordings of a batch of estimates into the first of so many walks."""
    told = blank_told(walks, legs)
    origin_m = dict(zip(("x_m", "y_m"), prepared.origin_m, strict=True))
    for at, (lane, recording) in enumerate(by_lane.items()):
        told.lane[at], told.samples[at] = lane, len(recording.t_s)
        if rows := pack_known([recording], 1, legs * LEG_FRAMES * FRAME, origin_m):
            told.known[at] = np.stack([rows.x_m, rows.y_m, rows.floor, rows.sigma_m], -1)[0]
        _pack_scans(recording, prepared.access_points, told.access_point[at], told.level_db[at])
        told.has_barometer[at] = recording.pressure_hpa is not None
        told.has_heading[at] = recording.known is not None and "heading_deg" in recording.known
    return told


def needed_of(found: Found) -> dict[str, Any]:
    """The arrays of a batch of estimates that `hand_over` reads."""
    assert found.cues is not None
    return {name: getattr(found.estimate, name) for name in _ESTIMATED} | found.cues._asdict()


def hand_over(estimates: dict[str, Array], told: Told, north_rad: Array) -> dict[str, Array]:
    """Take the walks out of their batch, in whole legs, as `as_walks` reads them.

    This is a program of its own, or the filter would be compiled for every shape of batch.
    `north_rad` is the heading of the compass's north in the site's frame.
    """
    frames = jnp.arange(told.known.shape[1])
    within = frames * FRAME < told.samples[:, None]
    walks = jax.tree.map(lambda part: part[told.lane], estimates)
    magnetic = walks.pop("magnetic_north")
    walks = jax.tree.map(lambda part: part[:, jnp.minimum(frames, part.shape[1] - 1)], walks)
    is_told = told.has_heading | ((jnp.isfinite(told.known[..., 0]).sum(1) > 1) & ~magnetic)
    return walks | {
        "step": walks["step"] * within,
        "valid": walks["valid"] & within,
        "north_rad": jnp.where(is_told, 0, jnp.where(magnetic, north_rad, jnp.nan)),
        "north_told": is_told,
    }


def blank_handed(told: Told) -> dict[str, np.ndarray]:
    """Arrays of the shapes and types that `hand_over` gives."""
    frames, flags = told.known[..., 0], told.has_heading
    walks = dict.fromkeys((*_ESTIMATED, *Cues._fields), frames)
    return walks | {"valid": frames > 0, "north_rad": frames[:, 0], "north_told": flags}


def as_walks(handed: dict[str, Any], told: Told) -> Reckoned:
    named: dict[str, Any] = told._asdict() | handed
    named["cues"] = Cues(*(handed[name] for name in Cues._fields))
    return Reckoned(*(named[name] for name in Reckoned._fields))


def _pack_scans(
    recording: Recording, names: dict[str, int], access_point: np.ndarray, level_db: np.ndarray
) -> None:
    """The strongest readings in each leg, of access points that the map has: [leg, reading]."""
    if names and (scans := find_scans(recording.wifi)):
        t_s = scans.t_s[scans.scan]
        number = scans.bssid.replace_strict(names, default=-1).to_numpy()
        kept = (number >= 0) & (t_s > -2) & (t_s < recording.duration_s + 2)
        leg = leg_of_scan(known_frames(recording, t_s[kept]))
        pack_readings(leg, number[kept], scans.level_db[kept], access_point, level_db)


def leg_of_scan(frame: np.ndarray) -> np.ndarray:
    """Particles are weighed at the end of a leg, so a scan goes to the nearest end."""
    return (frame - LEG_FRAMES // 2).clip(0) // LEG_FRAMES


def pack_readings(
    leg: np.ndarray,
    number: np.ndarray,
    heard_db: np.ndarray,
    access_point: np.ndarray,
    level_db: np.ndarray,
) -> None:
    """Fill the last two, [leg, reading], with the mean of each leg's strongest access points."""
    count = number.max(initial=0) + 1
    pairs, pair = np.unique(leg * count + number, return_inverse=True)
    level = np.bincount(pair, heard_db) / np.bincount(pair)
    leg, number = np.divmod(pairs, count)
    order = np.lexsort((-level, leg))
    rank = np.arange(len(leg)) - np.searchsorted(leg, leg)
    order, at = order[rank < READINGS], (leg[rank < READINGS], rank[rank < READINGS])
    access_point[at], level_db[at] = number[order], level[order]
