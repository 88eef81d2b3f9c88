"""What the scripts that train the shipped models share."""

import os
import sys
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from haapdr_jax.io.sets.discover import Source, find_recordings
from haapdr_jax.models.weights import Trained, Weights
from haapdr_jax.pipeline.loading import load_pipeline

SHIPPED = Path(__file__).parents[1] / "haapdr_jax/models/shipped"
PROGRESS = sys.stderr.isatty()
_LICENCES = {
    "arcore": "none stated",
    "lengths": "none stated",
    "malls": "MIT",
    "mocap": "CeCILL 2.1",
    "motionsense": "MIT",
    "museum": "none stated",
    "outdoor": "none stated",
    "paces": "MIT in part, and otherwise none stated",
    "rides": "none stated",
    "stairs": "none stated",
    "steps": "none stated",
    "streets": "none stated",
}


def licences(sets: Iterable[str]) -> dict[str, str]:
    return {name: _LICENCES[name] for name in sets}


def in_corpus(sets: Iterable[str], split: str) -> list[Source]:
    corpus = Path(os.environ["HAAPDR_SHARED"], "corpus")
    return find_recordings([corpus / name for name in sets], split=split)


def with_activity(source: Source) -> Source:
    """One without an activity counts as `level`, which training settles by the motion."""
    return replace(source, info=source.info | {"activity": source.info.get("activity") or "level"})


def retrain(
    train: Callable[..., Trained], sources: Sequence[Source], sets: Iterable[str], **keys: bool
) -> None:
    """Train, and print the figures. The file is the command line's, or else the shipped one."""
    model = train(sources, load_pipeline("plain"), progress=PROGRESS, **keys)
    model.about["licences"] = licences(sets)
    model.about["trained_on"]["sets"] = list(model.about["licences"])
    file = Path(sys.argv[1]) if sys.argv[1:] else SHIPPED / f"{model.name}.npz"
    file.write_bytes(model.to_bytes())
    print(model.about["trained_on"])
    if "svm.vectors" in model.weights:
        print(len(model.weights["svm.vectors"]), "support vectors")
    for name, value in model.about["figures"].items():
        print(f"{name:44}{value:8}")


def ship(name: str, weights: Weights, sets: Iterable[str], **length: int) -> None:
    """Write over the shipped network one that learnt from these sets and from simulated walks."""
    trained_on = {"sets": [*sets, "simulated"], "split": "train", **length}
    about = {"trained_on": trained_on, "licences": licences(sets)}
    (SHIPPED / f"{name}.npz").write_bytes(Trained(name, weights, about).to_bytes())
