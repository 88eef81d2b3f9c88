"""Maps with an origin: degrees, and simulated fixes from the street into the building."""

import datetime
import json
import shutil
from dataclasses import replace

import numpy as np
import polars as pl
import pytest
import shapely
from synthetic_site import (
    ORIGIN,
    errors_m,
    fixes_along,
    in_degrees,
    true_at,
    walk_from_the_street,
    warnings_of,
    write_plan,
)

import haapdr_jax as hp
from haapdr_jax.errors import InputError
from haapdr_jax.io.annotations.known import with_known
from haapdr_jax.io.declination import declination_at
from haapdr_jax.io.geodesy import to_degrees, to_local_m
from haapdr_jax.mapping.placement import with_azimuth

# The site's y, from true north. No sign or turn can then be wrong unnoticed.
AZIMUTH_DEG = 40.0
DAY = datetime.date(2024, 6, 1)


def earth_errors_m(table, truth, azimuth_deg=AZIMUTH_DEG):
    true = in_degrees(*(true_at(table, truth, axis) for axis in ("x_m", "y_m")), azimuth_deg)
    found = table["latitude"], table["longitude"]
    return np.hypot(*np.subtract(to_local_m(*found, ORIGIN), to_local_m(*true, ORIGIN)))


def on_earth(site_map):
    return replace(site_map, origin_deg=ORIGIN[::-1], y_azimuth_deg=AZIMUTH_DEG)


@pytest.fixture(scope="module")
def placed_map(site_map):
    return on_earth(site_map)


def told_errand(compass_deg):
    walk, indoors = walk_from_the_street(compass_deg=compass_deg)
    gnss = fixes_along(walk.truth, AZIMUTH_DEG, indoors)
    return replace(walk, recording=hp.tell(replace(walk.recording, gnss=gnss), gnss=True)), indoors


@pytest.fixture(scope="module")
def errand():
    """Its compass points along y, as that of the survey did."""
    return told_errand(0)


@pytest.fixture(scope="module")
def followed(locate, errand, placed_map):
    return locate(errand[0].recording, map=placed_map)


def test_a_map_with_an_origin_gives_degrees_and_an_export(
    locate, visitor, placed_map, found, tmp_path
):
    track = locate(visitor.recording, map=placed_map)
    assert errors_m(track.table, found.table).max() == 0
    assert earth_errors_m(track.table, visitor.truth).mean() < 1.5
    assert (track.summary["north"], track.summary["y_azimuth_deg"]) == ("arbitrary", AZIMUTH_DEG)
    assert not warnings_of(track)
    hp.export_track(track, tmp_path / "walk.gpx")
    assert f'lat="{track.table["latitude"][0]:.5f}'[:-1] in (tmp_path / "walk.gpx").read_text()


def test_a_map_without_an_origin_is_placed_by_its_north(locate, visitor, site_map, found):
    assert found.summary["magnetic_north_deg"] == site_map.north_deg
    assert "latitude" not in found.table
    # In Alaska the compass, along which the site's y lies, points far from true north.
    place = 64.0, -147.0
    told = hp.tell(visitor.recording, latitude=place[0], longitude=place[1], date=DAY)
    table = locate(told).table
    east_m, north_m = to_local_m(table["latitude"], table["longitude"], place)
    x_m, y_m = (table[axis].to_numpy() - table[axis][0] for axis in ("x_m", "y_m"))
    azimuth_deg = -np.angle(np.vdot(x_m + 1j * y_m, east_m + 1j * north_m), deg=True)
    expected_deg = declination_at(*place, DAY).degrees - site_map.north_deg
    assert expected_deg > 10 and azimuth_deg == pytest.approx(expected_deg, abs=0.01)
    assert (east_m[0], north_m[0]) == pytest.approx((0, 0), abs=0.01)


@pytest.mark.parametrize(
    "compass_deg, azimuth_deg, said",
    [(-30, 30, "puts y at 30°"), (4, 0, "taken for true north"), (None, None, "Nothing shows")],
)
def test_the_compass_turns_a_site_in_metres(site_map, compass_deg, azimuth_deg, said):
    north_deg = compass_deg and compass_deg + declination_at(*ORIGIN, DAY).degrees
    surveyed = replace(site_map, origin_deg=ORIGIN[::-1], north_deg=north_deg)
    found = with_azimuth(surveyed, False, DAY)
    assert found.y_azimuth_deg == azimuth_deg and said in found.warnings[-1]


def test_a_plan_tells_north_only_in_degrees(visitor, tmp_path):
    path, settings = write_plan(tmp_path / "plan.geojson", visitor.truth), list(ORIGIN[::-1])
    assert hp.survey(path, "plain", plans={"origin_deg": settings}).y_azimuth_deg is None
    plan = json.loads(path.read_text())
    for feature in plan["features"]:
        shape = shapely.geometry.shape(feature["geometry"])
        shape = shapely.transform(shape, lambda at: np.c_[to_degrees(*at.T, ORIGIN)][:, ::-1])
        feature["geometry"] = shape.__geo_interface__
    path.write_text(json.dumps(plan))
    found = hp.survey(path, "plain", plans={"origin_deg": settings})
    assert (found.y_azimuth_deg, found.warnings) == (0, ())


def test_the_azimuth_is_stored_and_an_older_map_says_that_it_guesses(
    locate, visitor, placed_map, map_folder, tmp_path
):
    hp.write_map(placed_map, tmp_path / "new")
    assert hp.read_map(tmp_path / "new").y_azimuth_deg == AZIMUTH_DEG
    path = shutil.copytree(map_folder, tmp_path / "old") / "map.json"
    described = json.loads(path.read_text()) | {"origin_deg": ORIGIN[::-1]}
    path.write_text(json.dumps(described | {"y_azimuth_deg": "north"}))
    with pytest.raises(InputError, match="y_azimuth_deg is no number"):
        hp.read_map(path)
    del described["y_azimuth_deg"]
    path.write_text(json.dumps(described))
    track = locate(visitor.recording, map=path)
    assert track.summary["north"] == "true" and "Nothing says which way" in warnings_of(track)
    assert earth_errors_m(track.table, visitor.truth, 0).mean() < 1.5


def test_known_points_in_degrees_count_from_the_maps_origin(locate, visitor, placed_map):
    points = visitor.truth[200::500]
    latitude, longitude = in_degrees(points["x_m"], points["y_m"], AZIMUTH_DEG)
    known = points.select("t_s", latitude=latitude, longitude=longitude)
    recording = with_known(visitor.recording, known)
    track = locate(recording, {"layers.wifi": False}, map=placed_map)
    assert errors_m(track.table, visitor.truth).mean() < 1.5
    assert not warnings_of(track)
    with pytest.raises(InputError, match=r"in degrees, but the map has no origin.*origin_deg"):
        locate(recording)


def assert_one_path(track, errand):
    (walk, indoors), table = errand, track.table
    error_m, inside = errors_m(table, walk.truth), indoors(table["t_s"].to_numpy())
    assert error_m[inside].mean() < 1.5 and error_m[~inside].mean() < 4
    true = (np.diff(true_at(table, walk.truth, axis)) for axis in ("x_m", "y_m"))
    found = (np.diff(table[axis]) for axis in ("x_m", "y_m"))
    assert np.hypot(*np.subtract([*found], [*true])).max() < 1
    sigma_m = table["sigma_m"].to_numpy()
    assert (error_m < 2.45 * sigma_m).mean() > 0.9 and sigma_m.max() < 6
    assert sigma_m[inside].mean() < sigma_m[~inside].mean()
    assert set(table["floor"]) == {0}


def test_one_path_leads_from_the_street_into_the_building_and_out(followed, errand):
    assert_one_path(followed, errand)
    assert not warnings_of(followed)
    table, truth = followed.table, errand[0].truth
    np.testing.assert_allclose(earth_errors_m(table, truth), errors_m(table, truth), atol=0.01)
    course = np.diff(table["y_m"]) + 1j * np.diff(table["x_m"])
    along = course * np.exp(-1j * np.radians(table["heading_deg"][1:].to_numpy()))
    assert abs(np.angle(along.sum(), deg=True)) < 5


def test_the_fixes_are_given_in_the_maps_frame(followed, errand):
    fixes = followed.fixes
    street = fixes.filter(~errand[1](fixes["t_s"].to_numpy()))
    assert errors_m(street, errand[0].truth).mean() < 5 and street["used"].mean() > 0.8


def test_fixes_find_a_walk_on_a_plan_alone(locate, site_set):
    errand = told_errand(AZIMUTH_DEG - declination_at(*ORIGIN, DAY).degrees)
    plan_only = hp.survey(site_set / "plan.geojson", "plain")
    track = locate(errand[0].recording, map=on_earth(plan_only))
    assert_one_path(track, errand)
    [warning] = track.summary["warnings"]
    assert "from the street on floor 0" in warning


def test_a_known_point_in_the_street_is_kept(locate, errand, placed_map):
    point = errand[0].truth[150].select("t_s", "x_m", "y_m")
    table = locate(replace(errand[0].recording, known=point), map=placed_map).table
    assert errors_m(point, table)[0] < 0.3


def test_a_walk_that_stays_away_follows_its_fixes(locate, errand, placed_map):
    further = replace(placed_map, origin_deg=(ORIGIN[1], ORIGIN[0] + 0.01))
    track = locate(errand[0].recording, map=further)
    assert earth_errors_m(track.table, errand[0].truth).mean() < 8
    assert "never comes onto the map" in warnings_of(track)


def test_without_an_origin_the_fixes_are_not_used(locate, visitor, found):
    gnss = fixes_along(visitor.truth, AZIMUTH_DEG)
    track = locate(hp.tell(replace(visitor.recording, gnss=gnss), gnss=True))
    assert track.table.equals(found.table) and track.fixes is None
    [warning] = track.summary["warnings"]
    assert "fixes were not used" in warning and "plans.origin_deg" in warning


def test_useless_fixes_leave_the_walk_to_the_map(locate, visitor, placed_map):
    gnss = fixes_along(visitor.truth, AZIMUTH_DEG).with_columns(accuracy_m=900.0)
    recording = hp.tell(replace(visitor.recording, gnss=gnss), gnss=True)
    track = locate(recording, map=placed_map)
    assert errors_m(track.table, visitor.truth).mean() < 1.5
    assert "could be used" in warnings_of(track)
    strange = recording.wifi.with_columns(bssid="other" + pl.col("bssid"))
    with pytest.raises(InputError, match="another building"):
        locate(replace(recording, wifi=strange), map=placed_map)
