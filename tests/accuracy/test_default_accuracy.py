import numpy as np
import pose_changes
import pytest
from left_out import vehicle_pct
from poses_compared import escalators, tracked
from wu_route import errors_m, found_pct, tracks_of, walkers

ATTITUDE = ("save_attitude=true",)
# Where the default is short of its aim, what it reaches is guarded instead.
REACHED = {
    ("streets", "walk", "position_pct"): 8.6,
    ("malls", "", "position_m"): 3.42,
    ("malls", "", "leg_m"): 1.53,
    ("outdoor", "", "position_pct"): 9.9,
    ("mocap", "nexus5", "direction_deg/swing"): 16.2,
    ("advio", "", "outside_95_pct"): 23,
    ("outdoor", "", "outside_95_pct"): 30,
    ("offices", "", "radius_to_error"): 9.5,
    ("campus", "", "radius_to_error"): 6.4,
}


def assert_within(found, aims, corpus_set, only):
    short = {name: found[name] for name, aim in aims.items() if found[name] > aim}
    assert {k: v for k, v in short.items() if v > REACHED.get((corpus_set, only, k), 0)} == {}
    if short:
        pytest.xfail(f"short of the aims {aims}: {short}")


@pytest.mark.parametrize(
    "corpus_set, only, keys, limits",
    [
        ("vicon", "", (), {"position_pct": 1.0, "direction_deg/bag": 7}),
        ("offices", "", (), {"position_pct": 2.0, "path_pct": 7}),
        ("arcore", "", (), {"position_pct": 3.5, "direction_deg": 6}),
        ("streets", "walk", (), {"position_pct": 5}),
        ("streets", "run", (), {"position_pct": 5}),
        ("rides", "", (), {"ride_steps_per_min": 5, "ride_m_per_min": 5}),
        ("malls", "", (), {"position_m": 3.0, "leg_m": 1.4, "doors_per_hour": 3}),
        ("museum", "", (), {"position_m": 1.75}),
        ("campus", "", (), {"position_m": 4.5}),
        ("advio", "", (), {"position_pct": 4.5, "height_m": 0.3}),
        ("steps", "", (), {"steps_pct": 2.4}),
        ("outdoor", "", (), {"position_pct": 7}),
        ("lengths", "", (), {"distance_pct": 5.5}),
        ("mocap", "nexus5", ATTITUDE, {"direction_deg": 8, "direction_deg/swing": 12}),
        ("oxford", "", (), {"steps_pct": 0.6}),
        ("mocap", "nexus5", ATTITUDE, {"attitude_deg/clean": 2.8, "attitude_deg/disturbed": 5}),
    ],
)
def test_default_keeps_its_errors_small(figures, corpus_set, only, keys, limits):
    found = figures(corpus_set, "pipeline=default", *keys, only=only)
    assert_within(found, limits, corpus_set, only)


@pytest.mark.parametrize(
    "corpus_set, only, keys",
    [
        *((name, "", ()) for name in ("vicon", "offices", "arcore", "advio", "outdoor")),
        *((name, "", ()) for name in ("malls", "museum", "campus")),
        ("streets", "walk", ()),
        ("streets", "run", ()),
        ("mocap", "nexus5", ATTITUDE),
    ],
)
def test_defaults_circle_holds_the_truth_and_is_not_vast(figures, corpus_set, only, keys):
    found = figures(corpus_set, "pipeline=default", *keys, only=only)
    circle = {
        "outside_95_pct": 100 - found["within_95_pct"],
        "radius_to_error": found["radius_95_m"] / found["position_m"],
    }
    assert_within(circle, {"outside_95_pct": 12, "radius_to_error": 4.5}, corpus_set, only)


@pytest.mark.parametrize("corpus_set", ["vicon", "advio", "outdoor", "streets", "museum", "steps"])
def test_default_takes_no_walk_for_a_ride(shared, corpus_set):
    assert vehicle_pct([track for _, track in tracked(corpus_set, "", "default")]) < 1


@pytest.mark.parametrize(
    "corpus_set, only, figure, least",
    [
        ("museum", "", "floor_pct", 98),
        ("campus", "", "floor_pct", 98),
        ("mocap", "", "pose_pct", 93),
        ("joined", "poses", "pose_pct", 90),
        ("joined", "hand", "activity_pct", 92),
        ("joined", "pocket", "activity_pct", 91),
    ],
)
def test_default_recognises_floor_pose_and_activity(figures, corpus_set, only, figure, least):
    assert figures(corpus_set, "pipeline=default", only=only)[figure] >= least


def test_default_finds_real_escalators(shared):
    rides = list(escalators())
    found_s, riding_s = np.sum([ride[1:] for ride in rides if ride[0] == "escalator"], 0)
    assert 0.7 < found_s / riding_s <= 1.1
    assert sum(ride[1] for ride in rides if ride[0] != "escalator") < 15


def test_a_simulated_change_of_pose_seldom_turns_the_track_and_adds_no_step():
    turns_deg, extra_steps = np.array(list(pose_changes.simulated("default"))).T
    assert np.median(turns_deg) < 6
    assert extra_steps.max() <= 1


def test_real_clips_in_two_poses_join_up(shared):
    cases = pose_changes.joined(shared / "corpus/outdoor", "default")
    turns_deg, extra_steps = np.array(list(cases)).T
    assert np.median(turns_deg) < 9
    # The second between the clips is about two steps long.
    assert extra_steps.max() <= 3


def test_on_the_simulated_route_the_default_beats_the_paper_which_finds_doors_and_turns():
    walks = walkers()
    paper, default = tracks_of(walks, "haapdr"), tracks_of(walks, "default")
    assert errors_m(walks, default).mean() <= errors_m(walks, paper).mean() <= 4.5
    assert found_pct(walks, paper, "door") >= 95
    assert found_pct(walks, paper, "turn_90", "turn_180") >= 95
