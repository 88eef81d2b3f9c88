"""What the motion and gait networks learn from: their input, and what is known of each frame."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from jax import Array
from scipy.ndimage import gaussian_filter1d
from scipy.spatial.transform import Rotation

from haapdr_jax.conventions import ACTIVITIES, FRAME_S, POSES
from haapdr_jax.io.recording import Recording
from haapdr_jax.kernels.course import over_a_stride
from haapdr_jax.kernels.sliding import sliding_any, sliding_mean
from haapdr_jax.pipeline.loading import load_pipeline
from haapdr_jax.pipeline.networks import network_input
from haapdr_jax.pipeline.walk import Walk
from haapdr_jax.training.features import frame_times_s, per_frame

_STAYING = ("still", "handling")
# Dense truth is cut into legs of this many of its own intervals, within these lengths.
_LEG_S = 1.6, 8.0
_DENSE_S = 2.0
_FIXES_PER_LEG = 8


class Annotated(NamedTuple):
    """A recording and its truth. `info` is its row of the set's index."""

    recording: Recording
    info: dict[str, str]
    truth: pl.DataFrame | None = None
    labels: pl.DataFrame | None = None
    group: str = ""
    """Small groups are drawn more often than their size says."""
    assumed: bool = False
    """Whether the length of a level step is only the simulator's assumption."""


class Targets(NamedTuple):
    """All [frame, ...]."""

    activity: Any
    """Which activities the frame may be: [frame, activity]."""
    pose: Any
    """Index, or -1."""
    leg: Any
    """Frames of one number, other than 0, share a known displacement or distance."""
    velocity: Any
    """The leg's mean, in the levelled frame: [frame, 2]. Zero where only `speed` is known."""
    speed: Any
    cadence_hz: Any
    """By the step detector where its steps are regular, else 0."""
    measured: Any
    """False in simulated level walking, whose length of step is only assumed."""


def examples_of(annotated: Sequence[Annotated]) -> list[tuple[dict[str, Any], Targets]]:
    """With the default's attitude, and stages that need no network for the rest."""
    plain, default = load_pipeline("plain"), load_pipeline("default")
    stages = replace(plain.stages, attitude=default.stages.attitude)
    params = plain.params | {block: default.params[block] for block in ("mahony", "hindsight")}
    pipeline = replace(plain, stages=stages, params=params)
    found = per_frame(_observe, [each.recording for each in annotated], pipeline)
    return [
        (seen["input"], _targets(each, seen)) for each, seen in zip(annotated, found, strict=True)
    ]


def without_gyroscope(each: Annotated) -> Annotated:
    recording = replace(each.recording, gyr=None, mag=None)
    return each._replace(recording=recording, group=f"bare {each.group}")


def _observe(walk: Walk) -> dict[str, Any]:
    signals = network_input(walk)
    by_frame = signals._replace(
        acc=signals.acc.transpose(1, 2, 0),
        gyr=signals.gyr.transpose(1, 2, 0),
        attitude=signals.attitude.T,
    )
    return {
        "input": by_frame._asdict(),
        "north_rad": walk.heading.offset_rad + walk.facing_rad - walk.facing_level_rad,
        "magnetic": walk.heading.magnetic & walk.valid,
        "facing_rad": walk.heading.offset_rad + walk.facing_rad,
        "cadence_hz": sliding_mean(walk.steps.weight, walk.valid, 5, 5) / FRAME_S,
        "steady_hz": _steady_cadence(walk),
        "near_step": sliding_any(walk.steps.weight > 0, 4, 4),
        "turning_rad_s": sliding_mean((signals.gyr**2).sum(0).mean(1) ** 0.5, walk.valid, 2, 2),
        "bounce": sliding_mean(
            abs((signals.acc**2).sum(0) ** 0.5 - 9.81).mean(1), walk.valid, 3, 3
        ),
    }


def _steady_cadence(walk: Walk) -> Array:
    near_hz = over_a_stride(walk.steps.weight) / FRAME_S
    wide_hz = sliding_mean(near_hz, walk.valid, 7, 7)
    irregular = (abs(near_hz / (wide_hz + 0.1) - 1) > 0.15) | (wide_hz < 1)
    return wide_hz * ~sliding_any(irregular, 7, 7)


def _targets(each: Annotated, seen: dict[str, Any]) -> Targets:
    t_s, info = frame_times_s(each.recording), each.info
    leg, velocity, speed = _legs(each, t_s, seen)
    told = "vehicle" if info.get("vehicle") else info.get("activity", "")
    activity, pose = np.full(len(t_s), told, object), np.full(len(t_s), -1)
    if info.get("pose") in POSES:
        pose[:] = POSES.index(info["pose"])
    if info.get("walk_start_s") and info.get("walk_end_s"):
        start_s, end_s = float(info["walk_start_s"]), float(info["walk_end_s"])
        activity[(t_s > start_s) & (t_s < end_s)] = info.get("activity") or "walk"
        activity[(t_s < start_s - 0.3) | (t_s > end_s + 0.3)] = "staying"
    for span in [] if each.labels is None else each.labels.to_dicts():
        within = (t_s >= span["start_s"]) & (t_s < span["end_s"])
        activity[within] = span.get("activity") or activity[within]
        pose[within] = POSES.index(span["pose"]) if span.get("pose") in POSES else pose[within]
    activity[(activity == "") & (leg > 0)] = "level"
    if each.truth is not None and "floor" in each.truth.columns and each.labels is None:
        floor = np.interp(t_s, each.truth["t_s"], each.truth["floor"])
        activity[(np.gradient(floor) != 0) & (activity == "level")] = "between floors"
    pose[activity == "staying"] = -1
    leg[activity == "vehicle"] = 0
    # Only level walking has enough real distances to do without the simulated ones.
    measured = (activity != "walk") | (not each.assumed)
    return Targets(
        _allowed(activity, seen), pose, leg, velocity, speed, seen["steady_hz"], measured
    )


def _allowed(activity: np.ndarray, seen: dict[str, Any]) -> np.ndarray:
    """Labels cover whole clips, pauses included, so plain rules on the signals narrow them."""

    def any_of(*names: str) -> np.ndarray:
        return np.isin(ACTIVITIES, names)

    allowed = activity[:, None] == np.array(ACTIVITIES, object)
    quiet = (seen["bounce"] < 0.3) & ~seen["near_step"]
    staying = np.where(
        (seen["turning_rad_s"] > 0.8)[:, None],
        any_of("handling"),
        np.where((seen["turning_rad_s"] < 0.3)[:, None], any_of("still"), any_of(*_STAYING)),
    )
    level, striding = np.isin(activity, ["level", "walk"]), seen["cadence_hz"] > 1.2
    allowed[level] = any_of("walk", *_STAYING)
    allowed[(activity == "walk") & seen["near_step"] | level & striding] = any_of("walk")
    allowed[activity == "between floors"] = any_of(
        "walk", "stairs_up", "stairs_down", "lift_up", "lift_down", *_STAYING
    )
    paused = quiet & (level | np.isin(activity, ["run"]))
    stays = (activity == "staying") | paused
    allowed[stays] = staying[stays]
    allowed[~allowed.any(1)] = True
    return allowed


def _legs(each: Annotated, t_s: np.ndarray, seen: dict[str, Any]) -> tuple[np.ndarray, ...]:
    leg, velocity = np.zeros(len(t_s), int), np.zeros(len(t_s), complex)
    if each.truth is None or len(each.truth) < 2:
        walking = np.flatnonzero(seen["near_step"])
        if not each.info.get("distance_m") or len(walking) < 10:
            return leg, np.zeros((len(t_s), 2)), abs(velocity)
        # Only the whole distance is known, so it is shared evenly, less the start and the stop.
        leg[walking] = 1 + np.arange(len(walking)) * max(1, len(walking) // 60) // len(walking)
        speed = (leg > 0) * float(each.info["distance_m"]) / (len(walking) * FRAME_S)
        return leg, np.zeros((len(t_s), 2)), speed
    times = each.truth["t_s"].to_numpy()
    points = each.truth["x_m"].to_numpy() + 1j * each.truth["y_m"].to_numpy()
    interval_s = np.median(np.diff(times))
    if interval_s < _DENSE_S:
        wanted = np.arange(times[0], times[-1], np.clip(_FIXES_PER_LEG * interval_s, *_LEG_S))
        kept = np.unique(np.searchsorted(times, wanted))
        times, points = times[kept], points[kept]
    number = np.searchsorted(times, t_s)
    leg = np.where(number < len(times), number, 0)
    duration_s = np.maximum(np.bincount(leg, minlength=len(times)), 1) * FRAME_S
    velocity = (np.diff(points, prepend=points[0]) / duration_s)[leg]
    speed = abs(velocity)
    north_known = each.info.get("north", "").lower() == "true" and seen["magnetic"].any()
    if each.recording.gyr is None:
        velocity = 0 * velocity
    elif north_known and "qw" not in each.truth.columns:
        declination_rad = np.radians(float(each.info.get("declination_deg") or 0))
        velocity = velocity * np.exp(1j * (seen["north_rad"] + declination_rad))
    elif "qw" in each.truth.columns:
        velocity = velocity * np.exp(1j * _yaw_error_rad(each.truth, t_s, seen))
    elif each.info.get("pose", "hold") == "hold":
        # The truth's north is unknown: take the phone to face along the walk on the whole.
        facing = 1j * np.exp(-1j * seen["facing_rad"])
        velocity = velocity * np.exp(
            1j * (seen["north_rad"] + np.angle((facing * velocity.conj()).sum()))
        )
    else:
        velocity = 0 * velocity
    return leg, np.stack([velocity.real, velocity.imag], 1), speed


def _yaw_error_rad(truth: pl.DataFrame, t_s: np.ndarray, seen: dict[str, Any]) -> np.ndarray:
    """From the truth's frame to the levelled one, anticlockwise, by the two attitudes."""
    truth = truth.drop_nulls("qw")
    nearest = np.searchsorted(truth["t_s"], t_s - 0.03).clip(max=len(truth) - 1)
    true = Rotation.from_quat(truth.select("qx", "qy", "qz", "qw").to_numpy()[nearest])
    east = (Rotation.from_quat(np.roll(seen["input"]["attitude"], -1, 1)) * true.inv()).apply(
        [1, 0, 0]
    )
    return np.angle(gaussian_filter1d(east[:, 0] + 1j * east[:, 1], 3 / FRAME_S))
