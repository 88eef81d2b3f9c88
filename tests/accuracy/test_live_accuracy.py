"""Real walks replayed in half seconds, with each position as it was said at that moment."""

import json
import subprocess
import sys

import map_cases
import pytest
from corpus import Corpus
from live_positions import on_earth, on_map, reckoned


@pytest.fixture
def said(shared, tmp_path):
    """The independent scorer's figures of the positions, and ours of the finished tracks."""

    def run(name):
        finished = reckoned(Corpus(shared / "corpus"), name, "test", tmp_path)[1]
        call = [sys.executable, shared / "score.py", shared / "corpus" / name, tmp_path / name]
        return json.loads(subprocess.check_output(call)), finished

    return run


@pytest.mark.parametrize(
    ("name", "most_m", "finished_m"), [("museum", 2.0, 1.9), ("malls", 3.6, 3.45)]
)
def test_positions_with_the_phone_in_the_hand(said, name, most_m, finished_m):
    found, finished = said(name)
    assert found["position_m"] <= most_m and finished["position_m"] <= finished_m
    assert found["within_95_pct"] >= 90 and found["floor_pct"] >= 99


def test_positions_in_any_pose_are_near_those_afterwards(said, figures):
    assert said("offices")[0]["position_m"] <= 1.5 * figures("offices")["position_m"]


def test_positions_with_satellite_fixes(shared):
    found = on_earth(Corpus(shared / "corpus"), "fixes", "test")
    assert found["live"] <= 8.7 and found["finish"] <= 7.8 and found["within_95_pct"] >= 85


def test_positions_on_a_surveyed_map(shared):
    said, finished = on_map(map_cases.museum(Corpus(shared / "corpus")), seed=0)
    assert said["position_m"] <= 3.2 and finished["position_m"] <= 1.5
    assert said["within_95_pct"] >= 95 and said["floor_pct"] >= 93
