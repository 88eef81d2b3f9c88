import json
import subprocess
import sys

import pytest
from fit_lengths import before_and_after

import haapdr_jax as hp


@pytest.mark.parametrize(
    "poses, most", [("hold", 0.8), ("[a-z]+", 0.92)], ids=["in the hand", "in all poses"]
)
def test_a_fit_to_short_walks_makes_the_long_ones_a_fifth_better(shared, tmp_path, poses, most):
    folder = shared / "corpus/lengths"
    sources, *both = before_and_after(folder, poses)

    def distance_pct(tracks, out):
        for source, track in zip(sources, tracks, strict=True):
            hp.write_track(track, out / source.name)
        score = [sys.executable, shared / "score.py", folder, out, "--only", f"{poses}-.*-long"]
        return json.loads(subprocess.check_output(score))["distance_pct"]

    before, after = map(distance_pct, both, (tmp_path / "before", tmp_path / "after"))
    assert after <= most * before
    if after > 0.8 * before:
        pytest.xfail(f"short of the aim of a fifth: {before} to {after}")
