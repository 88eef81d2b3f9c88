"""The particle filter in a live tracker, in the simulated building."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from replaying import columns_of, cut, off_by, places, replay
from synthetic_site import ORIGIN, fixes_along, true_at, walk_from_the_street

import haapdr_jax as hp
from haapdr_jax.errors import InputError, UsageError

PIPELINE = hp.load_pipeline("plain", {"particles.count": 1024})


def pieces_of(walk, size=25):
    return list(cut(columns_of(walk.recording), size, wifi=walk.recording.wifi))


@pytest.fixture(scope="module")
def followed(visitor, site_map):
    return replay(hp.Live(PIPELINE, map=site_map), pieces_of(visitor))


def test_scans_find_the_walker_and_the_floor(followed, visitor):
    said, track = followed.said, followed.track
    assert 2 < said["t_s"][0] < 5
    errors_m = off_by(said, visitor.truth)
    assert errors_m.mean() < 2 and (errors_m < 2.448 * said["sigma_m"].to_numpy()).mean() > 0.9
    assert (said["floor"].to_numpy() == true_at(said, visitor.truth, "floor").round()).mean() > 0.93
    assert abs(said["z_m"].to_numpy() - true_at(said, visitor.truth, "z_m")).mean() < 0.4
    assert off_by(track.table, visitor.truth).mean() < 1.5 and track.summary["frame"] == "map"
    assert [e[4:6] for e in followed.events if e.kind == "floor_change"] == [(0, 1)]


def test_neither_the_cuts_nor_a_restart_change_the_result(followed, visitor, map_folder, tmp_path):
    live, (first, *rest) = hp.Live(PIPELINE, map=map_folder), pieces_of(visitor, 3333)
    live.push(**first)
    live.save(tmp_path / "state.npz")
    with pytest.raises(UsageError, match="was tracked with a map"):
        hp.Live.restore(tmp_path / "state.npz")
    found = replay(hp.Live.restore(tmp_path / "state.npz", map=map_folder), rest)
    assert found.track.table.equals(followed.track.table)


def test_a_known_start_needs_no_scans(visitor, site_map):
    live = hp.Live(PIPELINE, map=site_map, start={"x_m": 0, "y_m": 0, "floor": 0})
    said = replay(live, cut(columns_of(visitor.recording))).said
    assert said["t_s"][0] < 0.5 and off_by(said, visitor.truth).mean() < 1.5


def test_wrong_floors_scans_and_fixes_are_refused(visitor, site_map):
    with pytest.raises(UsageError, match="the map has floors 0, 1"):
        hp.Live(PIPELINE, map=site_map, start={"floor": 7})
    with pytest.raises(UsageError, match="has no origin"):
        hp.Live(PIPELINE, map=site_map, gnss=True)
    live, piece = hp.Live(PIPELINE, map=site_map), pieces_of(visitor)[0]
    with pytest.raises(InputError, match="rssi_dbm is positive"):
        live.push(**piece | {"wifi": {"t_s": [0.1], "bssid": ["a"], "rssi_dbm": [60]}})


def test_scans_of_another_building_are_reported(visitor, site_map):
    wifi = visitor.recording.wifi.with_columns(bssid="x" + pl.col("bssid"))
    live = hp.Live(PIPELINE, map=site_map)
    with pytest.warns(UserWarning, match="knows none of the access points"):
        live.push(**next(cut(columns_of(visitor.recording), 1000, wifi=wifi)))


def test_fixes_lead_to_the_door_and_the_map_takes_over(site_map):
    (walk, indoors), azimuth_deg = walk_from_the_street(), 40.0
    placed = replace(site_map, origin_deg=ORIGIN[::-1], y_azimuth_deg=azimuth_deg)
    tables = {"gnss": fixes_along(walk.truth, azimuth_deg, indoors), "wifi": walk.recording.wifi}
    live = hp.Live(PIPELINE, map=placed, gnss=True)
    said = replay(live, cut(columns_of(walk.recording), **tables)).said
    errors_m, inside = off_by(said, walk.truth), indoors(said["t_s"].to_numpy())
    assert errors_m[inside].mean() < 4 and errors_m[~inside].mean() < 5
    # Indoors the fixes are 15 m off, and only the map keeps the walker in the corridors.
    assert np.median(abs(places(said)[inside, None] - places(walk.truth)).min(1)) < 1
    assert said["latitude"].null_count() == 0 and said["north_deg"][-1] == 360 - azimuth_deg


def test_a_walk_shorter_than_two_legs_is_placed_once_it_ends(visitor, site_map):
    live = hp.Live(PIPELINE, map=site_map)
    live.push(**pieces_of(visitor, 140)[0])
    assert live.position is None
    assert off_by(live.finish().table, visitor.truth).max() < 6 and live.position.floor == 0
