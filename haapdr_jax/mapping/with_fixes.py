"""A batch of walks with satellite fixes, taken through the particle filter visit by visit."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from haapdr_jax.conventions import FRAME
from haapdr_jax.io.gnss.plane import uses_fixes
from haapdr_jax.io.recording import Recording
from haapdr_jax.mapping.coverage import Coverage, coverage_of
from haapdr_jax.mapping.particle_filter.legs import Reckoned
from haapdr_jax.mapping.particle_filter.locate import Located
from haapdr_jax.mapping.particle_filter.preparation import prepare
from haapdr_jax.mapping.placement import azimuth_deg
from haapdr_jax.mapping.site_map import Map
from haapdr_jax.mapping.visits import Earth, for_each
from haapdr_jax.pipeline.outputs import Cues
from haapdr_jax.runtime import executables
from haapdr_jax.runtime.packing import plane_origin_m

_coverages: WeakKeyDictionary[Map, Coverage] = WeakKeyDictionary()


class Visited(NamedTuple):
    """All [walk, ...]."""

    inside: np.ndarray
    """The frames that the filter followed."""
    off_map: np.ndarray
    """The frames that are likelier off the map than on it."""
    floor_assumed: np.ndarray
    """Whether nothing told on which floor the walker came in."""


def ground_floor(site_map: Map) -> int:
    """The floor that is taken to be at the street's level."""
    return min(site_map.floors, key=abs)


def coverage_for(site_map: Map) -> Coverage:
    """Made once for each map."""
    if site_map not in _coverages:
        _coverages[site_map] = coverage_of(site_map, prepare(site_map).origin_m)
    return _coverages[site_map]


def earth_of(
    site_map: Map, by_lane: Mapping[int, Recording], found: Any, shape: tuple[int, ...]
) -> Earth:
    """Of recordings from `ready_for` and their batch of estimates. `shape` is walks by frames."""
    walks, frames = shape
    flags, numbers = np.zeros((2, walks), bool), np.zeros((2, walks), np.float32)
    shift_m, sigma_m = np.zeros((walks, 2), np.float32), np.ones(shape, np.float32)
    earth = Earth(flags[0], flags[1], numbers[0], shift_m, numbers[1], sigma_m)
    for at, (lane, recording) in enumerate(by_lane.items()):
        if not uses_fixes(recording):
            continue
        azimuth_rad = np.radians(azimuth_deg(site_map, recording))
        plane_m = plane_origin_m(recording)
        zero = complex(plane_m.get("x_m", 0), plane_m.get("y_m", 0)) * np.exp(1j * azimuth_rad)
        earth.has_fixes[at], earth.azimuth_rad[at] = True, azimuth_rad
        shift_m[at] = np.array([zero.real, zero.imag]) - prepare(site_map).origin_m
        if found.fix_used[lane].any():
            earth.fused[at], earth.north_sigma_rad[at] = True, found.north_sigma_rad[lane]
            sigma_m[at] = found.sigma_m[lane].take(np.arange(frames), mode="clip")
    return earth


def follow_visits(
    site_map: Map,
    walks: Reckoned,
    earth: Earth,
    samples: np.ndarray,
    with_wifi: bool,
    filtered: Callable[[Reckoned, int], Located],
) -> tuple[Located, Visited]:
    """One path for each walk. `filtered` runs the filter on walks of up to so many samples."""
    [device] = walks.x_m.devices()

    def run(name: str, shared: Any, *batches: Any, stays: bool = True) -> dict[str, Any]:
        given = shared, batches
        return executables.run(for_each, device, given, name, quick=True, on_device=stays)

    named = run("find_visits", coverage_for(site_map), walks, earth)
    visit, off_map = np.asarray(named.pop("visit")), np.asarray(named.pop("off_map"))
    recorded = np.arange(visit.shape[1]) * FRAME < samples[:, None]
    # A walk that ends at the door would have one more visit, in its padding.
    visit = visit * (visit <= (visit * recorded).max(1, keepdims=True))
    walks, ground = walks._replace(**named), ground_floor(site_map)

    blank: Any = np.zeros(visit.shape, np.float32)
    located = Located(*[blank] * len(Located._fields))._replace(floor=blank.astype(np.int32))
    floor_assumed = np.zeros(len(visit), bool)
    for number in range(1, visit.max() + 1):
        chosen = visit == number
        cut = run("cut_visit", (np.bool_(with_wifi), np.float32(ground)), walks, earth, chosen)
        floor_assumed |= np.asarray(cut.pop("floor_assumed"))
        cues = Cues(*(cut.pop(name) for name in Cues._fields))
        part = filtered(walks._replace(cues=cues, **cut), (chosen & recorded).sum(1).max() * FRAME)
        located = Located(**run("put_back", None, located, part, chosen))
    lowest = np.int32(site_map.floors.index(ground))
    joined = run("join", lowest, located, walks, earth, visit > 0, stays=False)
    return Located(**joined), Visited(visit > 0, off_map, floor_assumed)
