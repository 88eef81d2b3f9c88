"""Figures on tracks whose errors can be worked out on paper."""

import numpy as np
import polars as pl
import pytest
from pytest import approx

from haapdr_jax.errors import UsageError
from haapdr_jax.evaluation.scores import score
from haapdr_jax.evaluation.truth import load_truth
from haapdr_jax.io.sets.discover import Source

WAYPOINTS_S = np.arange(0.0, 121, 30)
DENSE_S = np.arange(0.0, 100.5, 0.5)


@pytest.fixture
def make_source(tmp_path):
    def make(truth=None, name="walk", **info):
        folder = tmp_path / name
        folder.mkdir()
        sensors = {"t_s": [0.0, 1.0], "acc_x": 0.0, "acc_y": 0.0, "acc_z": 9.8}
        pl.DataFrame(sensors).write_csv(folder / "sensors.csv")
        if truth:
            pl.DataFrame(truth).write_csv(folder / "truth.csv")
        return Source(folder, name, info)

    return make


def northwards(t_s, **more):
    """One metre a second, from a start that is not the origin."""
    return {"t_s": t_s, "x_m": 5.0, "y_m": 7 + t_s} | more


def test_steps_a_tenth_too_long(make_source, make_track):
    source = make_source(northwards(WAYPOINTS_S), north="true")
    figures = score([source], [make_track(WAYPOINTS_S, y_m=1.1 * WAYPOINTS_S)]).figures
    # The errors are 3, 6, 9 and 12 m.
    expected = {"position_m": 7.5, "position_p75_m": 9.75, "ate_m": 67.5**0.5, "leg_m": 3}
    expected |= {"rte_m": 6, "pea_t_sum_m": 30, "pea_t_mean_m": 7.5, "final_error_m": 12}
    assert figures == approx(expected | {"doors_per_hour": 0})


def test_the_path_and_the_circle_of_a_track_a_tenth_too_long(make_source, make_track):
    source = make_source(northwards(DENSE_S))
    track = make_track(DENSE_S, x_m=1.1 * DENSE_S, sigma_m=np.where(DENSE_S > 0, 5.0, 3.0))
    figures = score([source], [track]).figures
    assert (figures["path_pct"], figures["radius_95_m"]) == approx((10, 2.448 * 4))


def test_whatever_is_walked_during_a_ride_is_false(make_source, make_track):
    sources = [make_source(name=name, vehicle=name * (name == "bus")) for name in ("bus", "foot")]
    track = make_track(WAYPOINTS_S, summary={"steps": 30, "distance_m": 18.0})
    scores = score(sources, [track] * 2)
    assert (scores.figures["ride_steps_per_min"], scores.figures["ride_m_per_min"]) == (15, 9)
    assert [row["status"] for row in scores.rows] == ["ok", "no_truth"]


@pytest.mark.parametrize(
    ("north", "align", "error_m", "warns"),
    [
        ("true", "auto", 75 * 2**0.5, True),
        ("true", "north", 75 * 2**0.5, False),
        ("true", "best", 0, False),
        ("", "north", 75 * 2**0.5, False),
        ("", "auto", 0, False),
    ],
)
def test_a_track_without_north(make_source, make_track, recwarn, north, align, error_m, warns):
    source = make_source(northwards(WAYPOINTS_S), north=north)
    track = make_track(WAYPOINTS_S, x_m=WAYPOINTS_S, summary={"north": "arbitrary"})
    scores = score([source], [track], align=align)
    assert scores.figures["position_m"] == approx(error_m, abs=1e-9)
    assert ("align=best" in scores.rows[0]["message"], len(recwarn)) == (warns, warns)


def test_truth_in_centimetres_is_scored_with_a_warning(make_source, make_track):
    source = make_source(northwards(WAYPOINTS_S, y_m=100 * WAYPOINTS_S))
    with pytest.warns(UserWarning, match="walk: Its truth .* 3,000 m apart.*centimetres"):
        scores = score([source], [make_track(DENSE_S, y_m=DENSE_S, step=1)])
    assert scores.figures["final_error_m"] == approx(11_900)


@pytest.mark.parametrize(
    ("tracks", "keys", "words"),
    [
        (1, {}, r"2 source\(s\), but 1 track"),
        (3, {}, "but more track"),
        (2, {"align": "true"}, "auto, north, best or start"),
        (2, {"align": "best", "absolute": True}, "Leave one out"),
    ],
)
def test_a_wrong_call_to_score(make_source, make_track, tracks, keys, words):
    with pytest.raises(UsageError, match=words):
        score([make_source()] * 2, iter([make_track(WAYPOINTS_S)] * tracks), **keys)


def test_position_pools_points_and_pea_t_pools_recordings(make_source, make_track):
    sources = [make_source(northwards(WAYPOINTS_S[:n]), f"w{n}", north="true") for n in (5, 2)]
    scores = score(sources, [make_track(WAYPOINTS_S, y_m=1.1 * WAYPOINTS_S)] * 2)
    assert scores.figures["position_m"] == approx(33 / 5)
    assert scores.figures["pea_t_mean_m"] == approx((7.5 + 3) / 2)
    assert scores.table["rte_m"].to_list() == [approx(6), None]


@pytest.mark.parametrize(
    ("info", "north", "off_deg"),
    [
        ({"north": "true"}, "magnetic", 10),
        ({"north": "true", "declination_deg": "10"}, "magnetic", 0),
        ({"north": "true", "declination_deg": "-10"}, "magnetic", 20),
        ({"north": "true", "declination_deg": "10"}, "true", 10),
        ({}, "magnetic", 0),
    ],
)
def test_a_track_ten_degrees_to_the_left(make_source, make_track, info, north, off_deg):
    x_m, y_m = -np.sin(np.radians(10)) * DENSE_S, np.cos(np.radians(10)) * DENSE_S
    track = make_track(DENSE_S, x_m=x_m, y_m=y_m, summary={"north": north})
    source = make_source(northwards(DENSE_S), **info)
    figures = score([source], [track]).figures
    chord_m = 200 * np.sin(np.radians(off_deg / 2))
    assert figures["final_error_m"] == approx(chord_m, abs=1e-6)
    assert figures["rte_m"] == approx(0.6 * chord_m, rel=0.01, abs=1e-6)
    assert figures.get("direction_deg/hand") == (approx(off_deg, abs=1e-6) if info else None)
    _, *end_m = load_truth(source, track).drawn_over(track).row(-1)
    assert np.hypot(end_m[0] - x_m[-1], end_m[1] - y_m[-1]) == approx(chord_m, abs=1e-6)


@pytest.mark.parametrize(
    ("absolute", "expected"),
    [
        (False, {"position_m": 0, "height_m": 0.5, "floor_pct": 75}),
        (True, {"position_m": 5, "height_m": 10.4, "floor_pct": 0, "within_95_pct": 40}),
    ],
)
def test_an_offset_counts_only_when_absolute(make_source, make_track, absolute, expected):
    source = make_source(northwards(WAYPOINTS_S, z_m=[10, 10, 10, 10, 12], floor=[2, 2, 2, 2, 3]))
    track = make_track(WAYPOINTS_S, x_m=2.0, y_m=3 + WAYPOINTS_S, sigma_m=np.arange(5.0))
    figures = score([source], [track], absolute=absolute).figures
    assert {name: figures[name] for name in expected} == approx(expected, abs=1e-9)


def test_attitude_whatever_the_quaternions_sign(make_source, make_track):
    def yawed(angle_deg, sign=1.0):
        half, zero = np.radians(angle_deg) / 2, 0 * DENSE_S
        return {"qw": sign * np.cos(half), "qx": zero, "qy": zero, "qz": sign * np.sin(half)}

    flips = (-1.0) ** np.arange(len(DENSE_S))
    track = make_track(DENSE_S, attitude={"t_s": DENSE_S} | yawed(9 * DENSE_S + 7, flips))
    truth = northwards(DENSE_S + 0.2, **yawed(9 * (DENSE_S + 0.2)))
    source = make_source(truth, declination_deg="4", field="clean")
    assert score([source], [track]).figures["attitude_deg/clean"] == approx(3)


def test_counts_labels_and_doors(make_source, make_track):
    track = make_track(
        np.array([0.0, 100]),
        segments={
            "start_s": [0.0, 25],
            "end_s": [25.0, 100],
            "activity": ["stairs_up", "walk"],
            "pose": ["hold", ""],
        },
        events={"kind": ["door", "turn_90"]},
        summary={"steps": 95, "distance_m": 60.0},
    )
    sources = [
        make_source(name="a", activity="level", pose="hold", steps="100", distance_m="50"),
        make_source(name="b", activity="stairs_up", walk_start_s="20", walk_end_s="70"),
    ]
    assert score(sources, [track, track]).figures == approx(
        {"steps_pct": 5, "distance_pct": 20, "doors_per_hour": 36, "pose_pct": 25, "pose/hold": 25}
        | {"activity/level": 75, "activity/stairs_up": 10, "activity_pct": 42.5}
    )


def test_a_bad_index_value_fails_that_recording_alone(make_source, make_track):
    sources = [make_source(name="a", steps="many"), make_source(name="b", steps="10")]
    scores = score(sources, [make_track(WAYPOINTS_S)] * 2)
    assert scores.table["status"].to_list() == ["failed", "ok"]
    assert "steps='many'" in scores.rows[0]["message"]


def test_ronins_errors_are_per_axis_and_each_recording_counts_once(make_source, make_track):
    clocks = [np.arange(0, end_s + 0.01, 0.05) for end_s in (120, 30)]
    sources = [make_source(northwards(t_s), name=str(len(t_s)), north="true") for t_s in clocks]
    scores = score(sources, [make_track(t_s, y_m=1.1 * t_s) for t_s in clocks])
    # The error grows by 0.1 m a second on one axis of two, and a short walk is scaled to a minute.
    ates_m = [0.1 * end_s / np.sqrt(3 * 2) for end_s in (120, 30)]
    assert scores.table["ronin_ate_m"].to_list() == approx(ates_m, rel=1e-3)
    assert scores.table["ronin_rte_m"].to_list() == approx([6 / np.sqrt(2)] * 2)
    assert scores.figures["ronin_ate_m"] == approx(np.mean(ates_m), rel=1e-3)


def test_aligning_by_the_start_leaves_a_later_turn_in_the_error(make_source, make_track):
    t_s = np.arange(0, 40.01, 0.1)
    # It heads east and not north, and turns a corner after 20 m where the walker did not.
    track = make_track(t_s, x_m=t_s.clip(max=20), y_m=(t_s - 20).clip(0))
    figures = score([make_source(northwards(t_s), north="true")], [track], align="start").figures
    assert figures["final_error_m"] == approx(20 * np.sqrt(2))
