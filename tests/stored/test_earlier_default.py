"""Fits, weights and configs that belong to the default of release 404b031 still choose it."""

import json
import warnings
from dataclasses import replace
from importlib import resources
from pathlib import Path

import numpy as np
import polars as pl
import pytest
import yaml

import haapdr_jax as hp
from haapdr_jax.cli import launch
from haapdr_jax.cli.job import JobResult
from haapdr_jax.cli.main import main
from haapdr_jax.cli.sweeps import runner
from haapdr_jax.fitting.space import free_keys
from haapdr_jax.pipeline.config import numbers_of
from haapdr_jax.pipeline.giving_way import given_way
from haapdr_jax.pipeline.loading import shipped_config

STORED = Path(__file__).with_name("404b031")
WALK, FIT = STORED / "walk", STORED / "fit_default/params.yaml"
MOTION = str(resources.files("haapdr_jax.models") / "shipped/motion.npz")
FITTED = {"network.scale": yaml.safe_load(FIT.read_text())["settings"]["network"]["scale"]}
TOLD = "pipeline=default_v1 are used"


def assert_is_v1(pipeline, overrides):
    expected = hp.load_pipeline("default_v1", overrides)
    assert (pipeline.stages, pipeline.model_files) == (expected.stages, expected.model_files)
    assert numbers_of(pipeline) == numbers_of(expected)


@pytest.fixture
def pipelines_of(monkeypatch, tmp_path):
    """The pipelines that a command line would run, and how often it says that they are others."""
    monkeypatch.chdir(tmp_path)

    def run(command, *keys):
        found = []

        def run_job(job):
            found.append(job.pipeline)
            (job.out / "summary.csv").write_text("name,status,message\n")
            return JobResult("")

        for module in (launch, runner):
            monkeypatch.setattr(module, "run_job", run_job)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("default")
            assert main([command, str(WALK), *keys]) == 0
        return found, sum(TOLD in str(warning.message) for warning in caught)

    return run


@pytest.mark.parametrize(
    ("run", "overrides", "params"),
    [("with_fit", {}, FIT), ("with_motion", {"models.motion": MOTION}, None)],
)
def test_the_track_is_the_releases(run, overrides, params):
    # Events do not move this track, and take long to compile.
    overrides = overrides | {"stages.turns": "none", "stages.doors": "none"}
    with pytest.warns(UserWarning, match=TOLD):
        now = hp.track(WALK, hp.load_pipeline("default", overrides, params=params))
    then = json.loads((STORED / run / "walk/summary.json").read_text())
    assert (now.summary["pipeline"], now.summary["steps"]) == ("default_v1", then["steps"])
    assert now.summary["distance_m"] == pytest.approx(then["distance_m"], abs=0.01)
    rows = pl.read_csv(STORED / run / "walk/track.csv")
    for column in ("t_s", "x_m", "y_m", "z_m", "floor", "length_m", "sigma_m"):
        np.testing.assert_allclose(now.table[column], rows[column], atol=0.02, err_msg=column)


def test_a_fit_of_format_1_chooses_its_pipeline_and_is_written_as_format_2(tmp_path):
    old = hp.load_pipeline(params=FIT)
    assert_is_v1(old, FITTED)
    fit = hp.Fit(old, {}, FITTED, {}, {}, {}, [], [], [], {}, {})
    fit.write(file := tmp_path / "params.yaml")
    assert "format_version: 2\npipeline: default_v1\n" in file.read_text()
    assert_is_v1(hp.load_pipeline(params=file), FITTED)

    today = hp.load_pipeline("default", FITTED)
    replace(fit, pipeline=today).write(file)
    assert "format_version: 2\npipeline: default\n" in file.read_text()
    assert hp.load_pipeline(params=file).stages == today.stages != old.stages


@pytest.mark.parametrize(
    ("call", "overrides", "told"),
    [
        (["track", f"params={FIT}"], FITTED, 0),
        (["fit", f"params={FIT}", "pipeline=default", "free=network.scale"], FITTED, 1),
        (["track", f"params={FIT}", "pipeline=default", "-m", "seed=1,2"], FITTED, 1),
        (["track", f"params={FIT}", f"pipeline.models.motion={MOTION}"], FITTED, 0),
        (["track", f"pipeline.models.motion={MOTION}", "-m", "seed=1,2"], {}, 1),
        (
            ["track", f"pipeline.models.motion={MOTION}", "pipeline.stages.direction=gait"],
            {"stages.direction": "gait"},
            1,
        ),
    ],
)
def test_a_command_takes_the_earlier_default(pipelines_of, capsys, call, overrides, told):
    if f"pipeline.models.motion={MOTION}" in call:
        overrides = overrides | {"models.motion": MOTION}
    pipelines, warned = pipelines_of(*call)
    assert (len(pipelines), warned) == (1 + ("-m" in call), told)
    for pipeline in pipelines:
        assert_is_v1(pipeline, overrides)
    assert "warning" not in capsys.readouterr().err


def test_a_saved_config_and_a_pipeline_built_on_the_default_keep_their_meaning(pipelines_of):
    Path("mine/pipeline").mkdir(parents=True)
    saved = yaml.safe_load((STORED / "with_fit/config.yaml").read_text())["pipeline"]
    Path("mine/pipeline/saved.yaml").write_text(yaml.safe_dump(saved))
    [pipeline], _ = pipelines_of("track", "-cd", "mine", "pipeline=saved")
    # These blocks have other defaults today, and the saved ones must stay.
    blocks = "frequency_variance", "gated", "significance"
    kept = {f"{block}.{key}": value for block in blocks for key, value in saved[block].items()}
    turns = {"stages.turns": "heading_range", "heading_range.least_deg": 75}
    assert_is_v1(pipeline, FITTED | kept | turns)

    Path("mine/pipeline/own.yaml").write_text("defaults: [default, _self_]\npeaks: {peak: 10}\n")
    [pipeline], _ = pipelines_of("track", "-cd", "mine", "pipeline=own", f"params={FIT}")
    assert_is_v1(pipeline, FITTED | {"peaks.peak": 10})


def test_numbers_that_were_tuned_anew_go_back_unless_the_user_set_them():
    earlier = shipped_config("default_v1")
    now = shipped_config("default") | {"mahony": {"tilt_time_s": 7.0, "bias_time_s": 70.0}}
    found = given_way(now, {"mahony": {"bias_time_s": 70.0}}, now, earlier)
    assert found == earlier | {"mahony": earlier["mahony"] | {"bias_time_s": 70.0}}


def test_released_keys_and_weights_for_both_networks_leave_todays_default():
    gait = MOTION.replace("motion.npz", "gait.npz")
    keys = {"stages.length": "network", "network.scale": 1.1, "models.motion": MOTION}
    mixed = hp.load_pipeline("default", keys | {"models.gait": gait})
    assert mixed.stages == replace(hp.load_pipeline().stages, length="network")
    assert free_keys(hp.load_pipeline(), "network.scale") == ["network.scale"]
