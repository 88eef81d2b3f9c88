"""Fit the constants that Wang 2018 does not give, on training splits.

The step detector's go into conf/pipeline/modes.yaml, and the others into the stages' records.
"""

from collections.abc import Sequence
from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np
from corpus import Corpus, argument_parser, unless_absent
from scipy.optimize import least_squares

import haapdr_jax as hp
from haapdr_jax.io.annotations.tables import read_truth
from haapdr_jax.io.read import read_recording
from haapdr_jax.io.recording import Recording
from haapdr_jax.io.sets.discover import Source
from haapdr_jax.kernels.paths import step_heading
from haapdr_jax.pipeline.config import Pipeline
from haapdr_jax.pipeline.estimate import start_walk
from haapdr_jax.pipeline.mode_features import MODE_POSES
from haapdr_jax.pipeline.stages import modes
from haapdr_jax.pipeline.walk import Walk
from haapdr_jax.runtime.packing import pack, unpack
from haapdr_jax.training.features import frame_times_s, per_frame

PENDULUMS = "swing", "pocket"
GRIDS = {
    **{f"{pose}_stride_s": np.linspace(0.55, 0.95, 9) for pose in PENDULUMS},
    "run_adjacent": np.linspace(0.5, 0.9, 9),
    **{f"{pose}_adjacent_s": np.linspace(0.1, 0.9, 9) for pose in PENDULUMS},
    **{f"{pose}_adjacent_s": np.linspace(0.2, 0.4, 9) for pose in ("hold", "call")},
    **{f"{pose}_peak": np.linspace(9.9, 11.5, 9) for pose in MODE_POSES},
    "cutoff_hz": np.linspace(1.5, 5.5, 9),
    "run_factor": np.linspace(1, 5, 9),
    "stairs_factor": np.linspace(0.5, 2.5, 9),
}
# Where the search begins: a small window, as the paper has it, and most of a stride between peaks.
START = {"run_adjacent": 0.7} | {
    f"{pose}_{key}": value
    for pose in PENDULUMS
    for key, value in (("adjacent_s", 0.3), ("stride_s", 0.75))
}
SAMPLES = 7680
# Legs do not depend on where the phone is, so the poses' A and C are drawn together. The four
# calls count more, lest the held walks drown them.
TIE, CALL_WEIGHT = 3.0, 6.0


def training(corpus: Corpus, name: str) -> list[Source]:
    return [
        source
        for source in corpus.sources([name], "train")
        if source.info["pose"] in MODE_POSES and source.info.get("activity") != "still"
    ]


def fit_detector(corpus: Corpus, pipeline: Pipeline) -> dict[str, float]:
    """Against counted steps, and where there are none against those of the default pipeline."""
    sources = training(corpus, "steps") + training(corpus, "mocap")
    sources += training(corpus, "motionsense")[::5] + training(corpus, "lengths")[::2]
    read = [(source, read_recording(source.path)) for source in sources]
    sources, recordings = zip(*(pair for pair in read if len(pair[1].t_s) <= SAMPLES), strict=True)
    labelled = zip(sources, hp.track(recordings), strict=True)
    true = jnp.array([float(s.info.get("steps") or t.summary["steps"]) for s, t in labelled])
    signals = unpack(pack(recordings, len(recordings), SAMPLES))

    def walk_of(params, own) -> Walk:
        return start_walk(params, own, pipeline.stages)

    known = jax.jit(jax.vmap(lambda own: walk_of(pipeline.params, own).recognition))(signals)

    def count(block, own, recognition):
        stages = {"recogniser": lambda _: recognition}
        sensors = walk_of(pipeline.params, own).sensors
        return modes.steps(Walk({"mode_peaks": block}, sensors, None, stages)).weight.sum()

    counts = jax.jit(jax.vmap(count, (None, 0, 0)))

    def error_pct(block: dict[str, float]) -> float:
        return 100 * float(abs(counts(block, signals, known) / true - 1).mean())

    block = {key: float(each.default) for key, each in modes.MODE_PEAKS.parameters.items()}
    print(f"The record's own numbers miss {error_pct(block):.1f}% of the steps.")
    block |= START
    for key, grid in [*GRIDS.items()] * 2:
        block = min((block | {key: value} for value in grid.round(3).tolist()), key=error_pct)
    show(f"mode_peaks:  # {error_pct(block):.1f}% of steps", block)
    return block


def true_moves(source: Source, recording: Recording) -> np.ndarray:
    """Each frame's move as north + i east, without a stride's sway; NaN in the truth's gaps."""
    truth, t_s = read_truth(source.path, recording.origin_s), frame_times_s(recording)
    known_s = truth["t_s"].to_numpy()
    place = np.interp(t_s, known_s, truth["y_m"].to_numpy() + 1j * truth["x_m"].to_numpy())
    gap_s = np.diff(known_s, prepend=-np.inf, append=np.inf)[np.searchsorted(known_s, t_s)]
    return np.gradient(np.convolve(np.where(gap_s < 0.6, place, np.nan), np.ones(5) / 5, "same"))


def show(title: str, block: dict[str, float]) -> None:
    print(title, *(f"  {key}: {value}" for key, value in block.items()), sep="\n", flush=True)


def seen(walk: Walk):
    halves = walk.steps.weight[:, None] * modes.length_terms(walk) / 2
    poses = jax.nn.one_hot(jnp.maximum(walk.recognition.pose, 0), len(MODE_POSES))
    # With every offset at a right angle, this is -1 where the stage mirrors it, and else 1.
    facing_rad = step_heading(walk.facing_rad, walk.valid)
    side = jnp.sign(walk.direction_rad - facing_rad)
    return poses[:, :, None] * halves[:, None], facing_rad + walk.heading.offset_rad, side


def observed(sources: Sequence[Source], pipeline: Pipeline) -> list:
    """For each source: itself, its recording, and the three parts of `seen`."""
    recordings = [read_recording(source.path) for source in sources]
    found = per_frame(seen, recordings, pipeline)
    return [(s, r, *parts) for s, r, parts in zip(sources, recordings, found, strict=True)]


def fit_lengths(corpus: Corpus, pipeline: Pipeline) -> None:
    """Each walk gives a row [pose, term] whose product with the constants should be 1."""
    calls = [source for source in training(corpus, "mocap") if source.info["pose"] == "call"]
    rows, weights, straight = [], [], []
    for source, recording, terms, *_ in observed(training(corpus, "lengths") + calls, pipeline):
        if source in calls:
            truth = read_truth(source.path, recording.origin_s)
            t_s = truth["t_s"].to_numpy()
            place = truth["x_m"].to_numpy() + 1j * truth["y_m"].to_numpy()
            chords = np.diff(np.interp(np.arange(t_s[0], t_s[-1], 2), t_s, place))
            own = [terms.sum(0) / abs(chords).sum()]
        else:
            own = [terms.sum(0) / float(source.info["distance_m"])]
            straight += own
        # The only calls are one person's slow circles. A held phone feels the same bounce of the
        # body, so held walks also stand in for calls at other paces.
        if source.info["pose"] == "hold":
            own.append(np.outer(np.array(MODE_POSES) == "call", own[0].sum(0)))
        rows += own
        weights += [CALL_WEIGHT if source in calls else 1] * len(own)
    constants = constants_of(np.array(rows, float), np.array(weights))
    keys = [f"{pose}_{term}" for pose in MODE_POSES for term in modes.LENGTH_TERMS]
    error_pct = 100 * abs((np.array(straight) * constants).sum((1, 2)) - 1).mean()
    block = dict(zip(keys, constants.ravel().round(4), strict=True))
    show(f"frequency_variance:  # {error_pct:.1f}% of distance in `lengths`", block)


def constants_of(rows: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """[pose, term], by a loss that is linear in errors above 5%."""

    def residuals(flat: np.ndarray) -> np.ndarray:
        constants = flat.reshape(rows.shape[1:])
        errors = (rows * constants).sum((1, 2)) - 1
        apart = (constants - constants.mean(0))[:, [0, 2]]
        return np.append(errors * np.sqrt(weights / np.hypot(errors, 0.05)), TIE * apart)

    start = np.tile([0.7, 0.01, 0.7], len(MODE_POSES))
    return least_squares(residuals, start, bounds=(0, np.inf)).x.reshape(rows.shape[1:])


def fit_offsets(corpus: Corpus, pipeline: Pipeline) -> None:
    """On the Nexus 5 trials, as the other phone's compass is far off."""
    sources = [source for source in training(corpus, "mocap") if "nexus5" in source.name]
    errors = {pose: [] for pose in MODE_POSES}
    for source, recording, _, facing_rad, side in observed(sources, pipeline):
        moves = true_moves(source, recording)
        true_rad = np.angle(moves) - np.radians(float(source.info["declination_deg"]))
        turned = np.exp(1j * side * (true_rad - facing_rad))
        errors[source.info["pose"]].append(turned[abs(moves) > 0.08])
    print("pose_offset:")
    for pose in MODE_POSES[1:]:
        each = [round(np.angle(part.sum(), deg=True)) for part in errors[pose]]
        offset_deg = np.angle(np.concatenate(errors[pose]).sum(), deg=True)
        print(f"  {pose}_offset_deg: {offset_deg:.0f}.0  # the trials on their own: {each}")


if __name__ == "__main__":
    corpus = argument_parser(__doc__).parse_args().corpus
    square = {f"pose_offset.{pose}_offset_deg": 90 for pose in MODE_POSES}
    pipeline = hp.load_pipeline("modes", {"stages.direction": "pose_offset", **square})
    with unless_absent("the step detector"):
        block = fit_detector(corpus, pipeline)
        pipeline = replace(pipeline, params=pipeline.params | {"mode_peaks": block})
    with unless_absent("the lengths"):
        fit_lengths(corpus, pipeline)
    with unless_absent("the offsets"):
        fit_offsets(corpus, pipeline)
