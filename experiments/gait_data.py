"""What the gait network and its smoother learn from, and the folds that leave people out."""

import sys
import zlib
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import polars as pl
from corpus import Corpus

import haapdr_jax as hp
from haapdr_jax.models import weights
from haapdr_jax.training import motion
from haapdr_jax.training.features import per_frame
from haapdr_jax.training.motion.examples import Annotated

FOLDS = 5
FOLD_NETWORKS = Path(__file__).parents[1] / "results/folds"
# A set that names no people, or only one, is left out as a whole.
_WHOLE = {"malls": 0, "museum": 1, "arcore": 2, "stairs": 3, "mocap": 4}
# Each person of `paces` has a fold of their own.
_PACES = "g3", "h", "j", "l", "n"


@cache
def training_walks(corpus: Corpus, name: str) -> list[Annotated]:
    """The training split of a set."""
    walks = motion.read_annotated(corpus.sources([name], "train"))[0]
    return [_with_waving_labelled(walk) for walk in walks] if name == "museum" else walks


def fold_of(name: str, info: dict[str, str]) -> int | None:
    """The fold that leaves out this row of a set. A person in two sets is left out of both."""
    person = info.get("person", "")
    if name in _WHOLE or not person:
        return _WHOLE.get(name)
    if name == "paces":
        return _PACES.index(person)
    # The rider nanjing3 is the walker 3 of `outdoor`.
    person = person.removeprefix("nanjing") or person
    return (int(person) if person.isdigit() else zlib.crc32(person.encode())) % FOLDS


def default_without(fold: int | None) -> hp.Pipeline:
    """The default with the network that never saw this fold, or with the shipped one for None."""
    pipeline = hp.load_pipeline("default")
    if fold is None:
        return pipeline
    if not (file := FOLD_NETWORKS / f"{fold}.npz").is_file():
        sys.exit(f"{file} is missing. Run `python experiments/train_gait.py {fold}` first.")
    network = weights.load("gait", str(file)).weights
    return replace(pipeline, params=pipeline.params | {"gait_model": network})


def as_strangers(function: Callable[[hp.Walk], Any], name: str, walks: list[Annotated]) -> list:
    """What `per_frame` gives for each walk of a set, by a network that never saw its walker.

    Without a set's name, the shipped network reads them all.
    """
    folds, found = [fold_of(name, walk.info) if name else None for walk in walks], {}
    for fold in set(folds):
        places = [place for place, own in enumerate(folds) if own == fold]
        recordings = [walks[place].recording for place in places]
        found |= zip(places, per_frame(function, recordings, default_without(fold)), strict=True)
    return [found[place] for place in range(len(walks))]


def _with_waving_labelled(walk: Annotated) -> Annotated:
    """The museum's phones are waved and held still until shortly before the first mark."""
    span = {"start_s": [0.0], "end_s": [walk.truth["t_s"][0] - 12], "activity": ["staying"]}
    return walk._replace(labels=pl.DataFrame(span))
