"""Simulated walks with faulty satellite fixes, against their truth. All share one program."""

from dataclasses import replace
from functools import cache

import jax
import numpy as np
import polars as pl
import pytest
from loops import loop_trips
from scipy.signal import lfilter

import haapdr_jax as hp
from haapdr_jax.evaluation.contract import _jit as unoptimised_jit
from haapdr_jax.io.annotations.known import with_known
from haapdr_jax.io.gnss.fixes import tidy_fixes, with_fixes
from haapdr_jax.kernels.forms import traced_as
from haapdr_jax.simulate import Ride, Stand, Straight, Turn, simulate

# On the date line, where the declination is 12°. The metres in a degree are WGS 84's at 17° south.
LATITUDE, LONGITUDE, EAST_M, NORTH_M = -17.0, 179.9995, 106_486.0, 110_668.6
ROUTE = [Straight(60), Turn(90), Straight(70), Turn(-90), Straight(50), Turn(-90), Straight(80)]
TRIP = [Straight(50), Stand(4), Ride(100, "car"), Stand(4), Straight(50)]
# The simulated y is magnetic north.
DECLINATION = np.exp(-1j * np.radians(12.4))


@cache
def simulated(trip=False):
    return simulate(TRIP if trip else ROUTE, seed=2, start_heading_deg=50)


def in_frame(table):
    return table.select("x_m", "y_m").to_numpy() @ [1, 1j]


def truth(t_s, walk, factor=1):
    """East + i north. With `factor`, the walker strides and heads otherwise than the phone felt."""
    place = in_frame(walk.truth)
    return np.interp(t_s, walk.truth["t_s"], place) * DECLINATION * factor


def degrees(place):
    longitude = (LONGITUDE + place.real / EAST_M + 180) % 360 - 180
    return {"latitude": LATITUDE + place.imag / NORTH_M, "longitude": longitude}


def on_earth(table):
    east_deg = (table["longitude"].to_numpy() - LONGITUDE + 180) % 360 - 180
    return east_deg * EAST_M + 1j * (table["latitude"].to_numpy() - LATITUDE) * NORTH_M


def fixes_of(walk, factor=1):
    """Each second, a second late, with errors of 1.5 m per axis that last for 20 s."""
    t_s = np.arange(0.5, walk.recording.duration_s)
    noise = np.random.default_rng(0).normal(size=(len(t_s), 2)) @ [1, 1j]
    return t_s, truth(t_s - 1, walk, factor) + 1.5 * lfilter([0.31], [1, -0.95], noise)


def told(recording, t_s, place, accuracy_m=4.0, **facts):
    table = pl.DataFrame({"t_s": t_s, **degrees(place)}).with_columns(accuracy_m=accuracy_m)
    recording = with_fixes(recording, lambda: tidy_fixes(table))
    return hp.tell(recording, gnss=True, date="2025-06-30", **facts)


def errors_m(track, walk, factor=1):
    table = track.table
    return abs(on_earth(table) - truth(table["t_s"].to_numpy(), walk, factor))


def held_share(track, walk, factor=1):
    return np.mean(errors_m(track, walk, factor) < 2.448 * track.table["sigma_m"].to_numpy())


@pytest.fixture(scope="module")
def alone():
    """The walk as a recording without any use for its fixes gives it."""
    walk = simulated()
    return hp.track(told(walk.recording, *fixes_of(walk), accuracy_m=3000.0))


def test_good_fixes_place_the_track_and_it_still_starts_at_zero():
    walk = simulated()
    track = hp.track(told(walk.recording, *fixes_of(walk)))
    table, summary = track.table, track.summary
    assert errors_m(track, walk).mean() < 2.5
    assert held_share(track, walk) > 0.9 and table["sigma_m"].mean() < 3
    assert table.columns[-3:] == ["sigma_m", "latitude", "longitude"]
    assert table.select("x_m", "y_m").row(0) == (0, 0)
    moved = on_earth(table) - on_earth(table)[0]
    np.testing.assert_allclose(moved, in_frame(table), atol=0.02)
    assert (summary["north"], summary["warnings"]) == ("true", [])
    assert summary["fixes"] == summary["fixes_used"] == track.fixes["used"].sum()


@pytest.mark.parametrize("has_compass", [True, False])
def test_stride_and_heading_are_learnt_and_carry_on_when_the_fixes_stop(alone, has_compass):
    walk, factor = simulated(), 1.2 * np.exp(0.25j)
    t_s, place = fixes_of(walk, factor)
    early = t_s < 0.6 * t_s[-1]
    recording = walk.recording if has_compass else replace(walk.recording, mag=None)
    track = hp.track(told(recording, t_s[early], place[early]))
    table, later = track.table, track.table["t_s"].to_numpy() > t_s[early][-1]
    reckoned = in_frame(alone.table)
    going_on = reckoned[-1] - np.interp(t_s[early][-1], alone.table["t_s"], reckoned)
    unlearnt_m = abs(place[early][-1] + going_on - truth(t_s[-1], walk, factor))
    assert errors_m(track, walk, factor)[-1] < 0.4 * unlearnt_m
    assert track.summary["distance_m"] == pytest.approx(1.2 * walk.distance_m, rel=0.05)
    first_leg = table.filter(pl.col("t_s").is_between(10, 30))["heading_deg"].median()
    assert first_leg == pytest.approx(50 + 12.4 - np.degrees(0.25), abs=5)
    sigma_m = table["sigma_m"].to_numpy()[later]
    assert sigma_m[-1] > sigma_m[0] + 3 and held_share(track, walk, factor) > 0.8
    assert track.summary["north"] == "true"


def far_first(t_s, place):
    return place + (t_s < 6) * 4000, t_s < 6


def jumping(t_s, place):
    bad = (t_s > 70) & (t_s < 100)
    return place + bad * (60 + 40j), bad


def freezing(t_s, place):
    bad = (t_s > 60) & (t_s < 140)
    return np.where(bad, place[bad][0] + 0.02 * np.sin(t_s), place), bad & (t_s > 75) & (t_s < 125)


def spiking(t_s, place):
    bad = np.arange(len(t_s)) % 7 == 3
    return np.where(bad, 300 - 200j, place), bad


def wandering(t_s, place):
    """Indoors for good, they keep near the door."""
    bad = t_s > 110
    return np.where(
        bad, place[bad][0] + 8 * np.sin(t_s / 9) + 8j * np.sin(t_s / 5), place
    ), t_s > 150


@pytest.mark.parametrize("fault", [far_first, jumping, freezing, spiking, wandering])
def test_faulty_fixes_that_claim_to_be_good_are_left_out(alone, fault):
    walk = simulated()
    t_s, place = fixes_of(walk)
    place, bad = fault(t_s, place)
    track = hp.track(told(walk.recording, t_s, place))
    # This walker's steps come out a tenth short, which the good fixes are left to mend.
    from_true_start_m = abs(in_frame(alone.table) - truth(alone.table["t_s"].to_numpy(), walk))
    assert errors_m(track, walk).mean() < 0.5 * from_true_start_m.mean()
    assert alone.summary["distance_m"] < track.summary["distance_m"] < 1.02 * walk.distance_m
    assert not track.fixes["used"].to_numpy()[bad].any() and held_share(track, walk) > 0.9


@pytest.mark.parametrize("kind", ["inaccurate", "scattered", "frozen"])
def test_useless_fixes_leave_the_track_as_it_is_without_them(alone, kind):
    walk = simulated()
    t_s, place = fixes_of(walk)
    scatter = np.random.default_rng(1).normal(size=(len(t_s), 2)) @ [1, 1j]
    place = {"inaccurate": place, "scattered": 900 * scatter, "frozen": 0 * place + 5}[kind]
    track = hp.track(told(walk.recording, t_s, place, 500.0 if kind == "inaccurate" else 4.0))
    [warning] = track.summary["warnings"]
    assert warning.startswith(f"None of the {len(t_s)} satellite fixes could be used")
    assert track.fixes is None and "latitude" not in track.table
    np.testing.assert_allclose(track.table, alone.table, atol=0.02)


@pytest.mark.parametrize("recognised", [True, False])
def test_the_track_follows_a_ride_and_the_distance_stays_that_on_foot(recognised):
    walk = simulated(trip=True)
    t_s, place = fixes_of(walk)
    place[80] += 150
    least_s = {} if recognised else {"vehicle.least_s": 1e6}
    track = hp.track(told(walk.recording, t_s, place), hp.load_pipeline("default", least_s))
    table = track.table
    assert ("vehicle" in track.segments["activity"]) == recognised
    assert abs(truth(t_s[-1], walk)) > 700
    # In the ride, the track is as late as the fixes are.
    ridden = table.filter(pl.col("t_s").is_between(60, 130))
    late = truth(ridden["t_s"].to_numpy() - 1, walk)
    assert abs(on_earth(ridden) - late).max() < 10 and errors_m(track, walk)[-1] < 5
    fast = abs(np.diff(late)) > 5
    off_rad = np.angle(
        np.diff(late) * -1j * np.exp(1j * np.radians(ridden["heading_deg"].to_numpy()[1:]))
    )
    assert np.median(abs(off_rad[fast])) < 0.1
    assert track.summary["distance_m"] == pytest.approx(walk.distance_m, rel=0.1)
    assert any("follows the fixes" in text for text in track.summary["warnings"]) == recognised


def test_good_fixes_are_followed_where_the_steps_head_the_wrong_way():
    walk = simulated()
    t_s, place = fixes_of(walk)
    # From the second corner on, the walker really goes the opposite way.
    corner = truth(np.array([93.0]), walk)
    place = np.where(t_s > 94, 2 * corner - place, place)
    track = hp.track(told(walk.recording, t_s, place))
    found = np.interp(t_s, track.table["t_s"], on_earth(track.table))
    assert abs(found - place).mean() < 5 and track.fixes["used"].mean() > 0.9


def test_a_pipeline_without_sigma_has_one_only_where_fixes_were_of_use():
    walk = simulated()
    good, useless = (told(walk.recording, *fixes_of(walk), claim_m) for claim_m in (4.0, 500.0))
    fused, unfused = hp.track([good, useless], "plain")
    assert errors_m(fused, walk).mean() < 5 and fused.table["sigma_m"].null_count() == 0
    assert unfused.table["sigma_m"].is_null().all()


def test_sigma_covers_a_ride_through_a_tunnel():
    walk = simulated(trip=True)
    t_s, place = fixes_of(walk)
    above = (t_s < 55) | (t_s > 135)
    track = hp.track(told(walk.recording, t_s[above], place[above]))
    assert track.table["sigma_m"].max() > 100 and errors_m(track, walk)[-1] < 5
    assert held_share(track, walk) > 0.85


def test_the_fixes_show_how_far_the_walker_went_in_a_gap():
    walk = simulated()
    t_s, sensors = walk.recording.t_s, (walk.recording.acc, walk.recording.gyr, walk.recording.mag)
    kept = (t_s < 40) | (t_s > 110)
    acc, gyr, mag = (each[kept] for each in sensors)
    track = hp.track(told(hp.from_arrays(t_s[kept], acc, gyr=gyr, mag=mag), *fixes_of(walk)))
    assert errors_m(track, walk).max() < 6
    assert track.summary["distance_m"] < 0.75 * walk.distance_m


def test_with_an_accelerometer_alone_the_fixes_give_the_way():
    walk = simulated()
    track = hp.track(told(replace(walk.recording, gyr=None, mag=None), *fixes_of(walk)))
    assert errors_m(track, walk).mean() < 3.5
    assert not any("straight line" in text for text in track.summary["warnings"])


def test_a_known_point_in_degrees_overrules_the_fixes():
    walk = simulated()
    t_s, place = fixes_of(walk)
    point = truth(np.array([100.0]), walk)
    recording = with_known(walk.recording, pl.DataFrame({"t_s": [100.0], **degrees(point)}))
    track = hp.track(told(recording, t_s, place + 4))
    row = track.table.filter(t_s=100.0)
    assert abs(on_earth(row) - point) < 0.2 and row["sigma_m"][0] < 0.2
    assert np.hypot(*row.select("x_m", "y_m").row(0)) < 0.2


@pytest.mark.parametrize("azimuth_deg", [0, 115])
def test_known_points_in_metres_keep_their_own_frame_and_the_fixes_place_it(azimuth_deg):
    walk = simulated()
    t_s = np.array([0.0, 90.0, 170.0])[: 3 if azimuth_deg else 1]
    own = truth(t_s, walk) * np.exp(1j * np.radians(azimuth_deg)) + 512_345 + 5_400_000j
    known = pl.DataFrame({"t_s": t_s, "x_m": own.real, "y_m": own.imag})
    track = hp.track(told(with_known(walk.recording, known), *fixes_of(walk)))
    rows = track.table.filter(pl.col("t_s").is_in(t_s))
    np.testing.assert_allclose(in_frame(rows), own, rtol=0, atol=0.3)
    assert errors_m(track, walk).mean() < 2.5
    assert track.summary.get("y_azimuth_deg", 0) == pytest.approx(azimuth_deg, abs=2)
    assert abs(track.fixes["x_m"][0] - own[0].real) < 5


def test_the_estimate_is_differentiable_and_parallel_in_time():
    walk, plain = simulate(ROUTE[:1], seed=2), hp.load_pipeline("plain")
    signals = hp.to_signals(told(walk.recording, *fixes_of(walk)))
    fixes = signals.known.fixes

    def end_m(stretch):
        known = signals.known._replace(fixes=fixes._replace(north_m=stretch * fixes.north_m))
        found = hp.estimate(plain.params, signals._replace(known=known), plain.stages)
        return found.zero_m[1] + found.y_m[-1] + found.sigma_m[-1]

    # A NaN in a frame without a fix must not reach the derivative.
    with_slope = unoptimised_jit(lambda stretch: jax.jvp(end_m, (stretch,), (1.0,)))
    (value, slope), (moved, _) = with_slope(1.0), with_slope(1.02)
    assert float(moved - value) == pytest.approx(0.02 * float(slope), rel=0.1) and slope > 5
    with traced_as("parallel"):
        on_cuda = jax.jit(end_m).trace(1.0).lower(lowering_platforms=("cuda",))
    # Only the passes of the smoother, and the rounds that double a scan's span.
    assert max(loop_trips(on_cuda)) < len(fixes.north_m) / 2
