"""Check what is known of recordings against their steps, before anything is learnt from it."""

from collections.abc import Sequence
from typing import NamedTuple

import polars as pl
from jax import Array

from haapdr_jax.failures import apart
from haapdr_jax.io.annotations.against_steps import StepTimes, distance_mismatch, points_mismatch
from haapdr_jax.io.recording import Recording
from haapdr_jax.pipeline.loading import load_pipeline
from haapdr_jax.pipeline.walk import Walk
from haapdr_jax.training.features import frame_times_s, per_frame
from haapdr_jax.training.preparing import path_of


class Claim(NamedTuple):
    """What a recording's tables and row of the index say of its path."""

    recording: Recording
    points: pl.DataFrame | None
    distance_m: float | None
    table: str = "truth"


def refuted(claims: Sequence[Claim]) -> dict[str, str]:
    """By name, why each of some recordings cannot be learnt from."""
    made = [claim for claim in claims if claim.points is not None or claim.distance_m]
    reasons = zip(made, apart(_reasons, made, path_of), strict=True)
    return {claim.recording.name: str(reason) for claim, reason in reasons if reason}


def _step_weights(walk: Walk) -> Array:
    return walk.steps.weight


def _reasons(claims: Sequence[Claim]) -> list[str]:
    # Not the user's pipeline, whose thresholds may be just what is to be fitted.
    recordings, plain = [claim.recording for claim in claims], load_pipeline("plain")
    weights = per_frame(_step_weights, recordings, plain)
    reasons = []
    for claim, weight in zip(claims, weights, strict=True):
        recording, points, distance_m, table = claim
        steps = StepTimes.of(recording, frame_times_s(recording)[weight > 0.5])
        found = None if points is None else points_mismatch(points, steps, table)
        found = found or (distance_mismatch(distance_m, steps) if distance_m else None)
        reasons.append(f"{path_of(claim)}: {found.text}" if found else "")
    return reasons
