"""The walking direction of `pipeline=pocket` on real pocket walks: the tables of its page.

    python experiments/zhao_directions.py [--corpus FOLDER] [--gains]

`--gains` prints instead the search on training walks that chose the magnetometer's gain.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np
from corpus import Corpus, argument_parser, unless_absent
from tables import header, row

import haapdr_jax as hp
from haapdr_jax.io.annotations.tables import read_truth
from haapdr_jax.io.sets.discover import Source
from haapdr_jax.runtime import cpu

# The start's heading is the bearing of the first true position that is so far from the start.
START_M = 2.0
# A set, a pattern for its ids, and whether the start's heading is given.
TEST = {
    "`mocap`, Nexus 5": ("mocap", "nexus5.*pocket", False),
    "`vicon`": ("vicon", "pocket", False),
    "`vicon`, start heading given": ("vicon", "pocket", True),
    "`offices`": ("offices", "floor1-pocket", False),
    "`outdoor`": ("outdoor", "pocket", False),
}
TRAIN = ("mocap", "nexus5.*pocket"), ("mocap", "iphone5.*pocket"), ("outdoor", "pocket")
VARIANTS = {
    "`pocket`": {},
    "`gated.field_weight=1`": {"gated.field_weight": 1.0},
    "`standing.turn_deg=180`": {"standing.turn_deg": 180.0},
    "`standing.least_s=1000`": {"standing.least_s": 1000.0},
    "`stages.heading=compass`": {"stages.heading": "compass"},
}
COMPARED = "position_m", "position_pct", "attitude_deg/clean", "attitude_deg/disturbed"


def start_heading_deg(source: Source, after_m: float = START_M) -> float:
    """The first walking direction, from the truth."""
    x_m, y_m = read_truth(source.path).select("x_m", "y_m").to_numpy().T
    east_m, north_m = x_m - x_m[0], y_m - y_m[0]
    there = np.argmax(np.hypot(east_m, north_m) > after_m)
    return float(np.degrees(np.arctan2(east_m[there], north_m[there])))


read = cache(hp.read_recording)


def direction_deg(
    sources: Sequence[Source], overrides: dict, told: bool = False, after_m: float = START_M
) -> float:
    recordings = [read(source.path) for source in sources]
    if told:
        starts = ({"heading_deg": start_heading_deg(source, after_m)} for source in sources)
        recordings = [hp.tell(r, start=start) for r, start in zip(recordings, starts, strict=True)]
    tracks = hp.track(recordings, hp.load_pipeline("pocket", overrides))
    return hp.score(sources, tracks, align="north").figures["direction_deg"]


def directions(corpus: Corpus) -> None:
    header("direction_deg on the test walks", "Pocket walks", *VARIANTS)
    for label, (name, only, told) in TEST.items():
        with unless_absent(label):
            sources = corpus.sources([name], "test", only)
            row(label, *(f"{direction_deg(sources, each, told):.1f}" for each in VARIANTS.values()))
    with unless_absent("the comparison with `plain`"):
        sources = corpus.sources(["mocap"], "test", "nexus5.*pocket")
        header("`mocap`, Nexus 5", "Pipeline", *COMPARED)
        for name in ("pocket", "plain"):
            figures = hp.score(sources, hp.track(sources, name, attitude=True)).figures
            row(name, *(f"{figures[figure]:.2f}" for figure in COMPARED))
        header("`mocap`, Nexus 5, by trial", "Trial", "direction_deg")
        for source in sources:
            row(source.name, f"{direction_deg([source], {}):.1f}")
    with unless_absent("other start headings"):
        sources = corpus.sources(["vicon"], "test", "pocket")
        header("`vicon`, by how the start heading is taken", "Over the first, m", "direction_deg")
        for after_m in (0.5, 1.0, 2.0, 3.0):
            row(after_m, f"{direction_deg(sources, {}, True, after_m):.1f}")


def gains(corpus: Corpus) -> None:
    groups = [corpus.sources([name], "train", only) for name, only in TRAIN]
    header("direction_deg on the training walks", "beta", "field_weight", *map(" ".join, TRAIN))
    for beta in (0.005, 0.03, 0.06):
        for weight in (1.0, 0.5, 0.2, 0.1, 0.05, 0.02):
            numbers = {"gated.beta": beta, "gated.field_weight": weight}
            row(beta, weight, *(f"{direction_deg(group, numbers):.1f}" for group in groups))


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--gains", action="store_true", help="search on the training walks")
    given = parser.parse_args()
    cpu.start(keep_programs=True)
    with unless_absent("the search"):
        (gains if given.gains else directions)(given.corpus)


if __name__ == "__main__":
    main()
