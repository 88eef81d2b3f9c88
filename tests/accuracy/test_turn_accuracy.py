import polars as pl
from turns import corners_found, turn_rates, turns_of

import haapdr_jax as hp


def test_the_corners_of_corridors_are_found_in_every_pose(shared):
    counts = corners_found(shared / "corpus/offices")
    assert counts["pose"].to_list() == ["bag", "hold", "pocket"]
    assert (counts["found"] >= 0.95 * counts["corners"]).all()
    assert (counts["reported"] <= 1.3 * counts["corners"]).all()


def test_outdoors_only_a_walker_who_does_so_turns_over_three_times_a_minute(shared):
    rates = pl.concat(turn_rates(shared / "corpus" / name) for name in ("outdoor", "streets"))
    (pacing,) = rates.filter(pl.col("turns") > 3).to_dicts()
    assert pacing["span_m"] < 50 and 3 < pacing["corners"] < pacing["turns"] < 9


def test_one_corner_in_a_swinging_hand_is_at_most_one_turn(shared):
    track = hp.track(shared / "corpus" / "outdoor" / "p8-hand-walk-001")
    assert len(turns_of(track)) <= 1


def test_a_real_walk_turns_only_once_it_has_begun(shared):
    track = hp.track(shared / "corpus" / "museum" / "trial02-2")
    assert turns_of(track)["start_s"].min() > track.table.filter(step=1)["t_s"][0]


def test_real_stairs_lead_back_to_the_floor_that_they_left(shared):
    events = hp.track(shared / "corpus" / "museum" / "trial52-2").events
    changes = events.filter(kind="floor_change").select("from_floor", "to_floor").rows()
    assert changes == [(0, -2), (-2, 0)] * 2
