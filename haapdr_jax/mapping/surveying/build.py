"""Placed walks and plans, put together as a map."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import polars as pl
from scipy import sparse

from haapdr_jax.errors import InputError, UsageError
from haapdr_jax.io.annotations.scans import Scans
from haapdr_jax.io.facts import Facts
from haapdr_jax.io.plans.plan import FloorPlan
from haapdr_jax.mapping.site_map import Map, is_walkable
from haapdr_jax.mapping.surveying.checks import WIDEST_M, check_waypoints
from haapdr_jax.mapping.surveying.field import SPACING_M, PlacedReadings, field_map
from haapdr_jax.mapping.surveying.levels import find_levels, floors_of
from haapdr_jax.mapping.surveying.placing import Surveyed
from haapdr_jax.mapping.surveying.radio import PlacedScans, radio_maps

_FEWEST_READINGS = 10
_NEAR_S = 1.0


class Heard(NamedTuple):
    """A walk's scans, in a fraction of the memory that a name for every reading takes."""

    t_s: np.ndarray
    names: pl.Series
    """Sorted."""
    level_db: sparse.csr_array
    """[scan, name]."""

    @classmethod
    def of(cls, scans: Scans) -> "Heard":
        columns = {"row": scans.scan, "column": scans.bssid.rank("dense") - 1}
        table = pl.DataFrame(columns | {"db": scans.level_db}).group_by(*columns).mean()
        cells = tuple(table[name].to_numpy().astype(np.int32) for name in columns)
        # Through a list, or the names would keep the text of all readings alive.
        names = pl.Series(scans.bssid.unique().sort().to_list())
        return cls(scans.t_s, names, sparse.csr_array((table["db"].to_numpy(), cells)))

    def during(self, t_s: np.ndarray) -> tuple["Heard", np.ndarray]:
        """The scans that fall on frames at these times, and the frame of each."""
        at = np.searchsorted(t_s, self.t_s).clip(max=len(t_s) - 1)
        kept = np.flatnonzero(abs(t_s[at] - self.t_s) < _NEAR_S)
        return Heard(self.t_s[kept], self.names, self.level_db[kept]), at[kept]


class ScannedWalk(NamedTuple):
    """A walk's scans, and where each was taken: all [scan]."""

    heard: Heard
    floor: np.ndarray
    place_m: np.ndarray
    sigma_m: np.ndarray


Walks = Sequence[tuple[Surveyed, Heard | None]]


class _Floors(NamedTuple):
    numbers: list[int]
    levels_m: np.ndarray
    measured: np.ndarray


def build_map(
    walks: Walks, plans: Mapping[int, FloorPlan], facts: Facts, storey_m: float
) -> tuple[Map, list[ScannedWalk]]:
    """The map without its Wi-Fi, and the surveyed scans, to which learning may yet add."""
    floors = _floors([walk for walk, _ in walks], plans, facts, storey_m)
    on_floor = [floors_of(walk, floors.numbers, floors.levels_m) for walk, _ in walks]
    warnings = [warning for plan in plans.values() for warning in plan.warnings]
    warnings += check_waypoints([walk for walk, _ in walks], plans, storey_m)
    readings = _readings(walks, on_floor)
    scans = surveyed_scans(walks, floors.numbers, floors.levels_m)
    for floor in floors.numbers:
        parts = [walk.place_m[own == floor] for (walk, _), own in zip(walks, on_floor, strict=True)]
        if len(places_m := np.concatenate([np.empty((0, 2)), *parts])):
            warnings += _check_places(floor, places_m, plans.get(floor))
    if not (plans or readings or scans):
        raise InputError(
            "There is nothing to map: no floor plan, and no walk with Wi-Fi scans or a usable "
            "magnetometer between two waypoints. Give plan=, or record those."
        )
    if not scans and any(own is not None for _, own in walks):
        warnings.append(
            "No Wi-Fi scan was heard between a walk's waypoints, so tracking will need a start. "
            "Check that the scans' t_s and age_s are in seconds."
        )
    elif walks and not scans:
        warnings.append("No walk has Wi-Fi scans, so tracking will need a start.")
    north = sum(walk.north for walk, _ in walks)
    field = {floor: field_map(placed, _marks_m(walks, floor)) for floor, placed in readings.items()}
    site_map = Map(
        tuple(floors.numbers),
        tuple(floors.levels_m.round(3).tolist()),
        tuple(floors.measured.tolist()),
        round(float(np.degrees(np.angle(north))), 2) if abs(north) > 1 else None,
        tuple(warnings),
        dict(plans),
        _field=field,
    )
    return site_map, scans


def with_radio(site_map: Map, walks: Sequence[ScannedWalk]) -> Map:
    """The map with the Wi-Fi that these scans give."""
    access_points, scans = scans_by_floor(walks)
    radio = radio_maps(scans, site_map._plans)
    return replace(site_map, _access_points=access_points, _radio=radio)


def _floors(
    walks: Sequence[Surveyed], plans: Mapping[int, FloorPlan], facts: Facts, storey_m: float
) -> _Floors:
    numbers = sorted({*plans, *(floor for walk in walks for floor in walk.waypoints["floor"])})
    if not facts.floor_heights_m or not numbers:
        return _Floors(numbers, *find_levels(numbers or [0], walks, storey_m))
    places = np.array(numbers) - facts.lowest_floor
    if places[0] < 0 or places[-1] >= len(facts.floor_heights_m):
        raise UsageError(
            f"The map has floors {numbers[0]} to {numbers[-1]}. Give floor_heights_m a level for "
            f"each of them and for those between, and lowest_floor={numbers[0]}."
        )
    return _Floors(numbers, np.array(facts.floor_heights_m)[places], np.ones(len(numbers), bool))


def _readings(walks: Walks, on_floor: list[np.ndarray]) -> dict[int, PlacedReadings]:
    parts = []
    for number, ((walk, _), floor) in enumerate(zip(walks, on_floor, strict=True)):
        stretch = np.cumsum(walk.length_m) // SPACING_M
        at = (np.diff(stretch, prepend=0) > 0) & np.isfinite(walk.field_ut[:, 0])
        placed = walk.place_m[at], np.full(at.sum(), number), walk.heading_rad[at]
        parts.append((floor[at], *placed, walk.field_ut[at].astype(float)))
    if not parts:
        return {}
    floor, *columns = map(np.concatenate, zip(*parts, strict=True))
    return {
        int(number): PlacedReadings(*(column[floor == number] for column in columns))
        for number in np.unique(floor)
        if (floor == number).sum() >= _FEWEST_READINGS
    }


def _marks_m(walks: Walks, floor: int) -> np.ndarray:
    marks = (walk.waypoints.filter(floor=floor).select("x_m", "y_m") for walk, _ in walks)
    return np.concatenate([table.to_numpy() for table in marks])


def scanned(
    heard: Heard, t_s: np.ndarray, floor: np.ndarray, place_m: np.ndarray, sigma_m: np.ndarray
) -> ScannedWalk:
    """The scans that fall on a walk, which is given frame by frame."""
    heard, at = heard.during(t_s)
    return ScannedWalk(heard, floor[at], place_m[at], sigma_m[at])


def surveyed_scans(
    walks: Walks, floors: Sequence[int], levels_m: Sequence[float] | np.ndarray
) -> list[ScannedWalk]:
    """Of those walks that have any between their waypoints."""
    found = (
        scanned(
            heard, walk.t_s, floors_of(walk, floors, np.array(levels_m)), walk.place_m, 0 * walk.t_s
        )
        for walk, heard in walks
        if heard is not None
    )
    return [each for each in found if each.heard.level_db.nnz]


def on_one_list(heard: Sequence[Heard]) -> tuple[pl.Series, sparse.csr_array]:
    """The access points that any walk heard, and all scans: [scan, access point]."""
    used = (own.names.gather(np.unique(own.level_db.indices)) for own in heard)
    names, blocks = pl.concat(used).unique().sort(), []
    for _, own, db in heard:
        columns = names.search_sorted(own).to_numpy().astype(np.int32)[db.indices]
        blocks.append(sparse.csr_array((db.data, columns, db.indptr), (db.shape[0], len(names))))
    return names, sparse.vstack(blocks, "csr")


def scans_by_floor(walks: Sequence[ScannedWalk]) -> tuple[tuple[str, ...], dict[int, PlacedScans]]:
    """With the names of the access points."""
    if not walks:
        return (), {}
    heard, *parts = zip(*walks, strict=True)
    names, level_db = on_one_list(heard)
    floor, place_m, sigma_m = map(np.concatenate, parts)
    walk = np.repeat(np.arange(len(walks)), [len(each.floor) for each in walks])
    return tuple(names), {
        int(number): PlacedScans(place_m[own], walk[own], level_db[own], sigma_m[own])
        for number in np.unique(floor)
        for own in [np.flatnonzero(floor == number)]
    }


def _check_places(floor: int, places_m: np.ndarray, plan: FloorPlan | None) -> list[str]:
    if (extent_m := np.ptp(places_m, axis=0).max()) > WIDEST_M:
        raise InputError(
            f"The walks on floor {floor} lie {extent_m:.0f} m apart, and a map holds "
            f"{WIDEST_M:.0f} m. Survey one site at a time, with waypoints in metres."
        )
    if plan is None:
        return []
    column, row = ((places_m - plan.corner_m) // plan.cell_m).astype(int).T
    rows, columns = plan.kinds.shape
    share = np.mean(~is_walkable(plan.kinds[row.clip(0, rows - 1), column.clip(0, columns - 1)]))
    cause = f"On floor {floor}, {share:.0%} of the walks lie where the plan lets nobody walk."
    remedy = "Check that plan and waypoints share their frame, units and floor numbers"
    if share > 0.6:
        raise InputError(f"{cause} {remedy}, or give plan=none.")
    return [f"{cause} {remedy}."] if share > 0.25 else []
