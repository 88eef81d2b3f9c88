"""Recordings with doors as the windows that the door network learns from and is judged on."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import polars as pl

from haapdr_jax.conventions import FRAME_S
from haapdr_jax.io.recording import Recording
from haapdr_jax.kernels import door_gate
from haapdr_jax.models.door import classify
from haapdr_jax.models.weights import Weights
from haapdr_jax.pipeline.config import Pipeline
from haapdr_jax.pipeline.stages import doors
from haapdr_jax.pipeline.walk import Walk
from haapdr_jax.training.features import frame_times_s, per_frame

MARGIN = door_gate.CONTEXT // 2
# A window centred this near a door, but outside it, is neither a door nor free of one.
_UNCLEAR_S = 1.0


class WithDoors(NamedTuple):
    recording: Recording
    doors_s: np.ndarray
    """The start and end of each door: [door, 2]."""


class Examples(NamedTuple):
    """Recordings end to end, with zeros between them."""

    channels: np.ndarray
    """[frame, 4]."""
    swing: np.ndarray
    """[frame]."""
    door: np.ndarray
    """True inside a door: [frame]."""
    centres: np.ndarray
    """The frames whose windows passed the gate. This and the next two are [window, ...]."""
    is_door: np.ndarray
    reach_s: np.ndarray
    """From the centre back to its door's start, and on to its end."""


def door_times(labels: pl.DataFrame | None) -> np.ndarray:
    if labels is None or "event" not in labels.columns:
        return np.zeros((0, 2))
    return labels.filter(pl.col("event") == "door").select("start_s", "end_s").to_numpy()


def _seen(walk: Walk) -> Any:
    return doors.channels(walk), doors.swing(walk)


def examples_of(walks: Sequence[WithDoors], pipeline: Pipeline) -> list[Examples]:
    recordings = [walk.recording for walk in walks]
    seen = per_frame(_seen, recordings, pipeline)
    return [_examples(walk, *parts) for walk, parts in zip(walks, seen, strict=True)]


def _examples(walk: WithDoors, channels: np.ndarray, swing: np.ndarray) -> Examples:
    t_s = frame_times_s(walk.recording)
    spans_s = np.vstack([walk.doors_s, [np.inf, np.inf]])
    reach_s = (t_s[:, None, None] - spans_s) * [1, -1]
    reach_s = reach_s[np.arange(len(t_s)), reach_s.min(axis=2).argmax(axis=1)]
    depth_s = reach_s.min(axis=1)
    door = depth_s >= 0
    centres = np.flatnonzero((swing > 0) & (door | (depth_s < -_UNCLEAR_S)))
    # Whole slots, so that each recording has the candidates that it has when tracked.
    margins = MARGIN, MARGIN + -len(t_s) % door_gate.SLOT
    return Examples(
        np.pad(channels, (margins, (0, 0))),
        np.pad(swing, margins),
        np.pad(door, margins),
        centres + MARGIN,
        door[centres],
        reach_s[centres].clip(0, MARGIN * FRAME_S).astype(np.float32),
    )


def joined(parts: Sequence[Examples]) -> Examples:
    starts = np.cumsum([0] + [len(part.swing) for part in parts[:-1]])
    moved = (p._replace(centres=p.centres + at) for p, at in zip(parts, starts, strict=True))
    return Examples(*map(np.concatenate, zip(*moved, strict=True)))


def figures(examples: Examples, weights: Weights, threshold: float) -> dict[str, float]:
    """Wu 2021's table 7 over the windows that passed the gate, then counts of whole doors."""
    said, reported = map(np.asarray, _detect(examples, weights, threshold))
    truth, door = examples.is_door, examples.door
    hits, true_runs, reported_runs = (said & truth).sum(), _runs(door), _runs(reported)
    doors_found = np.count_nonzero(np.unique(true_runs[reported]))
    false_doors = reported_runs.max() - np.count_nonzero(np.unique(reported_runs[door]))
    hours = examples.channels[:, -1].sum() * FRAME_S / 3600
    shares = {
        "accuracy_pct": (100 * (said == truth).sum(), len(truth)),
        "recall_pct": (100 * hits, truth.sum()),
        "precision_pct": (100 * hits, said.sum() * truth.any()),
        "f1_pct": (200 * hits, (said.sum() + truth.sum()) * truth.any()),
        "doors": (true_runs.max(), 1),
        "doors_found_pct": (100 * doors_found, true_runs.max()),
        "overlap_pct": (100 * (door & reported).sum(), (door | reported).sum() * door.any()),
        "hours": (hours, 1),
        "false_doors_per_hour": (false_doors, hours),
    }
    return {name: round(float(a / b), 2) for name, (a, b) in shares.items() if b}


@jax.jit
def _detect(examples: Examples, weights: Weights, threshold: float) -> tuple[jax.Array, jax.Array]:
    def outputs(centres: jax.typing.ArrayLike) -> jax.Array:
        channels, at = jnp.asarray(examples.channels), jnp.asarray(centres)
        return classify(weights, doors.network_input(door_gate.around(channels, at)))

    found = door_gate.candidates(jnp.asarray(examples.swing))
    by_slot = jnp.where(found.passed[:, None], outputs(found.frame), -np.inf)
    reported = doors.passages(by_slot, found.frame, threshold, len(examples.swing))
    # One more centre, because the network cannot take none.
    odds = outputs(jnp.append(examples.centres, 0))[:-1, 0]
    return jax.nn.sigmoid(odds) > threshold, reported


def _runs(flags: np.ndarray) -> np.ndarray:
    """Each run of flags numbered from 1, and 0 between them."""
    return np.cumsum(np.diff(flags.astype(int), prepend=0) > 0) * flags
