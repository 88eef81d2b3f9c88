"""Files that release 404b031 wrote open whole, and mean what they meant.

Never write `404b031/` anew: users have such files. Its `walk` is simulated, and the release made
the rest from it:

    fit walk pipeline=plain distance_m=29 out=fit
    evaluate walk params=fit/params.yaml save_attitude=true export=[...] out=run
    survey walk pipeline=plain plan=plan.geojson floor_heights_m=[0,2] plans.cell_m=0.5 out=map
    track walk pipeline=plain map=map pipeline.particles.count=1024 out=on_map
    train activity walk out=weights
    track walk pipeline=haapdr pipeline.models.activity=weights/activity.npz out=with_weights

Of these three runs, only what test_earlier_default.py reads is kept. MOTION is the shipped file.

    fit walk distance_m=29 iterations=30 out=fit_default
    track walk params=fit_default/params.yaml out=with_fit
    track walk pipeline.models.motion=MOTION out=with_motion

So too of these, for test_stored_modes.py. In POSED, the walk has made-up labels.

    fit walk pipeline=modes distance_m=29 free=frequency_variance.hold_constant out=fit_modes
    track walk params=fit_modes/params.yaml out=with_modes_fit
    train modes POSED simulated=false out=modes_weights
    track walk pipeline=modes pipeline.models.modes=modes_weights/modes.npz out=with_modes_weights

And of these, for the fitted λ.

    fit walk pipeline=haapdr distance_m=29 iterations=30 out=fit_haapdr
    track walk params=fit_haapdr/params.yaml out=with_haapdr_fit
"""

import json
import shutil
from pathlib import Path

import numpy as np
import polars as pl
import pytest
import yaml
from polars.testing import assert_frame_equal

import haapdr_jax as hp
from haapdr_jax.cli.main import main
from haapdr_jax.io.results.ownership import is_ours

STORED = Path(__file__).with_name("404b031")
WALK = STORED / "walk"


def summary_in(run):
    return json.loads((STORED / run / "walk/summary.json").read_text())


def test_a_result_opens_whole():
    folder = STORED / "run/walk"
    track = hp.read_track(folder)
    assert track.summary == summary_in("run")
    tables = {"track": track.table, "segments": track.segments, "attitude": track.attitude}
    for name, table in tables.items():
        written = pl.read_csv(folder / f"{name}.csv", schema_overrides=table.schema)
        assert len(written) > 2
        assert_frame_equal(table.select(written.columns), written)
    assert hp.read_track(STORED / "with_weights/walk").events["kind"].to_list() == ["turn_90"]


def test_a_result_scores_as_it_did():
    then = json.loads((STORED / "run/metrics.json").read_text())
    now = hp.score(hp.find_recordings(WALK), [hp.read_track(STORED / "run/walk")]).figures
    for figure in ("position_m", "final_error_m", "height_m"):
        assert now[figure] == pytest.approx(then[figure], abs=1e-3)


def test_a_fitted_stride_gives_the_same_distance():
    then_m = summary_in("run")["distance_m"]
    fitted = hp.load_pipeline(params=STORED / "fit/params.yaml")
    assert hp.track(WALK, fitted).summary["distance_m"] == pytest.approx(then_m, rel=0.01)
    assert hp.track(WALK, "plain").summary["distance_m"] < 0.9 * then_m


def test_a_fitted_lambda_gives_the_same_distance_with_the_steps_that_it_was_fitted_to():
    then = summary_in("with_haapdr_fit")
    released = yaml.safe_load((STORED / "run/config.yaml").read_text())["pipeline"]
    for name in (None, "haapdr"):
        fitted = hp.load_pipeline(name, params=STORED / "fit_haapdr/params.yaml")
        now = hp.track(WALK, fitted).summary
        assert now["distance_m"] == pytest.approx(then["distance_m"], rel=0.01)
        assert fitted.params["activity_peaks"] == released["activity_peaks"]
    assert hp.load_pipeline("haapdr").params["activity_peaks"] != released["activity_peaks"]


def test_weights_open_whole_and_recognise_the_same_activities():
    file = STORED / "weights/activity.npz"
    pipeline = hp.load_pipeline("haapdr", {"models.activity": str(file)})
    with np.load(file) as arrays:
        stored = {name: arrays[name] for name in arrays if name != "about"}
    np.testing.assert_equal(pipeline.params["activity_model"], stored)
    # The shipped weights end the climb a second sooner.
    then, now = hp.read_track(STORED / "with_weights/walk"), hp.track(WALK, pipeline)
    assert now.segments["activity"].to_list() == then.segments["activity"].to_list()
    np.testing.assert_allclose(now.segments["end_s"], then.segments["end_s"], atol=0.3)


def test_a_map_opens_whole(tmp_path):
    hp.write_map(hp.read_map(STORED / "map"), tmp_path)
    then, now = (json.loads((f / "map.json").read_text()) for f in (STORED / "map", tmp_path))
    assert all(now[key] == then[key] for key in then.keys() - {"sha256", "format_version"})
    with np.load(STORED / "map/map.npz") as then, np.load(tmp_path / "map.npz") as now:
        assert {name.partition("/")[0] for name in then} >= {"plan", "radio", "field"}
        np.testing.assert_equal({name: now[name] for name in then}, dict(then))


def test_a_map_places_a_walk_where_it_did():
    pipeline = hp.load_pipeline("plain", {"particles.count": 1024})
    then = pl.read_csv(STORED / "on_map/walk/track.csv")
    now, unplaced = (hp.track(WALK, pipeline, map=each).table for each in (STORED / "map", None))

    def mean_apart_m(table):
        moved = (np.interp(then["t_s"], table["t_s"], table[c]) - then[c] for c in ("x_m", "y_m"))
        return np.hypot(*moved).mean()

    assert mean_apart_m(now) < 1 < 2 < mean_apart_m(unplaced)


def test_the_releases_files_are_known_as_ours():
    files = [path for path in STORED.glob("*/**/*") if path.is_file() and path.parent != WALK]
    assert len(files) > 30
    assert [path for path in files if not is_ours(path)] == []


def test_a_run_goes_on_in_the_releases_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(STORED / "run", "o")
    shutil.copytree(WALK, "other")
    keys = "pipeline=plain", "picture=false", "report=false", "out=o"
    assert main(["track", "other", *keys]) == 0
    [earlier] = yaml.safe_load(Path("o/config.yaml").read_text())["earlier_runs"]
    assert (earlier["results"], earlier["params"]) == (["walk"], "fit/params.yaml")
    assert not Path("o/metrics.json").exists()
    assert main(["track", str(WALK), *keys]) == 0
    assert not list(Path("o/walk").glob("track.[gpt]*"))
