"""`pipeline=haapdr` on real test walks."""

import pytest
from corpus import Corpus
from wu_constants import waved_m
from wu_route import STRATEGIES
from wu_sidesteps import level_steps_pct

import haapdr_jax as hp

UNCORRECTED = [f"pipeline.{key}={value}" for key, value in STRATEGIES["Doors"].items()]


def test_with_a_fitted_lambda_it_reaches_the_papers_error_in_corridors(figures, shared, tmp_path):
    # One fit, to a walk on another floor, costs a fifth of those of experiments/wu_corridors.py.
    elsewhere = hp.find_recordings(shared / "corpus/offices", only="floor1-hold")
    hp.fit(elsewhere, "haapdr", iterations=40).write(tmp_path / "params.yaml")
    keys = "pipeline=haapdr", f"params={tmp_path / 'params.yaml'}"
    assert figures("offices", *keys, only="floor4-hold")["position_m"] <= 1.79
    assert figures("offices", *keys, *UNCORRECTED, only="floor4-hold")["position_m"] > 4


@pytest.mark.parametrize(("corpus_set", "most_m"), [("malls", 5.7), ("museum", 2.4)])
def test_its_turn_correction_costs_little_in_halls(figures, corpus_set, most_m):
    corrected_m = figures(corpus_set, "pipeline=haapdr")["position_m"]
    assert corrected_m <= 1.05 * figures(corpus_set, "pipeline=haapdr", *UNCORRECTED)["position_m"]
    assert corrected_m <= most_m


def test_level_walks_without_a_barometer_stay_on_the_level(shared):
    paths = [source.path for source in hp.find_recordings(shared / "corpus/sideways")]
    tracks = hp.track(paths, "haapdr")
    assert sum(track.summary["steps"] for track in tracks) > 500
    assert level_steps_pct(tracks) >= 90


def test_waving_the_phone_is_no_travel(shared):
    corpus, counted = Corpus(shared / "corpus"), hp.load_pipeline("haapdr", {"svm.waving_deg": 90})
    assert (
        waved_m(corpus, "test", "haapdr").mean() < 1 < 20 < waved_m(corpus, "test", counted).mean()
    )
