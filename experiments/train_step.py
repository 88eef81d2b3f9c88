"""Train the shipped step network from scratch, on training splits alone.

python experiments/train_step.py [BATCHES]    (HAAPDR_SHARED holds corpus/)
"""

import os
import sys
from pathlib import Path

import jax

import haapdr_jax as hp
from haapdr_jax.models.step import first_weights
from haapdr_jax.models.weights import Trained
from haapdr_jax.training.step_examples import Example, examples_of, read_stepped, simulated_walks
from haapdr_jax.training.step_fit import fit

SHIPPED = Path(__file__).parents[1] / "haapdr_jax/models/shipped/step.npz"
BATCHES = 40_000
SIMULATED_WALKS = 40
# Each set's licence, and every how many recordings one is taken.
SETS = {
    "malls": ("MIT", 3),
    "museum": ("none stated", 1),
    "outdoor": ("none stated", 1),
    "lengths": ("none stated", 1),
    "steps": ("none stated", 1),
    "stairs": ("none stated", 2),
    "motionsense": ("MIT", 1),
}


def training_data() -> list[Example]:
    corpus = Path(os.environ["HAAPDR_SHARED"]) / "corpus"
    sources = [
        source
        for name, (_, every) in SETS.items()
        for source in hp.find_recordings([corpus / name], split="train")[::every]
    ]
    walks = [*read_stepped(sources)[0], *simulated_walks(SIMULATED_WALKS)]
    doubtful = sum(walk.unknown_s is not None for walk in walks)
    steps = sum(len(walk.steps_s) for walk in walks if walk.unknown_s is None)
    print(
        f"{len(sources)} recordings, {doubtful} with a count that disagrees; {steps} steps in all"
    )
    return examples_of(walks, hp.load_pipeline("plain", {"stages.attitude": "complementary"}))


def write_model(examples: list[Example], batches: int) -> None:
    weights = fit(examples, first_weights(jax.random.key(0)), batches, 0, sys.stderr.isatty())
    about = {
        "trained_on": {"sets": [*SETS, "simulated"], "split": "train", "batches": batches},
        "licences": {name: licence for name, (licence, _) in SETS.items()},
    }
    SHIPPED.write_bytes(Trained("step", weights, about).to_bytes())


if __name__ == "__main__":
    write_model(training_data(), int(sys.argv[1]) if sys.argv[1:] else BATCHES)
