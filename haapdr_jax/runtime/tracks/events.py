"""The events of each recording in a batch, as columns."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from haapdr_jax.io.recording import Recording
from haapdr_jax.io.results.track import EVENT_SCHEMA, Columns, ColumnSlice
from haapdr_jax.runtime.packing import sample_times

_TEXT = ("kind", "sensor")


def find_events(recordings: Sequence[Recording], found: Any) -> list[ColumnSlice]:
    """`found` is an Estimate of NumPy arrays, with the recordings first."""
    changes_floor = (found.floor != found.floor[:, :1]).any(1).tolist()
    gaps = any(recording.gaps for recording in recordings)
    if not (gaps or any(changes_floor) or found.door.any() or found.turn_quarters.any()):
        return [_NO_EVENTS] * len(recordings)
    lanes, first, last = _runs(found.turn_rad)
    kind = np.where(np.abs(found.turn_quarters[lanes, first]) == 1, "turn_90", "turn_180")
    angle_deg = np.degrees(found.turn_rad[lanes, first])
    groups = [_events(kind, **_spans(recordings, found, lanes, first, last), angle_deg=angle_deg)]
    groups.append(_events("door", **_spans(recordings, found, *_runs(found.door))))
    for lane, recording in enumerate(recordings):
        if recording.gaps:
            start_s, end_s, sensor = map(np.array, zip(*recording.gaps, strict=True))
            groups.append(_events("gap", lane=lane, start_s=start_s, end_s=end_s, sensor=sensor))
        if changes_floor[lane]:
            valid = found.valid[lane]
            t_s = recording.t_s[found.sample[lane][valid]]
            changes = _floor_changes(t_s, found.z_m[lane][valid], found.floor[lane][valid])
            groups.append(_events("floor_change", lane=lane, **changes))
    joined = {name: np.concatenate([group[name] for group in groups]) for name in groups[0]}
    order = np.lexsort((joined["start_s"], joined["lane"]))
    edges = np.searchsorted(joined["lane"][order], np.arange(len(recordings) + 1)).tolist()
    columns = {name: joined[name][order] for name in EVENT_SCHEMA}
    return ColumnSlice.between(columns, edges)


def _runs(values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The lane, first frame and last frame of each run of one value other than zero."""
    lanes, at = np.divmod(np.flatnonzero(values), values.shape[1])
    opens = np.ones(len(at), bool)
    opens[1:] = (np.diff(at) != 1) | (np.diff(lanes) != 0) | (np.diff(values[lanes, at]) != 0)
    return lanes[opens], at[opens], at[np.roll(opens, -1)]


def _spans(
    recordings: Sequence[Recording],
    found: Any,
    lanes: np.ndarray,
    first: np.ndarray,
    last: np.ndarray,
) -> dict[str, np.ndarray]:
    edges = np.searchsorted(lanes, np.arange(len(recordings) + 1)).tolist()
    start_s, end_s = sample_times(recordings, found.sample[lanes, [first, last]], edges)
    return {"lane": lanes, "start_s": start_s, "end_s": end_s}


def _events(kind: Any, **columns: Any) -> Columns:
    count = len(columns["start_s"])
    blanks = {name: "" if name in _TEXT else np.nan for name in EVENT_SCHEMA}
    return {
        name: np.full(count, cell) for name, cell in (blanks | columns | {"kind": kind}).items()
    }


_NO_EVENTS = ColumnSlice(_events("", start_s=np.empty(0)), 0, 0)


def _floor_changes(t_s: np.ndarray, z_m: np.ndarray, floor: np.ndarray) -> Columns:
    """One event for each climb that passes floors in one direction, from level to level."""
    changes = np.flatnonzero(np.diff(floor)) + 1
    seconds = np.arange(len(t_s))[:, None] + [-10, 10]
    level = np.abs(np.diff(z_m[seconds.clip(0, len(t_s) - 1)])[:, 0]) < 0.15
    level[[0, -1]] = True
    rests = np.flatnonzero(level)
    after = np.searchsorted(rests, changes)
    rising = floor[changes] > floor[changes - 1]
    opens = np.r_[True, (np.diff(after) != 0) | (rising[1:] != rising[:-1])]
    closes = np.r_[opens[1:], True]
    return {
        "start_s": t_s[rests[after[opens] - 1]],
        "end_s": t_s[rests[after[closes]]],
        "from_floor": floor[changes[opens] - 1],
        "to_floor": floor[changes[closes]],
    }
