"""The fits and weights that release 404b031 stored for `pipeline=modes` mean what they meant."""

import json
from pathlib import Path

import numpy as np
import polars as pl
import pytest
import yaml

import haapdr_jax as hp
from haapdr_jax.conventions import ACTIVITIES, POSES
from haapdr_jax.pipeline.config import pipeline_from_config, updated
from haapdr_jax.pipeline.loading import config_with_params, shipped_config
from haapdr_jax.training.features import frame_times_s, per_frame

STORED = Path(__file__).with_name("404b031")
WALK, FIT = STORED / "walk", STORED / "fit_modes/params.yaml"
WEIGHTS = {"models.modes": str(STORED / "modes_weights/modes.npz")}
SAVED = yaml.safe_load((STORED / "run/config.yaml").read_text())["pipeline"]
BLOCKS = "mode_peaks", "frequency_variance"


def test_a_fit_of_one_constant_gives_the_same_distance():
    then = json.loads((STORED / "with_modes_fit/walk/summary.json").read_text())
    now = hp.track(WALK, hp.load_pipeline(params=FIT)).summary
    assert now["steps"] == then["steps"]
    assert now["distance_m"] == pytest.approx(then["distance_m"], rel=1e-3)


def test_what_a_fit_left_unsaid_is_the_releases_and_survives_being_stored_again(tmp_path):
    pipeline = hp.load_pipeline(params=FIT)
    expected = updated(SAVED, yaml.safe_load(FIT.read_text())["settings"])
    hp.Fit(pipeline, {}, {}, {}, {}, {}, [], [], [], {}, {}).write(tmp_path / "params.yaml")
    for found in (pipeline, hp.load_pipeline(params=tmp_path / "params.yaml")):
        for block in BLOCKS:
            assert expected[block].items() <= found.params[block].items()
            # So a saved config, which lacks the newer keys, gets the same values for them.
            assert found.params[block] == pipeline_from_config(expected).params[block]


def test_the_users_own_numbers_win_over_the_releases():
    own = updated(shipped_config("modes"), {"mode_peaks": {"call_peak": 12.0}})
    found = config_with_params(FIT, own, {"mode_peaks": {"hold_peak": 10.3}})["mode_peaks"]
    assert (found["call_peak"], found["hold_peak"], found["swing_peak"]) == (12.0, 10.3, 9.9)


def test_weights_recognise_the_same_modes():
    then = pl.read_csv(STORED / "with_modes_weights/walk/segments.csv")
    recording, pipeline = hp.read_recording(WALK), hp.load_pipeline("modes", WEIGHTS)
    # The recogniser alone compiles far sooner than the pipeline.
    [now] = per_frame(lambda walk: walk.recognition, [recording], pipeline)
    rows = then[np.searchsorted(then["start_s"], frame_times_s(recording)) - 1]
    assert [ACTIVITIES[code] for code in now.activity] == rows["activity"].to_list()
    assert [POSES[code] for code in now.pose] == rows["pose"].to_list()


def test_weights_without_the_published_part_say_so():
    pipeline = hp.load_pipeline("modes", WEIGHTS | {"stages.recogniser": "modes_published"})
    with pytest.raises(hp.UsageError, match="Run haapdr train modes again"):
        hp.track(WALK, pipeline)
