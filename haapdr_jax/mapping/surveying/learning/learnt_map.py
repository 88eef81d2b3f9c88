"""A surveyed map, with the scans of the walks that it could place added to it."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from haapdr_jax.errors import InputError
from haapdr_jax.mapping.site_map import Map
from haapdr_jax.mapping.surveying.build import (
    Walks,
    scanned,
    scans_by_floor,
    surveyed_scans,
    with_radio,
)
from haapdr_jax.mapping.surveying.learning.learn import Unplaced, learn
from haapdr_jax.mapping.surveying.learning.walks import Learnt
from haapdr_jax.mapping.surveying.radio import frames_of


def with_learnt(
    site_map: Map, walks: Walks, unplaced: Mapping[str, Unplaced]
) -> tuple[Map, dict[str, Learnt], dict[str, str]]:
    """The new map, by name where each walk was, and why each of the others was left out.

    The map gets its Wi-Fi here only if some walk was learnt.
    """
    surveyed = surveyed_scans(walks, site_map.floors, site_map.levels_m)
    if not surveyed:
        raise InputError(
            "learn=true places walks by the Wi-Fi scans of surveyed ones, and no walk has scans "
            "between two waypoints. Give some walks waypoints, on every floor."
        )
    failed = {
        name: f"{name}: it is said to be on floor {own.floor}, which has neither a plan nor a "
        "waypoint. Correct its floor, or survey that one."
        for name, own in unplaced.items()
        if own.floor not in (None, *site_map.floors)
    }
    usable = {name: own for name, own in unplaced.items() if name not in failed}
    frames = frames_of(scans_by_floor(surveyed)[1], site_map._plans, unless_shown=True)
    found = learn(surveyed, [*usable.values()], site_map, frames) if usable else []
    learnt = {name: own for name, own in zip(usable, found, strict=True) if own is not None}
    failed |= {
        name: f"{name}: its Wi-Fi scans are like none that lead to a surveyed walk, so it seems "
        "to be from elsewhere. Leave it out, or give it waypoints."
        for name in usable
        if name not in learnt
    }
    if not learnt:
        return site_map, learnt, failed
    added = [
        scanned(unplaced[name].heard, own.t_s, own.floor, own.place_m, own.sigma_m)
        for name, own in learnt.items()
    ]
    whole = with_radio(site_map, [*surveyed, *added])
    warnings = list(site_map.warnings)
    if bare := np.setdiff1d(site_map.floors, list(whole._radio)).tolist():
        warnings.append(
            f"No surveyed walk has scans on floor {', '.join(map(str, bare))}, so any walk there "
            "was put on another floor. Survey a walk there, or give those walks their floor."
        )
    return replace(whole, warnings=tuple(warnings)), learnt, failed
