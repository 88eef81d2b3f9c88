"""The default on simulated people whom it has not seen: in a bag, at a run and in a vehicle."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest

import haapdr_jax as hp
from haapdr_jax.simulate import Pace, Ride, Stand, Straight, Turn, Walker, simulate

SEEDS = range(700, 706)
CORRIDORS = [leg for turn in (90, 90, -90, 90, 90, -90) for leg in (Straight(12), Turn(turn))]


def tracked(route, pose):
    walks = [simulate(route, seed, walker=Walker.draw(seed, pose=pose)) for seed in SEEDS]
    return walks, hp.track([walk.recording for walk in walks])


def end_errors_m(walks, tracks):
    true = np.array([walk.truth.select("x_m", "y_m").row(-1) for walk in walks])
    found = np.array([track.table.select("x_m", "y_m").row(-1) for track in tracks])
    return np.linalg.norm(found - true, axis=1)


@pytest.mark.parametrize("pose", ["bag", "swing", "pocket"])
def test_a_walk_with_corners_ends_near_the_truth_and_inside_its_circle(pose):
    walks, tracks = tracked(CORRIDORS, pose)
    errors_m = end_errors_m(walks, tracks)
    assert np.mean(errors_m / [walk.distance_m for walk in walks]) < 0.06
    assert (errors_m < [2.448 * track.table["sigma_m"][-1] for track in tracks]).sum() >= 5


def test_a_bag_is_less_sure_on_a_straight_road_than_after_corners():
    def sigma_share(route):
        _, tracks = tracked([*route, Straight(60)], "bag")
        sigmas = [track.table["sigma_m"].to_numpy() for track in tracks]
        ends = [track.table.select("x_m", "y_m").row(-1) for track in tracks]
        return np.mean([s[-1] / np.hypot(*end) for s, end in zip(sigmas, ends, strict=True)])

    zigzag = [leg for turn in (90, -90) * 3 for leg in (Straight(6), Turn(turn))]
    assert sigma_share([Straight(40)]) > 1.3 * sigma_share(zigzag)


def test_a_run_is_called_one_and_covers_its_distance():
    walks, tracks = tracked([Pace(running=True), Straight(80), Turn(90), Straight(80)], "any")
    shares = [t.summary["distance_m"] / w.distance_m for t, w in zip(tracks, walks, strict=True)]
    assert np.mean(abs(np.array(shares) - 1)) < 0.15
    for track in tracks:
        longest = (track.segments["end_s"] - track.segments["start_s"]).arg_max()
        assert track.segments["activity"][longest] == "run"


def test_the_barometer_tells_stairs_whatever_the_gait():
    walk = simulate([Straight(60)], 700)
    climbed_m = np.interp(walk.recording.t_s, [15, 30], [0, 4.5])
    level, climbing = (
        hp.track(replace(walk.recording, pressure_hpa=walk.recording.pressure_hpa - 0.12 * rise_m))
        for rise_m in (0, climbed_m)
    )
    during = (pl.col("end_s") > 18) & (pl.col("start_s") < 27)
    assert level.segments.filter(during)["activity"].to_list() == ["walk"]
    assert climbing.segments.filter(during)["activity"].to_list() == ["stairs_up"]
    assert climbing.summary["distance_m"] < level.summary["distance_m"] - 5


def test_a_known_point_after_a_ride_moves_the_walk_and_does_not_turn_it():
    route = [Straight(30), Stand(2), Ride(200, vehicle="bus"), Stand(2), Straight(30)]
    walk = simulate(route, 700)
    ends_s = walk.recording.t_s[[0, -1]]
    points = pl.DataFrame({"t_s": ends_s, "x_m": [0.0, 2000.0], "y_m": [0.0, 0.0]})
    table = hp.track(replace(walk.recording, known=points)).table
    boarding, unaided = (
        each.filter(pl.col("t_s") < 30).select("x_m", "y_m").row(-1)
        for each in (table, hp.track(walk.recording).table)
    )
    assert boarding == pytest.approx(unaided, abs=1)
    assert table.select("x_m", "y_m", "sigma_m").row(-1) == pytest.approx((2000, 0, 0.1), abs=0.3)


@pytest.mark.parametrize("walk_m, rides", [(20, 1), (90, 2)])
def test_it_takes_a_real_walk_to_part_two_rides(walk_m, rides):
    route = [Ride(60, vehicle="bus"), Straight(walk_m), Ride(60, vehicle="bus")]
    track = hp.track(simulate(route, 700).recording)
    assert len(track.segments.filter(activity="vehicle")) == rides


@pytest.mark.parametrize("vehicle", ["bicycle", "bus"])
def test_a_ride_has_no_steps_and_its_circle_holds_the_far_end(vehicle):
    route = [Straight(20), Stand(2), Ride(120, vehicle=vehicle), Straight(20)]
    walks, tracks = tracked(route, "any")
    extra = [track.summary["steps"] - walk.steps for track, walk in zip(tracks, walks, strict=True)]
    assert np.mean(np.abs(extra)) < 6
    errors_m = end_errors_m(walks, tracks)
    assert errors_m.min() > 100
    assert (errors_m < [2.448 * track.table["sigma_m"][-1] for track in tracks]).all()
