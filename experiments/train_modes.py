"""Train the shipped modes model, and print its figures on held-out training recordings.

python experiments/train_modes.py [FILE]    (HAAPDR_SHARED holds corpus/)
"""

import os
import sys
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

from haapdr_jax.io.discover import Source, find_recordings
from haapdr_jax.pipeline.config import load_pipeline
from haapdr_jax.pipeline.mode_features import MODE_POSES, STATES
from haapdr_jax.training.modes import train

SHIPPED = Path(__file__).parents[1] / "haapdr_jax/models/shipped/modes.npz"
LICENCES = {
    "mocap": "CeCILL 2.1",
    "motionsense": "MIT",
    "stairs": "none stated",
    "steps": "none stated",
    "outdoor": "none stated",
    "malls": "MIT",
    "lengths": "none stated",
}
# Of each set in each mode. Under 196 recordings in all compile one shape.
MOST_RECORDINGS = 12


def in_modes(split: str, most: int = MOST_RECORDINGS) -> list[Source]:
    """An even subsample. Those without an activity are `level`, which training settles."""
    groups = defaultdict(list)
    for name in LICENCES:
        for source in find_recordings(
            Path(os.environ["HAAPDR_SHARED"], "corpus", name), split=split
        ):
            activity, pose = source.info.get("activity") or "level", source.info["pose"]
            if activity in (*STATES, "level") and pose in MODE_POSES:
                labelled = replace(source, info=source.info | {"activity": activity})
                groups[name, activity, pose].append(labelled)
    return [
        group[place * len(group) // count]
        for group in groups.values()
        for count in [min(len(group), most)]
        for place in range(count)
    ]


def main(file: Path) -> None:
    model = train(in_modes("train"), load_pipeline("plain"), simulated=False)
    model.about["trained_on"]["sets"] = list(LICENCES)
    model.about["licences"] = LICENCES
    file.write_bytes(model.to_bytes())
    print(model.about["trained_on"], len(model.weights["svm.vectors"]), "support vectors")
    for name, value in model.about["figures"].items():
        print(f"{name:28}{value:8}")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else SHIPPED)
