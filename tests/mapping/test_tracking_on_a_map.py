"""`track(map=)` on the simulated site."""

from dataclasses import replace

import jax
import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from synthetic_site import STOREY_M, errors_m, spliced, true_at, warnings_of, write_plan, write_set

import haapdr_jax as hp
from haapdr_jax.errors import InputError, UsageError
from haapdr_jax.mapping import tracking
from haapdr_jax.runtime import cpu, executables
from haapdr_jax.runtime.accelerator import planning

# With little to go on, the few particles of the other tests succeed only for some seeds.
SHIPPED = {"particles.count": hp.load_pipeline("plain").params["particles"]["count"]}
START = {"x_m": 0, "y_m": 0, "floor": 0, "heading_deg": 0}
# This pipeline knows no stairs or lifts, so test_particle_filter.py has the activity layer.
LAYERS = sorted(set(hp.load_pipeline("plain").params["layers"]) - {"activity"})


def assert_right_floors(table, truth):
    storeys = true_at(table, truth, "z_m") / STOREY_M
    level = abs(storeys - storeys.round()) < 0.05
    np.testing.assert_array_equal(table["floor"].to_numpy()[level], storeys.round()[level])


@pytest.fixture(scope="module")
def plan_only(site_set):
    return hp.survey(site_set / "plan.geojson", "plain")


def test_the_survey_measures_the_storey_and_north(site_map):
    assert (site_map.floors, site_map._measured[0]) == ((0, 1), True)
    assert site_map.levels_m == pytest.approx((0, STOREY_M), abs=0.2)
    assert abs(site_map.north_deg) < 10
    assert site_map.warnings == ("Left out 1 recordings with split=test.",)


def test_a_walk_is_found_with_no_start(found, visitor):
    error_m = errors_m(found.table, visitor.truth)
    assert error_m.mean() < 1.5
    assert (error_m < 3 * found.table["sigma_m"].to_numpy()).mean() > 0.95
    assert (found.summary["frame"], found.summary["warnings"]) == ("map", [])


def test_an_accelerator_follows_walks_together_that_never_left_it(
    locate, visitor, accelerator, monkeypatch
):
    handed, real = [], tracking.run_filter
    monkeypatch.setattr(tracking, "run_filter", lambda *a: handed.append(a[3].x_m) or real(*a))
    monkeypatch.setattr(planning, "FEWEST_LANES", 2)
    # Without the analysis, the filter is the stored program that other tests have too.
    sized = []
    monkeypatch.setattr(cpu, "compiled", accelerator.compiled)
    monkeypatch.setattr(executables, "bytes_needed", lambda *call: sized.append(call) or 1)
    walks = [spliced(visitor, (60, 105)), (visitor.recording, visitor.truth)]
    tracks = locate([recording for recording, _ in walks])
    [x_m] = handed
    assert isinstance(x_m, jax.Array) and len(x_m) == 2
    assert [executables.is_compiled(*call) for call in sized] == [True, True]
    for track, (_, truth) in zip(tracks, walks, strict=True):
        assert errors_m(track.table, truth).mean() < 2


def test_the_first_position_is_as_good_as_the_last(locate, visitor):
    cuts = [spliced(visitor, (first_s, first_s + 45)) for first_s in range(5, 110, 10)]
    ends_m = []
    for track, (_, truth) in zip(locate([recording for recording, _ in cuts]), cuts, strict=True):
        ends_m.append(errors_m(track.table, truth)[[0, -1]])
        assert_right_floors(track.table, truth)
    first_m, last_m = np.mean(ends_m, 0)
    assert first_m < min(2, last_m + 0.75)


def test_heights_are_the_sites_when_a_walk_starts_upstairs(locate, visitor):
    table = locate(spliced(visitor, (95, 140))[0]).table
    np.testing.assert_allclose(table["z_m"], STOREY_M, atol=0.5)


def test_floor_heights_told_to_survey_and_track_count_once(locate, visitor, site_set):
    raised = hp.survey(site_set, "plain", floor_heights_m=[10, 14])
    table = locate(hp.tell(visitor.recording, floor_heights_m=[10, 14]), map=raised).table
    assert table["z_m"][[0, -1]].to_list() == pytest.approx([10, 14], abs=0.5)


def test_the_barometer_alone_changes_the_floor(locate, visitor):
    recording = hp.tell(visitor.recording, start=START)
    track = locate(recording, {"layers.wifi": False, "layers.activity": False})
    assert_right_floors(track.table, visitor.truth)
    changes = track.events.drop_nulls("to_floor")
    assert changes.select("from_floor", "to_floor").rows() == [(0, 1)]


@pytest.mark.parametrize("missing", ["pressure_hpa", "mag"])
def test_a_sensor_may_be_missing(locate, visitor, missing):
    table = locate(replace(visitor.recording, **{missing: None}), SHIPPED).table
    assert errors_m(table, visitor.truth).mean() < 2.5
    assert table["floor"][[0, -1]].to_list() == [0, 1]


def test_a_walker_who_is_carried_elsewhere_is_found_again(locate, visitor):
    """18 m along a corridor, facing the same way."""
    recording, truth = spliced(visitor, (0, 18), (33, 120))
    track = locate(recording, SHIPPED)
    away = (track.table["t_s"] - 18).abs() > 15
    assert errors_m(track.table.filter(away), truth).max() < 4
    assert "lost and found again" in warnings_of(track)


def test_a_seed_repeats_and_another_differs(locate, visitor, found):
    assert_frame_equal(locate(visitor.recording, seed=0).table, found.table, check_exact=True)
    assert 0 < errors_m(locate(visitor.recording, seed=1).table, found.table).mean() < 1.5


def test_neighbours_in_a_batch_change_nothing(locate, walks, found):
    assert_frame_equal(locate([w.recording for w in walks[2:]])[1].table, found.table, abs_tol=1e-3)


@pytest.mark.parametrize("layer", LAYERS)
def test_every_layer_switch_has_an_effect(locate, visitor, found, layer):
    table = locate(visitor.recording, {f"layers.{layer}": False}).table
    assert errors_m(table, found.table).max() > 0.01


def test_the_published_weighing_finds_the_walk(locate, visitor, found):
    table = locate(visitor.recording, {"stages.matching": "significance"}).table
    assert errors_m(table, visitor.truth).mean() < 3
    assert errors_m(table, found.table).max() > 0.01
    assert table["floor"][[0, -1]].to_list() == [0, 1]


def test_unknown_access_points_change_nothing(locate, visitor, found):
    wifi = visitor.recording.wifi
    strangers = wifi.with_columns(bssid="new" + pl.col("bssid"), rssi_dbm=-30.0)
    track = locate(replace(visitor.recording, wifi=pl.concat([wifi, strangers])))
    assert_frame_equal(track.table, found.table, check_exact=True)


def test_another_building_is_refused_unless_a_start_is_given(locate, visitor):
    wifi = visitor.recording.wifi.with_columns(bssid="other" + pl.col("bssid"))
    recording = replace(visitor.recording, wifi=wifi)
    with pytest.raises(InputError, match="another building"):
        locate(recording)
    track = locate(hp.tell(recording, start=START))
    assert "knows only 0 of" in warnings_of(track)
    assert errors_m(track.table, visitor.truth).mean() < 2


def test_the_case_of_a_name_does_not_matter(locate, visitor, found):
    wifi = visitor.recording.wifi.with_columns(pl.col("bssid").str.to_uppercase())
    assert_frame_equal(locate(replace(visitor.recording, wifi=wifi)).table, found.table)


def test_scans_on_another_clock_are_refused(locate, visitor):
    wifi = visitor.recording.wifi.with_columns(pl.col("t_s") + 1.7e9)
    with pytest.raises(InputError, match="sensors' clock"):
        locate(replace(visitor.recording, wifi=wifi))


def test_scans_that_are_all_too_old_to_use_are_warned_of(locate, visitor):
    """As when ages are in milliseconds."""
    wifi = visitor.recording.wifi.with_columns(age_s=500.0)
    assert "Wi-Fi" in warnings_of(locate(replace(visitor.recording, wifi=wifi)))


def test_a_walk_without_scans_is_warned_of(locate, visitor):
    assert "no Wi-Fi scans" in warnings_of(locate(replace(visitor.recording, wifi=None)))


def test_a_floor_that_the_map_lacks_is_refused(locate, visitor):
    with pytest.raises(InputError, match="floor 7, but the map has floors 0, 1"):
        locate(hp.tell(visitor.recording, start={"floor": 7}))


@pytest.mark.parametrize("wrong", [{"x_m": 30, "y_m": 12}, {"floor": 1}, {"x_m": 900}])
def test_a_wrong_start_warns(locate, visitor, wrong):
    assert warnings_of(locate(hp.tell(visitor.recording, start=START | wrong)))


@pytest.mark.parametrize("seed", [1.5, None])
def test_a_wrong_seed_is_refused(locate, visitor, seed):
    with pytest.raises(UsageError, match="seed"):
        locate(visitor.recording, seed=seed)


def test_a_recording_shorter_than_a_leg_gets_a_position(locate, visitor):
    recording, truth = spliced(visitor, (20, 21))
    assert errors_m(locate(recording).table, truth).max() < 8


def test_a_plan_alone_holds_a_walk_with_a_start(locate, visitor, plan_only):
    track = locate(hp.tell(visitor.recording, start=START), map=plan_only)
    assert errors_m(track.table, visitor.truth).mean() < 1.5
    assert_right_floors(track.table, visitor.truth)
    assert not warnings_of(track)


def test_a_plan_that_the_walk_does_not_fit_warns(locate, visitor, plan_only):
    """The same building, entered at a right angle to its corridors."""
    track = locate(hp.tell(visitor.recording, start=START | {"heading_deg": 225}), map=plan_only)
    assert "fits nowhere" in warnings_of(track)


def test_a_survey_notices_a_plan_in_another_frame(site_set, visitor, tmp_path):
    plan = write_plan(tmp_path / "feet.geojson", visitor.truth, scale=3.28)
    assert "lets nobody walk" in " ".join(hp.survey(site_set, "plain", plan=plan).warnings)
    plan = write_plan(tmp_path / "moved.geojson", visitor.truth, offset_m=(100, 0))
    with pytest.raises(InputError, match="where the plan lets nobody walk"):
        hp.survey(site_set, "plain", plan=plan)


def test_fingerprints_alone_find_a_walk(locate, visitor, site_set):
    table = locate(visitor.recording, map=hp.survey(site_set, "plain", plan="none")).table
    assert errors_m(table, visitor.truth).mean() < 2
    assert_right_floors(table, visitor.truth)


def test_utm_coordinates_lose_no_precision(locate, walks, visitor, tmp_path):
    east_m, north_m = 500_000, 9_300_000
    far = hp.survey(write_set(tmp_path, walks, (east_m, north_m)), "plain")
    start = START | {"x_m": east_m, "y_m": north_m}
    for recording in (visitor.recording, hp.tell(visitor.recording, start=start)):
        table = locate(recording, map=far).table
        table = table.with_columns(pl.col("x_m") - east_m, pl.col("y_m") - north_m)
        assert errors_m(table, visitor.truth).mean() < 1.5
        # In float32, northings of this size are whole metres.
        assert (abs(table["y_m"].to_numpy() % 1 - 0.5) < 0.4).mean() > 0.4
