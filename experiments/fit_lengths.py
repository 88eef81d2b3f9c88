"""Fit each test person's 15 m walks of `lengths`, and score their 108 m walks.

python experiments/fit_lengths.py [PIPELINE]    (HAAPDR_SHARED holds corpus/ and score.py)
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import haapdr_jax as hp
from haapdr_jax.runtime import cpu


def distance_pct(shared: Path, results: Path, only: str) -> float:
    score = [sys.executable, shared / "score.py", shared / "corpus/lengths", results]
    return float(json.loads(subprocess.check_output([*score, "--only", only]))["distance_pct"])


def before_and_after(shared: Path, poses: str, name: str = "default") -> tuple[float, float]:
    """The long walks' error in these poses, a pattern, without a fit and with each person's own."""
    short, long = (
        hp.find_recordings(shared / "corpus/lengths", split="test", only=f"-{poses}-.*-{length}")
        for length in ("short", "long")
    )
    with tempfile.TemporaryDirectory() as scratch:
        before, after = Path(scratch, "before"), Path(scratch, "after")
        for person in dict.fromkeys(source.info["person"] for source in short):
            fit = hp.fit([source for source in short if source.info["person"] == person], name)
            for source in long:
                if source.info["person"] == person:
                    hp.write_track(hp.track(source.path, name), before / source.name)
                    hp.write_track(hp.track(source.path, fit.pipeline), after / source.name)
        only = f"{poses}-.*-long"
        return distance_pct(shared, before, only), distance_pct(shared, after, only)


def main(name: str) -> None:
    cpu.start(keep_programs=True)
    print("| Poses | `distance_pct` before | after |\n| --- | --- | --- |")
    for title, poses in (("In the hand", "hold"), ("All four", "[a-z]+")):
        before, after = before_and_after(Path(os.environ["HAAPDR_SHARED"]), poses, name)
        print(f"| {title} | {before:.2f} | {after:.2f} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1] if sys.argv[1:] else "default")
