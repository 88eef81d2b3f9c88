"""`export=`, and what a run may not write over."""

import shutil

import gpxpy
import polars as pl
import pytest

PARAMS = "format_version: 1\npipeline: plain\nsettings: {}\n"


def test_exports_come_and_go_with_the_result(haapdr, walk_set, tmp_path, rows_of):
    shutil.copytree(walk_set / "w1", tmp_path / "@w")
    call = ("track", "@w", "pipeline=plain", "picture=false", "out=o")
    result = haapdr(*call, "export=[parquet,tum,geojson,gpx]", "latitude=48.1", "longitude=11.6")
    assert result.status == 0
    assert rows_of(tmp_path / "o/summary.csv")[0]["name"] == "'@w"
    points = gpxpy.parse((tmp_path / "o/@w/track.gpx").read_text()).tracks[0].segments[0].points
    assert len(points) == len(pl.read_parquet(tmp_path / "o/@w/track.parquet")) > 50
    assert haapdr(*call, "export=tum").status == 0
    assert {path.name for path in tmp_path.glob("o/@w/track.*")} == {"track.csv", "track.tum"}


@pytest.mark.parametrize(("key", "words"), [("gpx", "latitude="), ("[tum,kml]", "export=kml")])
def test_a_wrong_export_costs_no_work(haapdr, walk_set, tmp_path, key, words):
    result = haapdr("track", walk_set, f"export={key}", "out=o")
    assert result.status == 2 and words in result.err
    assert not (tmp_path / "o").exists()


@pytest.mark.parametrize(
    ("victim", "call"),
    [
        ("o/track/track.parquet", "track o/track/track.parquet"),
        ("o/Report.html", "track o/Report.html"),
        ("o/comparison.csv", "track o/comparison.csv -m seed=1,2"),
        ("o/config.yaml", "track w params=o/config.yaml"),
        ("o/params.yaml", "fit w params=o/params.yaml"),
        ("o/map.json", "survey o/map.json"),
        ("o/coverage_floor0.png", "survey w plan=o/coverage_floor0.png"),
        ("o/step.npz", "train step o/step.npz"),
    ],
)
def test_no_command_writes_over_its_input(haapdr, walk_set, tmp_path, victim, call):
    (tmp_path / "w").symlink_to(walk_set / "w1")
    (tmp_path / victim).parent.mkdir(parents=True)
    (tmp_path / victim).write_text(PARAMS)
    result = haapdr(*call.split(), "out=o")
    assert result.status == 2 and "written over" in result.err
    assert (tmp_path / victim).read_text() == PARAMS
