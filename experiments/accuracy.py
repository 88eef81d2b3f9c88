"""The table of docs/accuracy.md: pipelines on the test splits, by the independent scorer.

python experiments/accuracy.py [PIPELINE...]    (HAAPDR_SHARED holds corpus/ and score.py)
"""

import json
import os
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path

# Set, pattern for the ids, and figures.
ROWS = [
    ("malls", "", ["position_m", "leg_m"]),
    ("museum", "", ["position_m", "floor_pct"]),
    ("campus", "", ["position_m"]),
    ("advio", "", ["position_pct", "height_m"]),
    ("steps", "", ["steps_pct"]),
    ("oxford", "", ["steps_pct"]),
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
    main(sys.argv[1:] or ["plain"])
