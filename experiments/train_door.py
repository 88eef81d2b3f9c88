"""Train the shipped door model, and print its figures on held-out training recordings.

python experiments/train_door.py [FILE]    (HAAPDR_SHARED holds corpus/)
"""

import sys

from shipping import in_corpus, ship

from haapdr_jax.pipeline.config import load_pipeline
from haapdr_jax.training.door import train

SETS = "malls", "museum", "outdoor", "steps", "stairs", "motionsense"


if __name__ == "__main__":
    sources = in_corpus(SETS, "train")
    ship(train(sources, load_pipeline("plain"), progress=sys.stderr.isatty()), SETS)
