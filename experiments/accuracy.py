"""The table of docs/reference/accuracy.md: pipelines on the test splits, by the independent scorer.

python experiments/accuracy.py [PIPELINE...]    (HAAPDR_SHARED holds corpus/ and score.py)
"""

import json
import os
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path

CIRCLE = "position_m", "within_95_pct", "radius_95_m"
# Set, pattern for the ids, and figures.
ROWS = [
    ("vicon", "", ["position_pct", "direction_deg/bag", *CIRCLE]),
    ("offices", "", ["position_pct", "path_pct", *CIRCLE]),
    ("arcore", "", ["position_pct", "direction_deg", *CIRCLE]),
    ("advio", "", ["position_pct", "height_m", *CIRCLE]),
    ("outdoor", "", ["position_pct", *CIRCLE]),
    ("streets", "walk", ["position_pct", *CIRCLE]),
    ("streets", "run", ["position_pct", *CIRCLE]),
    ("malls", "", ["leg_m", "doors_per_hour", *CIRCLE]),
    ("museum", "", ["floor_pct", *CIRCLE]),
    ("campus", "", ["floor_pct", *CIRCLE]),
    ("lengths", "", ["distance_pct"]),
    ("rides", "", ["ride_steps_per_min", "ride_m_per_min"]),
    ("steps", "", ["steps_pct"]),
    ("oxford", "", ["steps_pct"]),
    ("mocap", "nexus5", ["attitude_deg/clean", "attitude_deg/disturbed", "direction_deg", *CIRCLE]),
    ("mocap", "nexus5", [f"direction_deg/{pose}" for pose in ("hold", "call", "swing", "pocket")]),
    ("mocap", "", ["pose_pct"]),
    ("joined", "poses", ["pose_pct"]),
    ("joined", "hand", ["activity_pct"]),
    (
        "joined",
        "hand",
        [f"activity/{by}_{way}" for by in ("lift", "stairs") for way in ("up", "down")],
    ),
    ("joined", "pocket", ["activity_pct"]),
]


@cache
def scored(corpus_set: str, only: str, *keys: str) -> dict[str, float]:
    """What the scorer says of `haapdr track` with these keys on a set's test split."""
    shared = Path(os.environ["HAAPDR_SHARED"])
    folder = shared / "corpus" / corpus_set
    with tempfile.TemporaryDirectory() as out:
        track = [sys.executable, "-m", "haapdr_jax", "track", folder, "split=test", f"out={out}"]
        chosen = [f"only={only}"] * bool(only) + ["save_attitude=true"] * (corpus_set == "mocap")
        subprocess.run([*track, *chosen, *keys], check=True, stdout=subprocess.DEVNULL)
        score = [sys.executable, shared / "score.py", folder, out, "--only", only]
        return json.loads(subprocess.check_output(score))


def main(pipelines: list[str]) -> None:
    print("| Set | Figure |", " | ".join(f"`{name}`" for name in pipelines), "|")
    print("| --- " * (len(pipelines) + 2) + "|")
    for corpus_set, only, figures in ROWS:
        results = [scored(corpus_set, only, f"pipeline={name}") for name in pipelines]
        for figure in figures:
            cells = " | ".join(str(result.get(figure, "")) for result in results)
            print(
                f"| `{corpus_set}` {only} | `{figure}` | {cells} |".replace("  ", " "), flush=True
            )


if __name__ == "__main__":
    main(sys.argv[1:] or ["default", "plain"])
