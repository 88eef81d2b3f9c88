"""The events of each recording in a batch, as columns."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from haapdr_jax.io.recording import Recording
from haapdr_jax.io.track import EVENT_SCHEMA, Columns

_TEXT = ("kind", "sensor")


def find_events(recordings: Sequence[Recording], found: Any) -> Iterator[Columns]:
    """`found` is an Estimate of NumPy arrays, with the recordings first."""
    changes_floor = (found.floor != found.floor[:, :1]).any(1).tolist()
    for lane, recording in enumerate(recordings):
        groups = []
        if recording.gaps:
            start_s, end_s, sensor = map(np.array, zip(*recording.gaps, strict=True))
            groups.append(_events("gap", start_s=start_s, end_s=end_s, sensor=sensor))
        if changes_floor[lane]:
            valid = found.valid[lane]
            t_s = recording.t_s[found.sample[lane][valid]]
            groups.append(_floor_changes(t_s, found.z_m[lane][valid], found.floor[lane][valid]))
        yield _in_order(groups) if groups else _NO_EVENTS


def _events(kind: Any, **columns: np.ndarray) -> Columns:
    count = len(columns["start_s"])
    blanks = {name: np.full(count, "" if name in _TEXT else np.nan) for name in EVENT_SCHEMA}
    return blanks | columns | {"kind": np.full(count, kind)}


_NO_EVENTS = _events("", start_s=np.empty(0))


def _in_order(groups: list[Columns]) -> Columns:
    joined = {name: np.concatenate([group[name] for group in groups]) for name in EVENT_SCHEMA}
    order = np.argsort(joined["start_s"], kind="stable")
    return {name: values[order] for name, values in joined.items()}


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
    return _events(
        "floor_change",
        start_s=t_s[rests[after[opens] - 1]],
        end_s=t_s[rests[after[closes]]],
        from_floor=floor[changes[opens] - 1],
        to_floor=floor[changes[closes]],
    )
