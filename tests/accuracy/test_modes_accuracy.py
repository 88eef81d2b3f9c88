from pathlib import Path

import pytest

from haapdr_jax.cli.main import main

OF_THE_RELEASE = Path(__file__).parents[1] / "stored/404b031/fit_modes/params.yaml"
# Distances do not depend on it, and a fit compiles sooner with the simplest.
DIRECTION = "pipeline.stages.direction"


def test_pca_ga_finds_the_direction_in_a_pocket(figures):
    found = figures("mocap", "pipeline=modes", only="nexus5")
    assert found["direction_deg/pocket"] <= 14
    assert found["direction_deg/swing"] <= 21
    assert found["direction_deg/call"] <= 17
    assert figures("vicon", "pipeline=modes", only="pocket")["direction_deg"] <= 8


def test_steps_and_lengths_hold_for_other_people(figures):
    assert figures("steps", "pipeline=modes")["steps_pct"] <= 12.5
    assert figures("lengths", "pipeline=modes")["distance_pct"] <= 10


def test_one_walk_calibrates_a_walker_in_every_pose(figures, shared, tmp_path):
    # One person stands for the four, as each fit costs seconds. This one errs most without it.
    walk = "p5-hold-normal-long"
    keys = "pipeline=modes", "split=test", f"only={walk}", f"{DIRECTION}=phone", f"out={tmp_path}"
    assert main(["fit", str(shared / "corpus/lengths"), *keys]) == 0
    keys = f"params={tmp_path / 'params.yaml'}", f"{DIRECTION}=pca_ga"
    assert figures("lengths", *keys, only=f"^(?!{walk})p5-")["distance_pct"] <= 7.3


def test_a_fit_of_the_release_gives_its_distances_in_every_pose(figures):
    # The release itself scored this.
    found = figures("lengths", f"params={OF_THE_RELEASE}")
    assert found["distance_pct"] == pytest.approx(21.79, abs=0.05)
