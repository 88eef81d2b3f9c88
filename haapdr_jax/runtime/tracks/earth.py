"""A track's place on the Earth, from its fixes, its known points or a place that was typed."""

from typing import Any

import numpy as np

from haapdr_jax.conventions import CIRCLE_95, NORTH_SIGMA_RAD
from haapdr_jax.io.gnss.plane import fixes_in_plane
from haapdr_jax.io.recording import Recording
from haapdr_jax.io.results.degrees import as_complex, with_degrees
from haapdr_jax.io.results.track import Columns
from haapdr_jax.pipeline.stages.position import BASELINE_M
from haapdr_jax.runtime.packing import fix_frames, plane_origin_m

_FEW_USED, _TWIN_S = 0.25, 0.2


def placed_without_fixes(recording: Recording, table: Columns, summary: dict[str, Any]) -> Columns:
    """The table, with degrees if both the place and north are known. Updates `summary`."""
    known, typed = recording.known, recording.facts and recording.facts.place_deg
    if recording.origin_deg is None or known is None:
        if not typed or summary["north"] != "true":
            return table
        return with_degrees(table, summary, typed, -as_complex(table)[0])
    told = "heading_deg" in known and known["heading_deg"].count() > 0
    if told or np.std(as_complex(known.drop_nulls("x_m"))) > BASELINE_M:
        summary["north"] = "true"
    if summary["north"] == "true":
        return with_degrees(table, summary, recording.origin_deg)
    summary["warnings"].append(
        "The known points tell where the walk is, but not which way it went, so the track has no "
        "latitudes and longitudes. Give a point further on, or a heading."
    )
    return table


def placed_by_fixes(
    recording: Recording,
    table: Columns,
    found: Any,
    lane: int,
    summary: dict[str, Any],
    on_map: bool = False,
) -> tuple[Columns, Columns]:
    """The table with its degrees, and the table of the fixes. Updates `summary`.

    `found` is an Estimate of NumPy arrays, with the recordings first. A map has its own warnings
    on how well the walk is placed.
    """
    plane = fixes_in_plane(recording)
    assert plane is not None
    assert recording.gnss is not None
    turn = np.exp(-1j * float(found.azimuth_rad[lane]))
    zero = complex(*found.zero_m[lane].tolist())
    if recording.origin_deg is None:
        # The estimate's frame lacks what was taken off the known points for its 32 bits.
        offsets_m = plane_origin_m(recording)
        zero -= turn * complex(offsets_m.get("x_m", 0), offsets_m.get("y_m", 0))
    has_north = found.north_sigma_rad[lane] < NORTH_SIGMA_RAD
    summary["north"] = "true" if has_north and turn == 1 else "arbitrary"

    rows, frames = fix_frames(recording, plane)
    used = np.zeros(len(recording.gnss), np.int64)
    used[rows] = found.fix_used[lane, frames]
    # Some apps log each fix twice.
    t_s, *degrees = recording.gnss.select("t_s", "latitude", "longitude").to_numpy().T
    twins = (np.diff(t_s) < _TWIN_S) & ~np.diff(degrees).any(0)
    used[1:] |= used[:-1] & twins
    summary["fixes_used"] = int(used.sum())
    if not has_north and not on_map:
        summary["warnings"].append(
            "The fixes tell where the walk is, but hardly which way it went, so the track may be "
            "turned. Record the magnetometer, or walk further in the open."
        )
    seconds = len(np.unique(t_s.round()))
    if used.sum() < _FEW_USED * seconds and not on_map:
        summary["warnings"].append(
            f"Only {used.sum():,} of {len(used):,} satellite fixes could be used. The walk may lie "
            f"{CIRCLE_95 * np.median(table['sigma_m']):.0f} m or more from where it is drawn."
        )
    if recording.facts and recording.facts.place_deg and not on_map:
        summary["warnings"].append(
            "latitude and longitude were not used: the fixes tell the place."
        )
    in_frame = (plane.east_m + 1j * plane.north_m - zero) / turn
    fixes = {name: recording.gnss[name].to_numpy() for name in recording.gnss.columns}
    fixes |= {"x_m": in_frame.real, "y_m": in_frame.imag, "used": used}
    return with_degrees(table, summary, plane.origin, zero, turn), fixes


def useless_fixes(recording: Recording) -> str:
    """The warning for a recording that was told to use its fixes, and used none."""
    if recording.gnss is None:
        return "There are no satellite fixes, so the walk was tracked without them."
    return (
        f"None of the {len(recording.gnss):,} satellite fixes could be used, so the walk was "
        "tracked without them. They are too inaccurate, stand still, contradict the steps, or lie "
        "outside the recording's time."
    )
