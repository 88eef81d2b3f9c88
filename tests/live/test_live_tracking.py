"""What a live tracker says of simulated walks, against their truth and the track afterwards."""

from collections import Counter
from itertools import pairwise

import numpy as np
import polars as pl
import pytest
from replaying import columns_of, cut, off_by, places, replay
from scipy.spatial.transform import Rotation

import haapdr_jax as hp
from haapdr_jax.io.declination import declination_at
from haapdr_jax.io.geodesy import to_degrees, to_local_m
from haapdr_jax.simulate import (
    Lift,
    SensorModel,
    Stairs,
    Stand,
    Straight,
    Turn,
    demo_route,
    simulate,
)

pytestmark = pytest.mark.filterwarnings("ignore:live. ")

ORIGIN = 48.15, 11.57
ZIGZAG = [Stand(2), *[Straight(60), Turn(90), Straight(40), Turn(-90)] * 4, Stand(2)]


@pytest.fixture(scope="module")
def demo():
    """It has stairs and doors, and is far longer than the window."""
    walk = simulate(demo_route(), 0, sensors=SensorModel(disturbance_ut=1.0))
    assert walk.recording.duration_s > 200
    return walk, replay(hp.Live(), cut(columns_of(walk.recording))), hp.track(walk.recording)


@pytest.fixture(scope="module")
def zigzag():
    sensors = SensorModel(heading_drift_deg_s=0.0)
    return simulate(ZIGZAG, 2, sensors=sensors, start_heading_deg=50)


def test_positions_are_nearly_as_good_as_afterwards(demo):
    walk, found, afterwards = demo
    error_m = off_by(afterwards.table, walk.truth).mean()
    assert off_by(found.said, walk.truth).mean() < error_m + 0.6
    assert off_by(found.track.table, walk.truth).mean() < error_m + 0.6
    assert found.track.summary["distance_m"] == pytest.approx(
        afterwards.summary["distance_m"], rel=0.02
    )


def test_height_floor_activity_and_heading_keep_up(demo):
    walk, found, afterwards = demo
    said = found.said.join_asof(afterwards.table, on="t_s", strategy="nearest", suffix="_then")
    assert walk.truth["floor"].n_unique() > 1
    assert (said["floor"] == said["floor_then"]).mean() > 0.95
    assert (said["z_m"] - said["z_m_then"]).abs().mean() < 0.25
    turned_deg = (said["heading_deg"] - said["heading_deg_then"] + 180) % 360 - 180
    assert turned_deg.abs().median() < 6
    doing = found.said.join_asof(afterwards.segments, left_on="t_s", right_on="start_s")
    assert (doing["activity"] == doing["activity_right"]).mean() > 0.85


def test_each_event_comes_once_some_seconds_after_it(demo):
    _, found, afterwards = demo
    expected = Counter(afterwards.events["kind"]) + Counter(step=afterwards.summary["steps"])
    counted = Counter(event.kind for event in found.events)
    assert {"step", "turn_90", "door", "floor_change"} <= counted.keys() == expected.keys()
    assert abs(counted.pop("step") - expected.pop("step")) <= 2
    assert counted == expected
    lag_s = found.came_s - [event.end_s for event in found.events]
    assert np.nanmin(lag_s) > 5.9 and np.nanmax(lag_s) < 8
    steps_s = [event.start_s for event in found.events if event.kind == "step"]
    assert found.track.table.filter(step=1)["t_s"].to_list() == pytest.approx(steps_s)
    assert min(np.diff(steps_s)) > 0.3
    for name in ("kind", "from_floor", "to_floor"):
        assert found.track.events[name].to_list() == afterwards.events[name].to_list()


def test_sigma_and_the_axes_outlast_the_window(zigzag):
    """Without a compass, nothing but the carried state tells north after two minutes."""
    columns = columns_of(zigzag.recording, "acc", "gyr")
    found, afterwards = replay(hp.Live(), cut(columns, 500)), hp.track(hp.from_arrays(**columns))
    assert found.said["t_s"][-1] > 280 and found.said["north_deg"].null_count() == len(found.said)
    assert off_by(found.track.table, afterwards.table).max() < 0.03 * zigzag.distance_m
    sigma_m = np.interp(found.said["t_s"], afterwards.table["t_s"], afterwards.table["sigma_m"])
    # Before the first corner, the live tracker is rightly less sure.
    assert found.said["sigma_m"].to_numpy()[6:] == pytest.approx(sigma_m[6:], rel=0.25)
    assert found.track.summary["north"] == "arbitrary"


@pytest.mark.parametrize("sensors", [("acc", "gyr"), ("acc", "gyr", "mag")])
def test_a_known_start_and_fitted_numbers_count_as_afterwards(zigzag, sensors):
    start = {"x_m": 691_234.25, "y_m": 5_334_567.75, "floor": 2, "heading_deg": 200}
    told = {"start": start, "floor_heights_m": [0, 4, 7.5], "body_height_m": 1.95}
    pipeline, columns = (
        hp.load_pipeline("plain", {"weinberg.k": 0.5}),
        columns_of(zigzag.recording, *sensors),
    )
    found = replay(hp.Live(pipeline, **told), cut(columns, 500))
    afterwards = hp.track(hp.tell(hp.from_arrays(**columns), **told), pipeline)
    assert off_by(found.said, afterwards.table).max() < 0.025 * zigzag.distance_m
    assert found.track.table.select("x_m", "y_m", "z_m", "floor").row(0) == (
        *list(start.values())[:2],
        7.5,
        2,
    )
    assert found.said.select("z_m", "floor").unique().rows() == [(7.5, 2)]
    assert (found.track.summary["north"], found.track.summary["warnings"]) == ("arbitrary", [])


def test_a_compass_that_was_far_off_does_not_swing_the_track():
    walk = simulate([Stand(2), Straight(40), Turn(90), Straight(80)], 3)
    columns, truth = columns_of(walk.recording), walk.truth
    # The phone is held nearly flat, so this turns the field about the vertical.
    up = columns["acc"][:600].mean(0)
    columns["mag"][:600] = Rotation.from_rotvec(2 * up / np.linalg.norm(up)).apply(
        columns["mag"][:600]
    )
    steady, swinging = (replay(hp.Live(steady=s), cut(columns)) for s in (True, False))
    assert abs(np.diff(places(steady.said))).max() < abs(np.diff(places(swinging.said))).max() / 1.5
    north_deg = steady.said["north_deg"][-1]
    assert 60 < north_deg < 300 and swinging.said["north_deg"].to_list()[-1] == 0
    turned = places(steady.said)[-1] * np.exp(1j * np.radians(north_deg))
    assert abs(turned - places(swinging.said)[-1]) < 1
    assert off_by(steady.track.table, truth).max() < off_by(swinging.track.table, truth).max() + 1
    assert "far off at the start" in steady.track.summary["warnings"][0]


def fixes_of(truth, turn_deg, first_s, last_s):
    at = truth[::10].filter(pl.col("t_s").is_between(first_s, last_s))
    noise = np.random.default_rng(0).normal(0, 2, (len(at), 2)) @ [1, 1j]
    place = places(at) * np.exp(-1j * np.radians(turn_deg)) + noise
    latitude, longitude = to_degrees(place.real, place.imag, ORIGIN)
    return at.select("t_s", latitude=latitude, longitude=longitude, accuracy_m=pl.lit(4.0))


def on_earth(table, turn_deg):
    east_m, north_m = to_local_m(table["latitude"], table["longitude"], ORIGIN)
    place = (east_m + 1j * north_m) * np.exp(1j * np.radians(turn_deg))
    return table.with_columns(x_m=place.real, y_m=place.imag)


@pytest.mark.parametrize("sensors", [("acc", "gyr"), ("acc", "gyr", "mag")])
def test_fixes_place_the_walk_and_teach_it_for_when_they_stop(zigzag, sensors):
    """The stride is a sixth too short, and nothing else tells that."""
    pipeline, columns = (
        hp.load_pipeline("plain", {"weinberg.k": 0.465}),
        columns_of(zigzag.recording, *sensors),
    )
    turn_deg = declination_at(*ORIGIN, zigzag.recording.day).degrees
    gnss = fixes_of(zigzag.truth, turn_deg, 0, 140)
    found = replay(hp.Live(pipeline, gnss=True), cut(columns, gnss=gnss))
    said = on_earth(found.said.drop_nulls("latitude"), turn_deg)
    errors_m, with_fixes = off_by(said, zigzag.truth), said["t_s"].to_numpy() < 140
    assert said["t_s"][0] < 2 and errors_m[with_fixes].mean() < 3
    afterwards = hp.track(hp.from_arrays(**columns, gnss=gnss), pipeline, gnss=True).table
    assert errors_m[-1] < 1.5 * off_by(on_earth(afterwards, turn_deg), zigzag.truth)[-1]
    walked_m = found.track.table.filter(pl.col("t_s") > 200)["length_m"].sum()
    alone = hp.track(hp.from_arrays(**columns), pipeline).table
    assert walked_m > 1.07 * alone.filter(pl.col("t_s") > 200)["length_m"].sum()
    assert found.track.summary["north"] == "true"
    whole = replay(hp.Live(pipeline, gnss=True), [columns | {"gnss": gnss}])
    assert whole.track.table.equals(found.track.table)


def test_fixes_that_begin_late_place_the_earlier_path_too(zigzag):
    columns, gnss = columns_of(zigzag.recording), fixes_of(zigzag.truth, 0, 150, 400)
    fitted = hp.load_pipeline("plain", {"weinberg.k": 0.55})
    found = replay(hp.Live(fitted, gnss=True), cut(columns, 100, gnss=gnss))
    assert found.said.filter(pl.col("t_s") < 150)["latitude"].count() == 0
    errors_m = off_by(on_earth(found.track.table, 0), zigzag.truth)
    assert errors_m.max() < 0.08 * zigzag.distance_m and errors_m[-100:].mean() < 2
    # Where the two parts meet, there is no leap.
    assert abs(np.diff(places(found.track.table))).max() < 3


def test_fixes_of_another_clock_are_reported(zigzag):
    gnss, live = (
        fixes_of(zigzag.truth, 0, 0, 9).with_columns(pl.col("t_s") + 1.7e9),
        hp.Live("plain", gnss=True),
    )
    first, second, *_ = cut(columns_of(zigzag.recording), 250)
    live.push(**first)
    live.push(**second, gnss=gnss)
    assert "on the sensors' clock" in live.warnings[0] and live.position.latitude is None


def test_an_invalid_or_a_vague_first_fix_is_passed_over(zigzag):
    gnss = fixes_of(zigzag.truth, 0, 0, 9)
    gnss[0, "accuracy_m"], gnss[1, "accuracy_m"], gnss[1, "longitude"] = -1, 3000, -122
    live = hp.Live("plain", gnss=True)
    for piece in list(cut(columns_of(zigzag.recording), gnss=gnss))[:20]:
        live.push(**piece)
    assert live.position[-2:] == pytest.approx(ORIGIN, abs=1e-3) and not live.warnings


THERE_AND_BACK = [Stand(4), Lift(10.5), Stand(3), Straight(30), Stand(4), Lift(-10.5), Stand(3)]


@pytest.mark.parametrize(
    ("route", "floors"),
    [
        pytest.param([Stairs(3.5, 20)], [1], id="ending on the top step"),
        pytest.param([*[Stairs(1.75, 10), Turn(180)] * 30, Straight(9)], [15], id="a tower"),
        pytest.param([*THERE_AND_BACK, Straight(20)] * 4, [3, 0] * 4, id="lifts"),
    ],
)
def test_floors_hold_beyond_the_window(route, floors):
    walk = simulate([Straight(10), *route], seed=2)
    found = replay(hp.Live("plain"), cut(columns_of(walk.recording), 100))
    changes = [event[4:6] for event in found.events if event.kind == "floor_change"]
    assert changes == list(pairwise([0, *floors])) and found.track.table["floor"][-1] == floors[-1]
    assert found.track.table["z_m"][-1] == pytest.approx(walk.truth["z_m"][-1], abs=1)
