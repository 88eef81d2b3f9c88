"""A batch of estimates, cut into the tables and summary of each recording."""

from collections.abc import Iterator, Sequence
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from haapdr_jax.batch.events import find_events
from haapdr_jax.conventions import ACTIVITIES, FRAME, POSES
from haapdr_jax.io.recording import Recording
from haapdr_jax.io.track import FORMAT_VERSION, Columns, Track
from haapdr_jax.kernels.windows import shift, sliding_any
from haapdr_jax.pipeline.config import Pipeline
from haapdr_jax.pipeline.estimate import Estimate

# Index -1, for "not known", finds the empty name.
_ACTIVITY_NAMES = np.array([*ACTIVITIES, ""])
_POSE_NAMES = np.array([*POSES, ""])


def is_row(found: Estimate) -> Array:
    """The frames between which linear interpolation gives the position at any time.

    They are the steps, the ends of each run, and in a pause one a second and its last moment.
    """
    step, valid = found.step > 0.5, found.valid
    pause = ~sliding_any(step, 2, 2)
    each_second = jnp.arange(len(step)) % 5 == 0
    edge = ~(shift(valid, 1) & shift(valid, -1))
    return valid & (step | edge | (pause & (each_second | ~shift(pause, -1))))


def make_tracks(
    recordings: Sequence[Recording], found: Any, rows: np.ndarray, pipeline: Pipeline
) -> list[Track]:
    """`found` is an Estimate of NumPy arrays, with the recordings first."""
    steps = found.step.sum(1).round().astype(int).tolist()
    distances_m = found.length_m.sum(1, dtype=np.float64).tolist()
    magnetic = found.magnetic_north.tolist()
    parts = zip(
        recordings,
        _rows(recordings, found, rows),
        _segments(recordings, found),
        find_events(recordings, found),
        strict=False,
    )
    tracks = []
    for lane, (recording, table, segments, events) in enumerate(parts):
        if recording.gyr is None and not magnetic[lane]:
            table["heading_deg"] = np.full_like(table["heading_deg"], np.nan)
        summary = {
            "steps": steps[lane],
            "distance_m": distances_m[lane],
            "duration_s": recording.duration_s,
            "north": "magnetic" if magnetic[lane] else "arbitrary",
            "warnings": [*recording.warnings, *_warnings(recording, magnetic[lane], pipeline)],
            "format_version": FORMAT_VERSION,
            "pipeline": pipeline.name,
            **recording.source,
        }
        attitude = None if found.attitude is None else _attitude(recording, found.attitude[lane])
        tracks.append(Track(recording.name, summary, table, segments, events, attitude))
    return tracks


def _rows(recordings: Sequence[Recording], found: Any, rows: np.ndarray) -> Iterator[Columns]:
    chosen = np.flatnonzero(rows)
    travelled_m = found.length_m.cumsum(dtype=np.float64).take(chosen)
    columns = {name: getattr(found, name).take(chosen) for name in ("x_m", "y_m", "z_m", "floor")}
    columns["heading_deg"] = np.degrees(found.heading_rad.take(chosen)) % 360
    columns["step"] = found.step.take(chosen).round()
    columns["length_m"] = np.diff(travelled_m, prepend=0)
    columns["sigma_m"] = np.full(len(chosen), np.nan)
    samples = found.sample.take(chosen)
    ends = rows.sum(1).cumsum().tolist()
    for recording, start, end in zip(recordings, [0, *ends], ends, strict=False):
        table = {name: values[start:end] for name, values in columns.items()}
        yield {"t_s": recording.t_s[samples[start:end]], **table}


def _segments(recordings: Sequence[Recording], found: Any) -> Iterator[Columns]:
    label = found.activity * (len(POSES) + 1) + found.pose
    opens = np.ones(label.shape, bool)
    opens[:, 1:] = label[:, 1:] != label[:, :-1]
    opens &= np.arange(label.shape[1]) * FRAME < _last_samples(recordings, len(label))[:, None]
    lanes, at = np.nonzero(opens)
    activity, pose = _ACTIVITY_NAMES[found.activity[opens]], _POSE_NAMES[found.pose[opens]]
    # Beside a gap, a segment ends at the last sample before it or the first after it.
    samples = np.where(found.valid[opens], at * FRAME, found.sample[lanes, at - 1])
    samples = np.where(found.valid[lanes, at - 1] | (at == 0), samples, found.sample[opens])
    ends = opens.sum(1).cumsum().tolist()
    for recording, start, end in zip(recordings, [0, *ends], ends, strict=False):
        times = recording.t_s[[*samples[start:end].tolist(), -1]]
        yield {
            "start_s": times[:-1],
            "end_s": times[1:],
            "activity": activity[start:end],
            "pose": pose[start:end],
        }


def _last_samples(recordings: Sequence[Recording], lanes: int) -> np.ndarray:
    return np.array([len(r.t_s) - 1 for r in recordings] + [0] * (lanes - len(recordings)))


def _attitude(recording: Recording, quaternions: np.ndarray) -> Columns:
    measured = np.isfinite(recording.acc[:, 0])
    w, x, y, z = quaternions[: len(measured)][measured].T
    return {"t_s": recording.t_s[measured], "qw": w, "qx": x, "qy": y, "qz": z}


def _warnings(recording: Recording, magnetic: bool, pipeline: Pipeline) -> Iterator[str]:
    if recording.mag is not None and not magnetic and pipeline.stages.heading != "gyroscope":
        yield (
            "The magnetic field is too strong or too weak to be the Earth's, so the compass was "
            "not used and north is arbitrary. Record the calibrated magnetometer."
        )
    if recording.gyr is None and magnetic:
        yield "There is no gyroscope, so direction rests on the compass alone and is rough."
    if recording.gyr is None and not magnetic:
        yield (
            "There is no direction without a gyroscope or a compass: steps and distance hold, but "
            "the track is drawn as a straight line along y. Record the gyroscope too."
        )
    if recording.gaps and recording.gyr is not None and not magnetic:
        yield "With no compass, the walker is taken not to have turned during gaps."
