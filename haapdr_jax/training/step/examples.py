"""What the step network learns from: its input, and the times of steps.

No set gives those times. For recordings they are model-labelled: the default pipeline's steps,
checked against whatever the set does say. Simulated walks have true ones.
"""

import math
import warnings
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from haapdr_jax.conventions import FRAME
from haapdr_jax.io.annotations.tables import read_labels
from haapdr_jax.io.read import read_recording
from haapdr_jax.io.recording import Recording
from haapdr_jax.io.sets.discover import Source
from haapdr_jax.io.sets.index import number_in
from haapdr_jax.pipeline.config import Pipeline
from haapdr_jax.pipeline.loading import load_pipeline
from haapdr_jax.pipeline.stages.step_network import network_input
from haapdr_jax.pipeline.walk import Walk
from haapdr_jax.simulate import random_route, simulate
from haapdr_jax.training.features import per_frame
from haapdr_jax.training.preparing import FIRST_SEED, prepare_all, read_usable

_COUNT_TOLERANCE = 0.04
_WALK_SLACK_S = 0.3
_SPREAD_S = 0.06
_STAYING = ("still", "handling", "vehicle")

Span = tuple[float, float]


class Stepped(NamedTuple):
    recording: Recording
    steps_s: np.ndarray
    unknown_s: Span | None = None
    """A stretch whose steps are in doubt, and which teaches nothing."""
    group: str = "simulated"
    """Small groups are drawn more often than their size says."""


class Told(NamedTuple):
    """What a set says of one recording's steps."""

    steps: float | None
    walk_s: Span
    staying_s: Sequence[Span] = ()


class _Read(NamedTuple):
    source: Source
    recording: Recording
    told: Told


class Example(NamedTuple):
    acc: np.ndarray
    """The network's input: [time, 3]."""
    target: np.ndarray
    """1 at a step, falling to 0 around it; NaN where nothing is known: [time]."""
    group: str


def read_stepped(
    sources: Sequence[Source], progress: bool = False
) -> tuple[list[Stepped], dict[str, str]]:
    """The model-labelled recordings, and why each of the others cannot be used."""

    def read_told(source: Source) -> _Read:
        recording = read_recording(source.path, source.name, read=source.read)
        return _Read(source, recording, _told(source, recording))

    usable, skipped = read_usable(sources, read_told, progress)
    return prepare_all(_model_labelled, list(usable.values())), skipped


def _steps(walk: Walk) -> Any:
    return walk.steps


def _model_labelled(read: Sequence[_Read]) -> list[Stepped]:
    recordings = [each.recording for each in read]
    found = per_frame(_steps, recordings, load_pipeline("default"))
    stepped = []
    for (source, recording, told), steps in zip(read, found, strict=True):
        samples = np.flatnonzero(steps.weight > 0.5) * FRAME + steps.place[steps.weight > 0.5]
        steps_s, unknown_s = checked(recording.t_s[samples], told)
        if unknown_s is not None:
            warnings.warn(
                f"{source.name}: its walk teaches nothing, as {len(steps_s)} steps were found "
                f"and index.csv says {told.steps:g}. Check that count.",
                stacklevel=2,
            )
        group = f"{source.path.parent.name}/{source.info.get('pose', '')}"
        stepped.append(Stepped(recording, steps_s, unknown_s, group))
    return stepped


def checked(steps_s: np.ndarray, told: Told) -> tuple[np.ndarray, Span | None]:
    """The steps that can be true, and the walk's span if their count is not the true one."""
    walk_s = told.walk_s[0] - _WALK_SLACK_S, told.walk_s[1] + _WALK_SLACK_S
    steps_s = steps_s[_within(steps_s, walk_s)]
    for span in told.staying_s:
        steps_s = steps_s[~_within(steps_s, span)]
    agrees = told.steps is None or abs(len(steps_s) - told.steps) <= _COUNT_TOLERANCE * told.steps
    return steps_s, None if agrees else walk_s


def simulated_walks(count: int) -> Iterator[Stepped]:
    for seed in range(FIRST_SEED, FIRST_SEED + count):
        walk = simulate(random_route(seed, 60, doors=0.2, lateral=0.1, stepping=0.1), seed)
        yield Stepped(walk.recording, walk.step_times_s)


def _seen(walk: Walk) -> Any:
    return network_input(walk).reshape(-1, FRAME, 3)


def examples_of(walks: Sequence[Stepped], pipeline: Pipeline) -> list[Example]:
    """With the pipeline's attitude."""
    found = per_frame(_seen, [walk.recording for walk in walks], pipeline)
    return [
        Example(acc.reshape(-1, 3)[: len(walk.recording.t_s)], _target(walk), walk.group)
        for walk, acc in zip(walks, found, strict=True)
    ]


def _target(walk: Stepped) -> np.ndarray:
    t_s, steps_s = walk.recording.t_s, np.r_[-np.inf, walk.steps_s, np.inf]
    following = np.searchsorted(steps_s, t_s)
    nearest_s = np.minimum(steps_s[following] - t_s, t_s - steps_s[following - 1])
    target = np.exp(-0.5 * (nearest_s / _SPREAD_S) ** 2).astype(np.float32)
    target[np.isnan(walk.recording.acc).any(1)] = np.nan
    if walk.unknown_s is not None:
        target[_within(t_s, walk.unknown_s)] = np.nan
    return target


def _within(t_s: np.ndarray, span: Span) -> np.ndarray:
    return (t_s >= span[0]) & (t_s <= span[1])


def _told(source: Source, recording: Recording) -> Told:
    labels = read_labels(source.path, recording.origin_s)
    rows = [] if labels is None else labels.to_dicts()
    throughout = "vehicle" if source.info.get("vehicle") else source.info.get("activity")
    rows.append({"start_s": -math.inf, "end_s": math.inf, "activity": throughout})
    count, start_s, end_s = (
        number_in(source.info, key, source.path) for key in ("steps", "walk_start_s", "walk_end_s")
    )
    return Told(
        count,
        (-math.inf if start_s is None else start_s, math.inf if end_s is None else end_s),
        [(row["start_s"], row["end_s"]) for row in rows if row.get("activity") in _STAYING],
    )
