import json
import subprocess
import sys

from haapdr_jax import find_recordings
from haapdr_jax.cli.main import main


def test_three_short_walks_calibrate_a_persons_long_ones(shared, tmp_path):
    folder, tracks = shared / "corpus" / "lengths", tmp_path / "tracks"
    people = {source.info["person"] for source in find_recordings(folder, split="test")}
    assert len(people) == 4
    for person in sorted(people):
        own, fitted = f"only=^p{person}-hold-.*", tmp_path / person
        assert main(["fit", str(folder), f"{own}-short", f"out={fitted}"]) == 0
        params = f"params={fitted / 'params.yaml'}"
        assert main(["track", str(folder), f"{own}-long", params, f"out={tracks}"]) == 0
    score = [sys.executable, shared / "score.py", folder, tracks, "--only", "hold-.*-long"]
    assert json.loads(subprocess.check_output(score))["distance_pct"] <= 5
