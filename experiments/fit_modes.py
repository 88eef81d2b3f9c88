"""Fit the constants that Wang 2018 does not give, on training splits. They go into base.yaml.

python experiments/fit_modes.py    (HAAPDR_SHARED holds corpus/)
"""

import os
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
from scipy.optimize import lsq_linear

from haapdr_jax.batch.buckets import pack, unpack
from haapdr_jax.io.annotations import read_truth
from haapdr_jax.io.discover import Source, find_recordings
from haapdr_jax.io.read import read_recording
from haapdr_jax.pipeline.config import Pipeline, load_pipeline
from haapdr_jax.pipeline.estimate import start_walk
from haapdr_jax.pipeline.mode_features import MODE_POSES
from haapdr_jax.pipeline.stages.modes import LENGTH_TERMS, length_terms
from haapdr_jax.pipeline.walk import Walk
from haapdr_jax.training.features import frame_times_s, per_frame

GRIDS = {
    "cutoff_hz": np.linspace(2, 6, 9),
    **{f"{pose}_adjacent_s": np.linspace(0.2, 0.4, 9) for pose in ("hold", "call")},
    **{f"{pose}_adjacent_s": np.linspace(0.5, 0.9, 9) for pose in ("swing", "pocket")},
    **{f"{pose}_peak": np.linspace(10, 11.6, 9) for pose in MODE_POSES},
    "run_adjacent": np.linspace(0.5, 0.9, 9),
    "run_factor": np.linspace(1, 5, 9),
    "stairs_factor": np.linspace(0.5, 2.5, 9),
}
SAMPLES = 7680
FEWEST_FRAMES = 50
# Holds a pose's frequency term and constant near 0.7 where its walks cannot tell them apart.
RIDGE = 0.1


def training(corpus_set: str) -> list[Source]:
    sources = find_recordings(
        Path(os.environ["HAAPDR_SHARED"], "corpus", corpus_set), split="train"
    )
    return [
        source
        for source in sources
        if source.info["pose"] in MODE_POSES and source.info.get("activity") != "still"
    ]


def fit_detector(pipeline: Pipeline) -> None:
    """Against counted steps, and for the modes that have none against `pipeline=plain`'s."""
    swinging = [source for source in training("lengths") if source.info["pose"] == "swing"]
    sources = training("steps") + training("mocap") + training("motionsense")[::5] + swinging[::5]
    read = [(source, read_recording(source.path)) for source in sources]
    sources, recordings = zip(*(pair for pair in read if len(pair[1].t_s) <= SAMPLES), strict=True)
    plain = per_frame(lambda walk: walk.steps.weight, recordings, load_pipeline("plain"))
    true = [float(s.info.get("steps") or w.sum()) for s, w in zip(sources, plain, strict=True)]
    signals = unpack(pack(recordings, len(recordings), SAMPLES))

    @jax.jit
    @jax.vmap
    def error_pct(block):
        params = pipeline.params | {"mode_peaks": block}
        counts = jax.vmap(lambda s: start_walk(params, s, pipeline.stages).steps.weight.sum())
        return 100 * jnp.mean(abs(counts(signals) / jnp.array(true) - 1))

    block = pipeline.params["mode_peaks"]
    for key, grid in [*GRIDS.items()] * 2:
        errors = error_pct({k: np.full(len(grid), v) for k, v in block.items()} | {key: grid})
        block[key] = round(float(grid[errors.argmin()]), 3)
    print(f"mode_peaks:  # {errors.min():.1f}% of steps", *_lines(block), sep="\n")


def true_moves(source: Source, recording) -> np.ndarray:
    """Each frame's move as north + i east, without a stride's sway; NaN in the truth's gaps."""
    truth, t_s = read_truth(source.path, recording.origin_s), frame_times_s(recording)
    known_s = truth["t_s"].to_numpy()
    place = np.interp(t_s, known_s, truth["y_m"].to_numpy() + 1j * truth["x_m"].to_numpy())
    gap_s = np.diff(known_s, prepend=-np.inf, append=np.inf)[np.searchsorted(known_s, t_s)]
    return np.gradient(np.convolve(np.where(gap_s < 0.6, place, np.nan), np.ones(5) / 5, "same"))


def seen(walk: Walk):
    halves = walk.steps.weight[:, None] * length_terms(walk) / 2
    terms = jax.nn.one_hot(walk.recognition.pose, len(MODE_POSES))[:, :, None] * halves[:, None]
    return terms.reshape(len(halves), -1), walk.direction_rad + walk.heading.offset_rad


def fit_lengths_and_offsets(pipeline: Pipeline) -> None:
    sources = training("lengths") + training("mocap")
    recordings = [read_recording(source.path) for source in sources]
    rows, errors = [], {pose: [] for pose in MODE_POSES}
    found = per_frame(seen, recordings, pipeline)
    for source, recording, (terms, heading_rad) in zip(sources, recordings, found, strict=True):
        if distance_m := source.info.get("distance_m"):
            rows.append(terms.sum(0) / float(distance_m))
            continue
        moves = true_moves(source, recording)
        going = abs(moves) > 0.08
        if going.sum() > FEWEST_FRAMES:
            rows.append(terms[going].sum(0) / abs(moves[going]).sum())
        if "nexus5" in source.name:
            true_rad = np.angle(moves) - np.radians(float(source.info["declination_deg"]))
            errors[source.info["pose"]].append(np.exp(1j * (true_rad - heading_rad))[going])
    prior = np.tile([0.7, 0, 0.7], len(MODE_POSES))
    matrix = np.vstack([rows, RIDGE * np.eye(len(prior))])
    constants = lsq_linear(matrix, np.append(np.ones(len(rows)), RIDGE * prior), (1e-4, np.inf)).x
    keys = [f"{pose}_{term}" for pose in MODE_POSES for term in LENGTH_TERMS]
    error_pct = 100 * np.mean(abs(np.array(rows) @ constants - 1))
    block = dict(zip(keys, constants.round(4), strict=True))
    print(f"frequency_variance:  # {error_pct:.1f}% of distance", *_lines(block), sep="\n")
    print("pose_offset:")
    for pose, parts in errors.items():
        left_deg = np.angle(np.concatenate(parts).sum(), deg=True)
        offset_deg = pipeline.params["pose_offset"][f"{pose}_offset_deg"]
        each = [round(np.angle(part.sum(), deg=True)) for part in parts]
        print(f"  {pose}_offset_deg: {offset_deg + left_deg:.0f}.0  # trials were off by {each}")


def _lines(block: dict[str, float]) -> list[str]:
    return [f"  {key}: {value}" for key, value in block.items()]


if __name__ == "__main__":
    modes = load_pipeline("modes", {"stages.direction": "pose_offset"})
    fit_detector(modes)
    fit_lengths_and_offsets(modes)
