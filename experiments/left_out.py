"""The default on people whom its network has not seen: the training splits, fold by fold.

Each recording is tracked with the network that left out its walker, or its whole set. The
numbers of the smoother and the heading solver were fitted to all of these recordings. Run
train_gait.py first.
"""

import numpy as np
from corpus import Corpus, argument_parser
from gait_data import default_without, fold_of
from tables import header, row

import haapdr_jax as hp

# Set, pattern for the ids, and figures.
ROWS = [
    ("paces", "walk", ("distance_pct",)),
    ("paces", "run", ("distance_pct",)),
    ("lengths", "", ("distance_pct",)),
    ("outdoor", "", ("position_pct", "direction_deg")),
    ("streets", "", ("position_pct",)),
    ("arcore", "", ("position_pct", "direction_deg")),
    ("mocap", "nexus5", ("direction_deg", "pose_pct")),
    ("malls", "", ("position_m",)),
    ("museum", "", ("position_m",)),
    ("steps", "", ("steps_pct",)),
    ("motionsense", "", ("activity_pct",)),
    ("stairs", "", ("activity_pct",)),
    ("rides", "", ("ride_steps_per_min", "ride_m_per_min")),
]


def vehicle_pct(tracks: list[hp.Track]) -> float:
    rides = [track.segments.filter(activity="vehicle") for track in tracks]
    riding_s = sum((ride["end_s"] - ride["start_s"]).sum() for ride in rides)
    return 100 * riding_s / np.sum([track.summary["duration_s"] for track in tracks])


def main(corpus: Corpus) -> None:
    pipelines, present = {}, corpus.present((name for name, *_ in ROWS), "some rows")
    header("Training splits", "Set", "Figure", "Left out")
    for name, only, figures in ROWS:
        if name not in present:
            continue
        sources, tracks = corpus.sources([name], "train", only or None), []
        for source in sources:
            if (fold := fold_of(name, source.info)) not in pipelines:
                pipelines[fold] = default_without(fold)
            tracks.append(hp.track(source.path, pipelines[fold]))
        found = hp.score(sources, tracks).figures | {"% in a vehicle": vehicle_pct(tracks)}
        for figure in (*figures, "% in a vehicle"):
            row(f"`{name}` {only}".strip(), f"`{figure}`", f"{found[figure]:.2f}")


if __name__ == "__main__":
    main(argument_parser(__doc__).parse_args().corpus)
