"""Train the shipped door model, and print its figures on held-out training recordings.

python experiments/train_door.py [FILE]    (HAAPDR_SHARED holds corpus/)
"""

import os
import sys
from pathlib import Path

from haapdr_jax.io.discover import find_recordings
from haapdr_jax.pipeline.config import load_pipeline
from haapdr_jax.training.door import train

SHIPPED = Path(__file__).parents[1] / "haapdr_jax/models/shipped/door.npz"
LICENCES = {
    "malls": "MIT",
    "museum": "none stated",
    "outdoor": "none stated",
    "steps": "none stated",
    "stairs": "none stated",
    "motionsense": "MIT",
}


def main(file: Path) -> None:
    corpus = Path(os.environ["HAAPDR_SHARED"]) / "corpus"
    sources = find_recordings([corpus / name for name in LICENCES], split="train")
    model = train(sources, load_pipeline("plain"), seed=0, progress=sys.stderr.isatty())
    model.about["trained_on"]["sets"] = list(LICENCES)
    model.about["licences"] = LICENCES
    file.write_bytes(model.to_bytes())
    print(model.about["trained_on"])
    for name, value in model.about["figures"].items():
        print(f"{name:36}{value:8}")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else SHIPPED)
