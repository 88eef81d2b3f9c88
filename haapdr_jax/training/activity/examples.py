"""Labelled recordings as the windows that the activity classifiers learn from."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from jax import Array

from haapdr_jax.conventions import ACTIVITIES
from haapdr_jax.kernels import window_features as wf
from haapdr_jax.pipeline import activity_features as features
from haapdr_jax.pipeline.config import Pipeline
from haapdr_jax.pipeline.walk import Walk
from haapdr_jax.training.features import frame_times_s, per_second
from haapdr_jax.training.labels import LEVEL, UNKNOWN, Labelled, label_at, quiet_and_striding

CLASSES = ("still", "walk", "lateral", "stepping", "stairs_up", "stairs_down")
STILL, WALK, LATERAL, STEPPING, UP, DOWN = CODES = tuple(map(ACTIVITIES.index, CLASSES))

_RIDES = [ACTIVITIES.index(f"{a}_{b}") for a in ("lift", "escalator") for b in ("up", "down")]


class Examples(NamedTuple):
    """All [window, ...]."""

    for_svm: np.ndarray
    for_tree: np.ndarray
    covered: np.ndarray
    label: np.ndarray
    """One of `CODES`, or `UNKNOWN`."""


def examples_of(
    walks: Sequence[Labelled],
    pipeline: Pipeline,
    for_svm: Callable[[Walk], Array] = features.svm_features,
    for_tree: Callable[[Walk], Array] = features.tree_features,
) -> list[Examples]:
    def seen(walk: Walk) -> Any:
        columns = for_svm(walk), for_tree(walk), walk.once(features.coverage)
        return *columns, *quiet_and_striding(walk)

    found = per_second(seen, [walk.recording for walk in walks], pipeline)
    examples = []
    for walk, (coarse, fine, covered, quiet, striding) in zip(walks, found, strict=True):
        t_s = frame_times_s(walk.recording)[:: wf.FRAMES_PER_S]
        label = _learnable(label_at(walk.spans, t_s), quiet, striding)
        examples.append(Examples(coarse, fine, covered, np.where(covered > 0.4, label, UNKNOWN)))
    return examples


def _learnable(given: np.ndarray, quiet: np.ndarray, striding: np.ndarray) -> np.ndarray:
    """Settle `level` and rides by the motion, and drop the pauses inside clips of movement."""
    label = np.where(np.isin(given, CODES) & ((given == STILL) | ~quiet), given, UNKNOWN)
    label[np.isin(given, [LEVEL, *_RIDES]) & quiet] = STILL
    label[(given == LEVEL) & striding] = WALK
    return label
