"""The manual's tables of `pipeline=modes`, beside the figures of Wang 2018."""

import sys
from collections.abc import Mapping

import jax
import numpy as np
from corpus import Corpus, argument_parser, unless_absent
from tables import header, row
from train_modes import SETS, in_modes

import haapdr_jax as hp
from haapdr_jax.models.weights import PUBLISHED, part_of, shipped
from haapdr_jax.pipeline.mode_features import MODE_POSES, STATES
from haapdr_jax.runtime import cpu
from haapdr_jax.training.features import joined
from haapdr_jax.training.modes import figures
from haapdr_jax.training.modes.examples import Both, examples_of, read_posed
from haapdr_jax.training.modes.learning import fit

# The diagonal of the paper's table 3.
PAPER_MODES_PCT = {
    "walk": (95.2, 92.8, 96.8, 93.2),
    "run": (90.7, 89.3, 95.7, 92.1),
    "stairs_up": (93.8, 93.8, 95.0, 88.1),
    "stairs_down": (90.0, 87.5, 94.4, 90.6),
}
RECOGNISERS = "modes", "modes_published"
TAUGHT_SHARE, SPLITS = 0.6, 5
AS_PUBLISHED = {f"principal_axes.{key}": 0 for key in ("levelled", "any_side", "time_s")}
WITH_PUBLISHED_RECOGNISER = {"stages.recogniser": "modes_published"}
POCKETS = ("mocap", "nexus5.*pocket"), ("outdoor", "pocket"), ("vicon", "pocket")


def scored(corpus: Corpus, name: str, only: str, overrides: Mapping) -> dict[str, float]:
    sources = corpus.sources([name], "test", only or None)
    return hp.score(sources, hp.track(sources, hp.load_pipeline("modes", overrides))).figures


def windows(corpus: Corpus, split: str, **most: int) -> list[Both]:
    """The labelled windows of each set."""
    corpus.require(SETS)
    walks = ([read_posed(s) for s in in_modes(corpus, name, split, **most)] for name in SETS)
    return [joined(examples_of(own, hp.load_pipeline("plain"))) for own in walks]


def among_the_same_people(corpus: Corpus) -> list[dict[str, float]]:
    """For each recogniser, the mean figures of learning from 60% of the training windows."""
    sets, found = windows(corpus, "train"), []
    for kind, examples in enumerate(joined(sets)):
        origin = np.repeat(np.arange(len(sets)), [len(own[kind].state) for own in sets])
        trials = []
        for rng in map(np.random.default_rng, range(SPLITS)):
            taught = rng.random(len(origin)) < TAUGHT_SHARE
            seen, unseen = (
                jax.tree.map(lambda column, rows=rows: column[rows], examples)
                for rows in (taught, ~taught)
            )
            trials.append(figures(unseen, fit(seen, origin[taught], rng, published=bool(kind))))
        found.append({key: np.mean([each[key] for each in trials]).round(1) for key in trials[0]})
    return found


def on_other_people(corpus: Corpus) -> list[dict[str, float]]:
    """For each recogniser, the figures of its shipped weights on the test splits."""
    own, published = joined(windows(corpus, "test", most=sys.maxsize))
    weights = shipped("modes").weights
    return [figures(own, weights), figures(published, part_of(weights, PUBLISHED))]


def recognisers(corpus: Corpus) -> None:
    same, other = among_the_same_people(corpus), on_other_people(corpus)
    header("Windows that are right, %", "Recogniser", "People", "Mode", "Activity", "Pose")
    for kind, name in enumerate(RECOGNISERS):
        for people, found in (("the same", same[kind]), ("held out", other[kind])):
            row(f"`{name}`", people, *(found[f"{part}_pct"] for part in ("mode", "state", "pose")))
    row("The paper", "the same", 92.4, 95.3, 95.6)
    title = "`modes` on the same people / on people held out (the paper)"
    header(title, "Activity", *(f"`{pose}`" for pose in MODE_POSES))
    for state in STATES:
        keys = [f"{state}_{pose}_pct" for pose in MODE_POSES]
        ours = [
            f"{same[0][key]} / {other[0][key]}" if key in same[0] else "no data" for key in keys
        ]
        row(f"`{state}`", *map("{} ({})".format, ours, PAPER_MODES_PCT[state]))


def calibrated_pct(corpus: Corpus, taught: str, tested: str) -> tuple[float, float]:
    """`distance_pct` of some walks, before and after a fit to other walks of the same person."""
    known, sources = (corpus.sources(["lengths"], "test", only) for only in (taught, tested))
    fits = {
        person: hp.fit([source for source in known if source.info["person"] == person], "modes")
        for person in dict.fromkeys(source.info["person"] for source in sources)
    }
    after = [hp.track(source.path, fits[source.info["person"]].pipeline) for source in sources]
    before = [hp.track(source.path, "modes") for source in sources]
    return tuple(hp.score(sources, tracks).figures["distance_pct"] for tracks in (before, after))


def calibration(corpus: Corpus) -> None:
    corpus.require(["lengths"])
    header("`distance_pct` on `lengths`", "Fitted to", "Scored on", "Before", "After")
    for taught, tested, *titles in [
        ("short", "long", "12 walks of 15 m", "12 walks of 108 m"),
        ("long", "short", "12 walks of 108 m", "12 walks of 15 m"),
        ("hold-normal-long", "^(?!.*hold-normal-long)", "1 held walk of 108 m", "the other 23"),
    ]:
        row(*titles, *(f"{pct:.1f}" for pct in calibrated_pct(corpus, taught, tested)))


def pockets(corpus: Corpus) -> None:
    present = corpus.present([name for name, _ in POCKETS], "a column of the pockets' directions")
    columns = [(name, only) for name, only in POCKETS if name in present]
    if not columns:
        return
    header("`direction_deg` in a pocket", "Method", *(f"`{name}`" for name in present))
    for title, overrides in {
        "`pose_offset`": {"stages.direction": "pose_offset"},
        "`pca` as published": AS_PUBLISHED | {"stages.direction": "pca"},
        "`pca_ga` as published": AS_PUBLISHED,
        "with `levelled`": AS_PUBLISHED | {"principal_axes.levelled": True},
        "and `any_side`": {"principal_axes.time_s": 0},
        "and `time_s=5`: `pipeline=modes`": {},
        "`pca` with all three": {"stages.direction": "pca"},
    }.items():
        row(title, *(f"{scored(corpus, *c, overrides)['direction_deg']:.1f}" for c in columns))


def headings(corpus: Corpus) -> None:
    corpus.require(["mocap"])
    poses = [f"`{pose}`" for pose in MODE_POSES]
    header("`direction_deg` on `mocap`, Nexus 5", "Direction", "Compass", *poses, "All")
    for time_s in (0.5, 20):
        for direction in ("pca_ga", "pca", "pose_offset"):
            overrides = {"stages.direction": direction, "compass.time_s": time_s}
            found = scored(corpus, "mocap", "nexus5", overrides)
            keys = *(f"direction_deg/{pose}" for pose in MODE_POSES), "direction_deg"
            row(f"`{direction}`", f"{time_s} s", *(f"{found[key]:.1f}" for key in keys))


def tracks(corpus: Corpus) -> None:
    rows = [
        ("steps", "", "steps_pct"),
        ("lengths", "", "distance_pct"),
        ("mocap", "nexus5", "path_pct"),
        ("offices", "hold", "position_pct"),
        ("offices", "pocket", "position_pct"),
        ("outdoor", "", "position_pct"),
    ]
    if not (present := corpus.present([name for name, *_ in rows], "rows of the tracks' errors")):
        return
    header("Whole tracks", "Set", "Score", *(f"`{name}`" for name in RECOGNISERS))
    for name, only, figure in rows:
        if name in present:
            found = (scored(corpus, name, only, each) for each in ({}, WITH_PUBLISHED_RECOGNISER))
            row(f"`{name}` {only}".strip(), f"`{figure}`", *(f"{f[figure]:.1f}" for f in found))


PARTS = {part.__name__: part for part in (recognisers, calibration, pockets, headings, tracks)}

if __name__ == "__main__":
    parser = argument_parser(__doc__)
    parser.add_argument("part", nargs="?", choices=PARTS, help="by default, all of them")
    given = parser.parse_args()
    cpu.start(keep_programs=True)
    for name in [given.part] if given.part else PARTS:
        with unless_absent(f"the {name}"):
            PARTS[name](given.corpus)
