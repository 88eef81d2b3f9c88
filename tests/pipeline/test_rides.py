"""What follows from the activity `vehicle`, and the warning of a track that is too unsure."""

import re
from dataclasses import replace
from types import SimpleNamespace

import jax
import jax.numpy as jnp
import numpy as np
import polars as pl
import pytest

import haapdr_jax as hp
from haapdr_jax.conventions import ACTIVITIES, FRAME, FRAME_S, VEHICLE
from haapdr_jax.mapping.belonging import judge_fit
from haapdr_jax.runtime.tracks.doubts import unsure_warnings
from haapdr_jax.runtime.tracks.tables import make_tracks
from haapdr_jax.simulate import Ride, Stairs, Stand, Straight, Turn, simulate
from haapdr_jax.stages import Recognition

WALK = ACTIVITIES.index("walk")


def seated(walk):
    t_s, told = jnp.arange(len(walk.valid)) * FRAME_S, walk.params["told"]
    return (t_s >= told["from_s"]) & (t_s < told["to_s"])


def steps_unless_seated(walk):
    found = walk.shipped("steps", "peaks")
    return found._replace(weight=found.weight * ~seated(walk))


def told_ride(walk):
    """Its probabilities have only the columns from before `vehicle`."""
    found = walk.shipped("recogniser", "steps")
    activity = jnp.where(seated(walk) & (walk.params["told"]["ride"] > 0), VEHICLE, found.activity)
    return Recognition(activity, 0 * activity, jax.nn.one_hot(found.activity, VEHICLE))


def doors_in_the_middle(walk):
    return abs(jnp.arange(len(walk.valid)) - 200) < 5


def growing_in_rides(walk):
    ridden_s = jnp.cumsum(walk.doing("vehicle")) * FRAME_S
    return walk.shipped("position", "sum")._replace(sigma_m=jnp.sqrt(1 + 900 * ridden_s))


@pytest.fixture(scope="module")
def trip():
    """A bus that is shut with a bang, bends by 100° and climbs 20 m. Stairs follow."""
    route = [Straight(10), Stand(6), Ride(50), Stand(3), Straight(12), Turn(90), Straight(8)]
    walk = simulate([*route, Stairs(3.6, 20), Straight(10)], seed=1)
    start_s, end_s = walk.labels.filter(activity="vehicle").select("start_s", "end_s").row(0)
    recording, t_s = walk.recording, walk.recording.t_s
    aboard = (t_s > start_s) & (t_s < end_s)
    pressure_hpa = recording.pressure_hpa - np.interp(t_s, [start_s - 3, end_s], [0, 2.4])
    pressure_hpa += 0.4 * (t_s > start_s + 1)
    bend_rad_s = np.radians(100) / (end_s - start_s)
    gyr = np.where(aboard[:, None], recording.acc / 9.81 * bend_rad_s, recording.gyr)
    recording = replace(recording, pressure_hpa=pressure_hpa, gyr=gyr, mag=None)
    stages = {"recogniser": told_ride, "doors": doors_in_the_middle, "position": growing_in_rides}
    stages |= {"steps": steps_unless_seated, "turns": "walking"}
    keys = {f"stages.{kind}": choice for kind, choice in stages.items()}
    keys |= {"stages.height": hp.load_pipeline().stages.height, "heading_range.window_s": 3}
    keys |= {"told.from_s": start_s, "told.to_s": end_s}
    told, untold = (
        hp.track(recording, hp.load_pipeline("plain", keys | {"told.ride": ride}))
        for ride in (1, 0)
    )
    return SimpleNamespace(start_s=start_s, end_s=end_s, told=told, untold=untold)


def test_a_ride_changes_no_height_and_the_stairs_after_it_do(trip):
    table = trip.told.table
    assert table.filter(pl.col("t_s") < trip.end_s + 10)["z_m"].abs().max() < 0.3
    assert (table["z_m"][-1], table["floor"][-1]) == (pytest.approx(3.6, abs=0.5), 1)
    assert trip.untold.table["z_m"][-1] > 10


def test_a_ride_has_no_events_and_no_pose(trip):
    assert trip.told.events["kind"].to_list() == ["turn_90", "floor_change"]
    assert trip.told.events["start_s"][0] > trip.end_s + 8
    before = trip.untold.events.filter(pl.col("start_s") < trip.end_s + 8)["kind"]
    assert {"door", "turn_90", "floor_change"} <= set(before)
    poses = trip.told.segments.select(pl.col("activity") == "vehicle", pl.col("pose") == "hold")
    assert set(poses.fill_null(False).rows()) == {(True, False), (False, True)}


def test_the_summary_tells_of_the_ride_alone_and_the_rows_follow_sigma(trip):
    [warning] = [text for text in trip.told.summary["warnings"] if "compass" not in text]
    times_s = map(int, re.search(r"vehicle from (\d+) to (\d+) s", warning).groups())
    assert list(times_s) == pytest.approx([trip.start_s, trip.end_s], abs=1)
    t_s = np.arange(trip.start_s + 3, trip.end_s - 1, 0.1)
    found_m = np.interp(t_s, trip.told.table["t_s"], trip.told.table["sigma_m"])
    np.testing.assert_allclose(found_m, 30 * np.sqrt(t_s - trip.start_s), rtol=0.05)


def by_hand(walked_m2, activity, *, start_m2=0.0, other_m2=0.0):
    """An Estimate of 0.2 m in each frame on foot, whose variance grows evenly."""
    afoot, zeros = activity == WALK, np.zeros(len(activity), np.float32)
    growth = np.where(afoot, walked_m2 / afoot.sum(), other_m2 / max((~afoot).sum(), 1))
    fields = dict.fromkeys(hp.Estimate._fields, zeros) | {
        "sample": np.arange(len(activity)) * FRAME,
        "valid": activity >= 0,
        "y_m": np.cumsum(np.where(afoot, 0.2, 10.0)),
        "length_m": 0.2 * afoot,
        "step": 1.0 * (afoot & (np.arange(len(afoot)) % 3 == 1)),
        "sigma_m": np.sqrt(start_m2 + growth.cumsum()).astype(np.float32),
        "activity": activity,
        "pose": 0 * activity,
        "magnetic_north": np.True_,
        "attitude": None,
        "thigh_found": None,
    }
    return hp.Estimate(**fields)


def as_batch(found):
    return jax.tree.map(lambda part: np.asarray(part)[None], found)


def at_rest(frames):
    t_s = np.arange(frames * FRAME) / 50
    noise = np.random.default_rng(0).normal(0, 0.05, (len(t_s), 3))
    return hp.from_arrays(t_s, noise + np.array([0, 0, 9.81]), gyr=noise / 10)


@pytest.mark.parametrize(
    ("distance_m", "radius_m", "between", "more", "warned"),
    [
        (40, 22, WALK, {}, True),
        (40, 18, WALK, {}, False),
        (10, 9, WALK, {}, False),
        (40, 5, WALK, {"start_m2": 400}, False),
        (40, 5, -1, {"other_m2": 100}, False),
        (40, 5, VEHICLE, {"other_m2": 1e9}, False),
        (40, 25, VEHICLE, {"other_m2": 1e5}, True),
    ],
)
def test_only_doubt_that_comes_of_walking_is_too_much(distance_m, radius_m, between, more, warned):
    half = distance_m * 5 // 2
    activity = np.repeat([WALK, between, WALK], [half, 50 * (between != WALK), half])
    found = as_batch(by_hand((radius_m / 2.448) ** 2, activity, **more))
    # A known point at the end turns the variance round.
    backwards = found._replace(sigma_m=found.sigma_m[:, ::-1])
    assert [bool(unsure_warnings(each, [distance_m])) for each in (found, backwards)] == [
        warned
    ] * 2


def test_the_summary_says_that_a_track_is_too_unsure_unless_a_map_judges_it():
    found = as_batch(by_hand(100, np.full(100, WALK)))
    given = [at_rest(100)], found, found.valid, hp.load_pipeline("plain")
    assert "24 m off in a walk of 20 m" in make_tracks(*given)[0].summary["warnings"][-1]
    assert "unsure" not in str(make_tracks(*given, on_map=True)[0].summary["warnings"])


def test_known_points_do_not_make_a_ride_a_distance_on_foot():
    found = as_batch(by_hand(1, np.repeat([WALK, VEHICLE, WALK], 100)))
    points = pl.DataFrame({"t_s": [0.0, 59.8], "x_m": [0.0, 0.0], "y_m": [0.0, 1040.0]})
    recording = replace(at_rest(300), known=points)
    [track] = make_tracks([recording], found, found.valid, hp.load_pipeline("plain"))
    assert track.summary["distance_m"] == pytest.approx(40, abs=0.5)
    assert "steps add up" not in str(track.summary["warnings"])


def test_on_a_map_the_doubt_of_a_ride_stays():
    found = by_hand(400, np.repeat([WALK, VEHICLE, WALK], 100), other_m2=1e4)
    located = SimpleNamespace(sigma_m=np.ones(300), blocked=np.zeros(300), jumped=np.zeros(300))
    sigma_m = judge_fit(at_rest(300), found, located)[1]
    assert (sigma_m[:100] == 1).all() and (sigma_m[200:] > 100).all()
