"""Whether a walk belongs on a map, told before and after tracking it."""

from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from haapdr_jax.conventions import VEHICLE
from haapdr_jax.errors import InputError
from haapdr_jax.io.annotations.scans import find_scans, wifi_of
from haapdr_jax.io.recording import Recording
from haapdr_jax.mapping.site_map import Map

# Of the readings: fewer known ones may be a phone or a car that was at both sites.
_LEAST_KNOWN = 0.05
_FEW_KNOWN = 0.3
_VAGUE_M = 10.0
_BLOCKED, _BLOCKED_SHARE = 0.8, 0.1


def ready_for(site_map: Map, recording: Recording) -> Recording:
    """The recording with its scans read, or an InputError if it is not of this site."""
    wifi, warnings = _check_belongs(recording, site_map)
    # A survey tells the compass's error better than a model of the Earth does.
    declination = recording.declination if site_map.north_deg is None else None
    return replace(
        recording, wifi=wifi, warnings=(*recording.warnings, *warnings), declination=declination
    )


def _check_belongs(recording: Recording, site_map: Map) -> tuple[pl.DataFrame | None, list[str]]:
    where = recording.source.get("path") or recording.name
    known = pl.DataFrame() if recording.known is None else recording.known
    if "floor" in known and (strange := set(known["floor"].drop_nulls()) - set(site_map.floors)):
        raise InputError(
            f"{where}: it is known to be on floor {min(strange):g}, but the map has floors "
            f"{', '.join(map(str, site_map.floors))}. Correct the floor, or give another map."
        )
    if not site_map._radio:
        return None, []
    wifi, started = wifi_of(recording), "x_m" in known and known["x_m"].count() > 0
    if wifi is None or wifi.is_empty():
        return wifi, ["There are no Wi-Fi scans, so nothing shows that this is the map's building."]
    heard = wifi["bssid"].is_in(site_map._access_points)
    counts = f"{wifi['bssid'].filter(heard).n_unique()} of its {wifi['bssid'].n_unique()}"
    share = heard.sum() / len(heard)
    if share < _LEAST_KNOWN and not started:
        raise InputError(
            f"{where}: the map knows {counts} access points, so it seems to be from another "
            "building. Give that building's map, survey again if the Wi-Fi has changed, or give "
            "start.x_m and start.y_m."
        )
    scans = find_scans(wifi)
    if scans is None or not ((scans.t_s > -2) & (scans.t_s < recording.duration_s + 2)).any():
        return wifi, ["No Wi-Fi scan falls within the recording. Give t_s and age_s in seconds."]
    if share < _FEW_KNOWN:
        return wifi, [
            f"The map knows only {counts} access points: the walk leaves the surveyed area, or "
            "the Wi-Fi has changed."
        ]
    return wifi, []


def judge_fit(recording: Recording, found: Any, located: Any) -> tuple[list[str], np.ndarray]:
    """Warnings on what the filter made of one walk, and its `sigma_m`, widened if need be."""
    warnings, valid, sigma_m = [], found.valid, located.sigma_m
    if (usual_m := np.median(sigma_m[valid])) > _VAGUE_M:
        warnings.append(
            f"The walk fits several places on the map, so it may be {usual_m:.0f} m off or more. "
            "Give start.x_m, start.y_m and start.floor, or see that both the walk and the survey "
            "have Wi-Fi scans of this part of the site."
        )
    blocked_m = found.length_m[located.blocked > _BLOCKED].sum()
    if blocked_m > _BLOCKED_SHARE * found.length_m.sum() + 3:
        warnings.append(
            f"For {blocked_m:.0f} m the walk fits nowhere on the floor plan. It may be from "
            "another building, or the start or the plan's scale may be wrong."
        )
        # Without scans, nothing else holds the track in place.
        if recording.wifi is None or recording.wifi.is_empty():
            sigma_m = np.hypot(sigma_m, blocked_m)
    jumps = np.flatnonzero((located.jumped > 0.5) & valid)
    if len(jumps):
        warnings.append(
            f"The position was lost and found again, first at "
            f"{recording.t_s[found.sample[jumps[0]]]:.0f} s. The track jumps there."
        )
    if found.sigma_m is not None:
        # The particles stand still during a ride, which may have left the site.
        rode = np.logical_or.accumulate(found.activity == VEHICLE)
        sigma_m = np.where(rode, np.maximum(sigma_m, found.sigma_m), sigma_m)
    return warnings, sigma_m
