"""`pocket`, `modes` and `default` side by side per pose, on real test walks."""

from collections.abc import Iterator
from functools import cache

import numpy as np
import polars as pl
from corpus import Corpus, argument_parser, unless_absent
from tables import header, row

import haapdr_jax as hp
from haapdr_jax.io.annotations.tables import read_truth

USUAL_CORPUS = argument_parser(None).get_default("corpus")
PIPELINES = "pocket", "modes", "default"
# A walk is level if its true heights span less than this.
LEVEL_M = 1.0
# The set, a pattern for its ids, and the figure.
ROWS = [
    ("steps", "", "steps_pct"),
    ("mocap", "nexus5", "direction_deg"),
    ("outdoor", "", "direction_deg"),
    ("outdoor", "", "position_pct"),
    ("mocap", "nexus5", "path_pct"),
    ("outdoor", "", "path_pct"),
    ("mocap", "nexus5", "pose_pct"),
]


def tracked(corpus_set: str, only: str, pipeline: str, corpus: Corpus = USUAL_CORPUS) -> list:
    return _tracked(corpus_set, only, pipeline, corpus)


@cache
def _tracked(corpus_set: str, only: str, pipeline: str, corpus: Corpus) -> list:
    sources = corpus.sources([corpus_set], "test", only or None)
    return list(zip(sources, hp.track([source.path for source in sources], pipeline), strict=True))


def figure_of(pairs: list, figure: str) -> float:
    return hp.score(*zip(*pairs, strict=True)).figures.get(figure, np.nan)


def escalators(corpus: Corpus = USUAL_CORPUS) -> Iterator[tuple[str, float, float]]:
    """Seconds that the default reports on an escalator, and seconds of climbing in the truth."""
    for source, track in tracked("advio", "", "default", corpus):
        ridden = track.segments.filter(pl.col("activity").str.starts_with("escalator"))
        truth = read_truth(source.path)
        z_m = np.interp(np.arange(0, truth["t_s"].max()), truth["t_s"], truth["z_m"])
        climbing_s = (abs(z_m[4:] - z_m[:-4]) > 0.6).sum()
        yield source.info["contains"], (ridden["end_s"] - ridden["start_s"]).sum(), climbing_s


def poses(corpus: Corpus) -> None:
    if not (present := corpus.present([name for name, *_ in ROWS], "rows of the poses")):
        return
    header("Scores by pose", "Set", "Figure", "Pose", *(f"`{name}`" for name in PIPELINES))
    for corpus_set, only, figure in (each for each in ROWS if each[0] in present):
        results = [tracked(corpus_set, only, name, corpus) for name in PIPELINES]
        for pose in sorted({source.info["pose"] for source, _ in results[0]}):
            chosen = ([pair for pair in each if pair[0].info["pose"] == pose] for each in results)
            cells = (f"{figure_of(pairs, figure):.1f}".replace("nan", "") for pairs in chosen)
            row(f"`{corpus_set}`", f"`{figure}`", pose, *cells)


def rides(corpus: Corpus) -> None:
    walks = list(escalators(corpus))
    found_s, climbing_s = np.sum([walk[1:] for walk in walks if walk[0] == "escalator"], 0)
    false_s = sum(walk[1] for walk in walks if walk[0] != "escalator")
    print(f"\nadvio: {found_s:.0f} s on escalators of {climbing_s:.0f} s of riding,")
    print(f"and {false_s:.0f} s in the other walks.")


def false_floors(corpus: Corpus) -> None:
    tracks = [
        track
        for source, track in tracked("advio", "", "default", corpus)
        if np.ptp(read_truth(source.path)["z_m"].drop_nulls().to_numpy()) < LEVEL_M
    ]
    wrong = sum(track.table["floor"].n_unique() > 1 for track in tracks)
    print(f"{wrong} of its {len(tracks)} level walks get a false floor.")


if __name__ == "__main__":
    given = argument_parser(__doc__).parse_args()
    poses(given.corpus)
    with unless_absent("the escalators and floors"):
        rides(given.corpus)
        false_floors(given.corpus)
