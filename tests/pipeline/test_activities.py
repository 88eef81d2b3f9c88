"""The shipped recogniser on simulated walkers whom it has never seen."""

from dataclasses import replace

import numpy as np
import pytest

import haapdr_jax as hp
from haapdr_jax.conventions import ACTIVITIES
from haapdr_jax.pipeline.stages.activity import lateral_side, svm
from haapdr_jax.simulate import Lateral, Stairs, Stand, Stepping, Walk, simulate
from haapdr_jax.training.features import frame_times_s, per_frame
from haapdr_jax.training.labels import label_at

ROUTE = [Stand(5), Walk(9), Lateral(4), Walk(9), Stepping(8), Walk(9), Lateral(-4), Stand(5)]
ROUTE += [Walk(9), Stairs(3, 18), Walk(9), Stairs(-3, 18), Walk(9)]
STAIRS = [ACTIVITIES.index(name) for name in ("stairs_up", "stairs_down")]
MISSING = {
    "nothing": {},
    "magnetometer": {"mag": None},
    "barometer": {"pressure_hpa": None},
    "all but the accelerometer": {"gyr": None, "mag": None, "pressure_hpa": None},
}


@pytest.fixture(scope="module")
def walks():
    return [simulate(ROUTE, seed) for seed in range(40)]


@pytest.fixture(scope="module")
def truth(walks):
    return np.concatenate([label_at(w.labels, frame_times_s(w.recording)) for w in walks])


def activity_and_side(walk):
    return svm(walk).activity, lateral_side(walk)


def recognised(walks, gone, **numbers):
    settings = {"stages.recogniser": "svm", "stages.steps": "activity_peaks"}
    pipeline = hp.load_pipeline("plain", settings | {f"svm.{k}": v for k, v in numbers.items()})
    recordings = [replace(walk.recording, **gone) for walk in walks]
    return np.concatenate(per_frame(activity_and_side, recordings, pipeline), axis=1)


@pytest.fixture(scope="module")
def results(walks):
    return {name: recognised(walks, gone) for name, gone in MISSING.items()}


@pytest.mark.parametrize(
    "name", ["still", "walk", "lateral", "stepping", "stairs_up", "stairs_down"]
)
def test_every_class_is_found(results, truth, name):
    code = ACTIVITIES.index(name)
    assert np.mean(results["nothing"][0][truth == code] == code) >= 0.8


def test_edges_lie_within_one_and_a_half_seconds(results, truth):
    near_edge = np.convolve(np.diff(truth, prepend=-1) != 0, np.ones(15), "same") > 0
    assert np.mean((results["nothing"][0] == truth)[~near_edge]) >= 0.95


def test_the_magnetometer_changes_nothing(results):
    np.testing.assert_array_equal(results["magnetometer"], results["nothing"])


@pytest.mark.parametrize("missing", ["barometer", "all but the accelerometer"])
def test_most_is_still_right_with_fewer_sensors(walks, results, truth, missing):
    # A quarter of the route is stairs, most of which the margin gives up on purpose.
    assert np.mean(recognised(walks, MISSING[missing], stairs_margin=0)[0] == truth) >= 0.75
    assert np.mean((results[missing][0] == truth)[~np.isin(truth, STAIRS)]) >= 0.75


def test_without_a_barometer_hardly_any_level_walking_is_stairs(results, truth):
    stairs = np.isin(results["barometer"][0], STAIRS)
    assert stairs[~np.isin(truth, STAIRS)].mean() < 0.005
    assert stairs[truth == ACTIVITIES.index("stairs_down")].mean() > 0.2


def test_lateral_steps_go_right_and_then_left(results, truth):
    lateral = truth == ACTIVITIES.index("lateral")
    stretch = np.cumsum(np.diff(lateral.astype(int), prepend=0) == 1)
    expected = np.where(stretch % 2, 1, -1)
    assert np.mean((results["nothing"][1] == expected)[lateral]) >= 0.95
