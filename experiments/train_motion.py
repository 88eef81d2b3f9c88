"""Train the shipped motion network from scratch, on every training split.

python experiments/train_motion.py [STEPS]    (HAAPDR_SHARED holds corpus/)
"""

import os
import sys
from pathlib import Path

import polars as pl

import haapdr_jax as hp
from haapdr_jax.models.weights import Trained
from haapdr_jax.training import motion
from haapdr_jax.training.motion_descent import descend
from haapdr_jax.training.motion_examples import Annotated, without_gyroscope

SHIPPED = Path(__file__).parents[1] / "haapdr_jax/models/shipped/motion.npz"
STEPS = 16_000
# Each set's licence, how much more often it is drawn than the root of its size says, and every how
# many recordings one is also given without its gyroscope.
SETS = {
    "malls": ("MIT", 4, 4),
    "museum": ("none stated", 2.5, 4),
    "mocap": ("CeCILL 2.1", 1, 1),
    "outdoor": ("none stated", 1, 4),
    "lengths": ("none stated", 1, 1),
    "steps": ("none stated", 1.2, 1),
    "stairs": ("none stated", 0.7, 4),
    "motionsense": ("MIT", 0.7, 4),
}


def training_data() -> tuple[list[Annotated], dict[str, float]]:
    corpus = Path(os.environ["HAAPDR_SHARED"]) / "corpus"
    annotated, shares = [*motion.simulated_walks(160)], {motion.SIMULATED: 1.5}
    for name, (_, share, every) in SETS.items():
        walks = motion.read_annotated(hp.find_recordings([corpus / name], split="train"))[0]
        if name == "museum":
            walks = [with_waving_labelled(walk) for walk in walks]
        bare = [without_gyroscope(w) for w in walks[::every] if w.recording.gyr is not None]
        annotated += walks + bare
        shares |= {w.group: share for w in walks} | {w.group: 0.4 * share for w in bare}
    return annotated, shares


def with_waving_labelled(walk: Annotated) -> Annotated:
    """The museum's phones are waved and held still until shortly before the first mark."""
    span = {"start_s": [0.0], "end_s": [walk.truth["t_s"][0] - 12], "activity": ["staying"]}
    return walk._replace(labels=pl.DataFrame(span))


def main(steps: int = STEPS) -> None:
    annotated, shares = training_data()
    about = {
        "trained_on": {"sets": [*SETS, motion.SIMULATED], "split": "train", "steps": steps},
        "licences": {name: licence for name, (licence, *_) in SETS.items()},
    }
    weights = descend(
        motion.examples_of(annotated),
        [each.group for each in annotated],
        steps=steps,
        seed=0,
        progress=sys.stderr.isatty(),
        shares=shares,
    )
    SHIPPED.write_bytes(Trained("motion", weights, about).to_bytes())


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
