"""Simulated walks through the public API."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest

import haapdr_jax as hp
from haapdr_jax.simulate import Sensors, Stand, Turn, Walk, Walker, simulate, staircase

ROUTE = [Stand(3), Walk(12), Turn(90), Walk(10), Stand(6), Walk(6), Stand(2)]


@pytest.fixture(scope="module")
def walk():
    return simulate(ROUTE, walker=Walker(), sensors=Sensors.ideal(), start_heading_deg=120)


def position(table, t_s):
    return np.interp(t_s, table["t_s"], table["x_m"].to_numpy() + 1j * table["y_m"].to_numpy())


def bearing_deg(table, start_s, end_s):
    return (90 - np.angle(position(table, end_s) - position(table, start_s), deg=True)) % 360


def test_the_track_follows_the_walk(walk):
    track = hp.track(walk.recording, "plain")
    table = track.table
    assert track.summary["north"] == "magnetic"
    assert track.summary["steps"] == table["step"].sum() == pytest.approx(walk.steps, abs=2)
    assert track.summary["distance_m"] == pytest.approx(table["length_m"].sum())
    assert track.summary["distance_m"] == pytest.approx(walk.distance_m, rel=0.15)
    assert bearing_deg(table, 4, 10) == pytest.approx(120, abs=4)
    assert table["heading_deg"][-1] == pytest.approx(210, abs=4)
    assert table.row(0)[:5] == (0, 0, 0, 0, 0)
    assert table["t_s"][-1] == walk.recording.duration_s
    assert (np.diff(table["t_s"]) > 0).all()


def test_interpolation_stands_still_during_a_pause(walk):
    pause = walk.labels.filter(pl.col("activity") == "still").row(1, named=True)
    track = hp.track(walk.recording, "plain")
    ends = position(track.table, [pause["start_s"] + 0.7, pause["end_s"] - 0.7])
    assert abs(ends[1] - ends[0]) < 0.01
    assert track.segments["activity"].to_list() == ["still", "walk", "still", "walk", "still"]


@pytest.mark.parametrize("raw", [False, True])
def test_without_a_usable_compass_y_is_the_first_walking_direction(walk, raw):
    mag = walk.recording.mag + 300 if raw else None
    track = hp.track(replace(walk.recording, mag=mag), "plain")
    assert track.summary["north"] == "arbitrary"
    assert any("compass was not used" in line for line in track.summary["warnings"]) == raw
    assert (bearing_deg(track.table, 4, 10) + 180) % 360 == pytest.approx(180, abs=4)


def test_an_accelerometer_alone_gives_steps_and_distance_and_a_warning(walk):
    track = hp.track(hp.from_arrays(walk.recording.t_s, walk.recording.acc), "plain")
    assert track.summary["steps"] == pytest.approx(walk.steps, abs=2)
    assert track.table["y_m"][-1] == pytest.approx(track.summary["distance_m"], 1e-4)
    assert track.table["heading_deg"].is_null().all()
    assert "no direction" in track.summary["warnings"][0]


def test_a_compass_gives_direction_without_a_gyroscope(walk):
    track = hp.track(replace(walk.recording, gyr=None), "plain")
    assert bearing_deg(track.table, 4, 10) == pytest.approx(120, abs=10)
    assert track.table["heading_deg"][-1] == pytest.approx(210, abs=10)


def test_a_gap_is_an_event_and_nothing_moves_in_it(walk):
    r = walk.recording
    kept = (r.t_s < 8.05) | (r.t_s > 17.05)
    track = hp.track(hp.from_arrays(r.t_s[kept], r.acc[kept], r.gyr[kept], r.mag[kept]), "plain")
    gap = track.events.filter(kind="gap").row(0, named=True)
    assert (gap["start_s"], gap["end_s"]) == pytest.approx((8.04, 17.06))
    assert position(track.table, gap["start_s"]) == position(track.table, gap["end_s"])
    assert track.table["heading_deg"][-1] == pytest.approx(210, abs=4)
    segments = track.segments
    assert segments["start_s"].to_list() == [0, *segments["end_s"][:-1]]
    unknown = segments.filter(pl.col("activity").is_null()).row(0)
    assert unknown[:2] == pytest.approx((gap["start_s"], gap["end_s"]))


def test_a_staircase_is_one_floor_change():
    walk = simulate([Walk(15), *staircase(3.4), Walk(15)], seed=2)
    track = hp.track(walk.recording, "plain")
    change = track.events.filter(kind="floor_change")
    assert change.select("from_floor", "to_floor").rows() == [(0, 1)]
    assert track.table["z_m"][-1] == pytest.approx(3.4, abs=0.5)


def test_a_batch_gives_each_recording_its_own_result_in_order():
    recordings = [simulate([Walk(4 + n), Turn(90), Walk(3)], seed=n).recording for n in range(12)]
    for recording, batched in zip(
        recordings, hp.track(recordings * 20, "plain")[-12:], strict=True
    ):
        alone = hp.track(recording, "plain")
        np.testing.assert_allclose(batched.table.to_numpy(), alone.table.to_numpy(), atol=1e-3)
        assert batched.segments.equals(alone.segments)


@pytest.mark.parametrize(
    "overrides, message",
    [
        ({"weinberg.kk": 1}, "Did you mean weinberg.k"),
        ({"weinberg.k": "long"}, "Give a number"),
        ({"peaks.interval_s": 0.1}, "at least 0.2"),
        ({"stages.steps": "peeks"}, "Did you mean peaks"),
    ],
)
def test_a_wrong_override_says_what_to_write(overrides, message):
    with pytest.raises(hp.UsageError, match=message):
        hp.load_pipeline("plain", overrides)
