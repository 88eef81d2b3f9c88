"""Labelled recordings as the windows that the classifiers of motion modes learn from."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from haapdr_jax.conventions import FRAME
from haapdr_jax.errors import InputError
from haapdr_jax.io.recording import Recording
from haapdr_jax.io.sets.discover import Source
from haapdr_jax.kernels.window_features import FRAMES_PER_S
from haapdr_jax.pipeline.config import Pipeline
from haapdr_jax.pipeline.mode_features import (
    HOP,
    MODE_POSES,
    PUBLISHED_HOP,
    STATES,
    ModeFeatures,
    mode_features,
)
from haapdr_jax.pipeline.stages.modes import QUIET_M_S2
from haapdr_jax.pipeline.stages.steps import peaks
from haapdr_jax.pipeline.walk import Walk
from haapdr_jax.training.features import frame_times_s, per_frame
from haapdr_jax.training.labels import LEVEL, NAMES, UNKNOWN, label_at, read_labelled, spans_of

_STRIDING_STEPS = 3
"""In the two seconds about a window's centre."""


class Posed(NamedTuple):
    recording: Recording
    activities: pl.DataFrame
    poses: pl.DataFrame


class Examples(NamedTuple):
    """The windows in one of the 16 modes: all [window, ...]."""

    for_state: np.ndarray
    for_pose: np.ndarray
    state: np.ndarray
    pose: np.ndarray

    @property
    def mode(self) -> np.ndarray:
        return self.state * len(MODE_POSES) + self.pose


class Both(NamedTuple):
    """The same recordings as the recognisers `modes` and `modes_published` see them."""

    own: Examples
    published: Examples


def read_posed(source: Source) -> Posed:
    recording, activities = read_labelled(source)
    if (poses := spans_of(source, recording, "pose")) is None:
        raise InputError(
            "it has no pose labels. Add a pose column to its labels.csv or to the set's index.csv."
        )
    if not poses["pose"].is_in(MODE_POSES).any():
        raise InputError(f"none of its poses is learnt. Choose from: {', '.join(MODE_POSES)}.")
    return Posed(recording, activities, poses)


def examples_of(walks: Sequence[Posed], pipeline: Pipeline) -> list[Both]:
    """Pauses are left out, and `level` counts as walking where it has regular steps."""
    found = per_frame(_seen, [walk.recording for walk in walks], pipeline)
    return [
        Both(_labelled(walk, own, HOP, steps), _labelled(walk, published, PUBLISHED_HOP, steps))
        for walk, (own, published, steps) in zip(walks, found, strict=True)
    ]


def _seen(walk: Walk) -> Any:
    return mode_features(walk, HOP), mode_features(walk, PUBLISHED_HOP), peaks(walk).weight


def _labelled(walk: Posed, seen: ModeFeatures, hop: int, steps: np.ndarray) -> Examples:
    centres = np.arange(0, len(steps) * FRAME, hop) // FRAME
    t_s = frame_times_s(walk.recording)[centres]
    for_state, for_pose, bounce, covered = (np.asarray(part)[: len(t_s)] for part in seen)
    so_far = np.append(0, np.cumsum(steps))
    before, after = (so_far.take(centres + by, mode="clip") for by in (-FRAMES_PER_S, FRAMES_PER_S))
    activity = label_at(walk.activities, t_s)
    activity[(activity == LEVEL) & (after - before >= _STRIDING_STEPS)] = NAMES.index("walk")
    matches = [activity == NAMES.index(name) for name in STATES]
    state = np.select(matches, list(range(len(STATES))), UNKNOWN)
    pose = label_at(walk.poses, t_s, "pose", MODE_POSES)
    kept = (bounce > QUIET_M_S2) & (covered > 0.9) & (state != UNKNOWN) & (pose != UNKNOWN)
    return Examples(for_state[kept], for_pose[kept], state[kept], pose[kept])
