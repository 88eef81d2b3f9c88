"""The default on people whom its network has not seen: the training splits, fold by fold.

python experiments/left_out.py    (after train_gait.py; HAAPDR_SHARED holds corpus/)

Each recording is tracked with the network that left out its walker, or its whole set. The
numbers of the smoother and the heading solver were fitted to all of these recordings.
"""

import numpy as np
from gait_data import default_without, fold_of
from shipping import in_corpus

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


def main() -> None:
    pipelines = {}
    print("| Set | Figure | Left out |\n| --- | --- | --- |")
    for name, only, figures in ROWS:
        sources, tracks = [s for s in in_corpus([name], "train") if only in s.name], []
        for source in sources:
            if (fold := fold_of(name, source.info)) not in pipelines:
                pipelines[fold] = default_without(fold)
            tracks.append(hp.track(source.path, pipelines[fold]))
        found = hp.score(sources, tracks).figures | {"% in a vehicle": vehicle_pct(tracks)}
        for figure in (*figures, "% in a vehicle"):
            print(f"| `{name}` {only} | `{figure}` | {found[figure]:.2f} |", flush=True)


if __name__ == "__main__":
    main()
