"""Train the shipped ConvLSTM, and print its figures on held-out training recordings.

python experiments/train_convlstm.py [FILE]    (HAAPDR_SHARED holds corpus/)
"""

import os
import sys
from dataclasses import replace
from pathlib import Path

from haapdr_jax.io.discover import Source, find_recordings
from haapdr_jax.pipeline.config import load_pipeline
from haapdr_jax.training.convlstm import train

SHIPPED = Path(__file__).parents[1] / "haapdr_jax/models/shipped/convlstm.npz"
LICENCES = {
    "stairs": "none stated",
    "motionsense": "MIT",
    "malls": "MIT",
    "museum": "none stated",
    "outdoor": "none stated",
    "steps": "none stated",
    "mocap": "CeCILL 2.1",
}


def labelled(name: str, split: str) -> list[Source]:
    """Those without an activity count as `level`, which training settles by the motion."""
    return [
        replace(source, info=source.info | {"activity": source.info.get("activity") or "level"})
        for source in find_recordings(
            Path(os.environ["HAAPDR_SHARED"], "corpus", name), split=split
        )
    ]


def main(file: Path) -> None:
    sources = [source for name in LICENCES for source in labelled(name, "train")]
    model = train(sources, load_pipeline("plain"), progress=sys.stderr.isatty())
    model.about["trained_on"]["sets"] = list(LICENCES)
    model.about["licences"] = LICENCES
    file.write_bytes(model.to_bytes())
    print(model.about["trained_on"])
    for name, value in model.about["figures"].items():
        print(f"{name:44}{value:8}")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else SHIPPED)
