"""What the scripts that train the shipped models share."""

import sys
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from corpus import Corpus, argument_parser, unless_absent

from haapdr_jax.io.sets.discover import Source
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


def with_activity(source: Source) -> Source:
    """One without an activity counts as `level`, which training settles by the motion."""
    return replace(source, info=source.info | {"activity": source.info.get("activity") or "level"})


def retrain(
    description: str | None,
    train: Callable[..., Trained],
    chosen: Callable[[Corpus, str], list[Source]],
    sets: Sequence[str],
    **keys: bool,
) -> None:
    """A script that trains on what `chosen` takes from each set, and prints the figures."""
    parser = argument_parser(description)
    parser.add_argument(
        "file",
        nargs="?",
        type=Path,
        help="where to write a model of the sets that are there; without it, the shipped model "
        "is replaced, which needs every set",
    )
    given = parser.parse_args()
    if given.file:
        sets = given.corpus.present(sets, "a part of the training data")
    with unless_absent("the training, as the shipped model needs every set"):
        given.corpus.require(sets)
        if sets:
            sources = [source for name in sets for source in chosen(given.corpus, name)]
            model = train(sources, load_pipeline("plain"), progress=PROGRESS, **keys)
            _keep(model, sets, given.file or SHIPPED / f"{model.name}.npz")


def _keep(model: Trained, sets: Sequence[str], file: Path) -> None:
    model.about["licences"] = licences(sets)
    model.about["trained_on"]["sets"] = list(sets)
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
