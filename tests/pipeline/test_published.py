"""Wu 2021 to the letter, against its text written out with SciPy."""

from itertools import pairwise

import numpy as np
import pytest
from scipy import signal, stats

import haapdr_jax as hp
from haapdr_jax.conventions import ACTIVITIES
from haapdr_jax.models import tree
from haapdr_jax.pipeline.activity_features import paper_features, paper_tree_features
from haapdr_jax.simulate import Stairs, Stand, Straight, Turn, simulate
from haapdr_jax.training.activity.learning import three_rules
from haapdr_jax.training.features import per_frame

WALK, LATERAL, STEPPING = map(ACTIVITIES.index, ("walk", "lateral", "stepping"))


@pytest.fixture(scope="module")
def walk():
    return simulate([Stand(3), Straight(12), Turn(90), Straight(8), Stairs(3, 18), Stand(3)], 4)


@pytest.fixture(scope="module")
def found(walk):
    def seen(own):
        steps = own.steps.weight, own.steps.place, own.length_m, own.recognition.activity
        return *steps, own.turns.quarters, paper_features(own), paper_tree_features(own)

    return per_frame(seen, [walk.recording], hp.load_pipeline("haapdr_published"))[0]


def filtered_once(values, cutoff_hz):
    sections = signal.butter(6, cutoff_hz, fs=50, output="sos")
    return signal.sosfilt(sections, values, zi=signal.sosfilt_zi(sections) * values[0])[0]


def magnitude(vectors):
    return np.linalg.norm(vectors.astype(float), axis=1)


def test_steps_are_peaks_of_one_pass_over_their_adjacent_valley(walk, found):
    weight, place, _, activity = found[:4]
    smooth, expected = filtered_once(magnitude(walk.recording.acc), 5), [-99]
    valleys = np.r_[0, signal.argrelmin(smooth)[0]]
    for at in signal.argrelmax(smooth)[0]:
        name = ACTIVITIES[activity[at // 10]].partition("_")[0]
        peak, difference = {"lateral": (10.58, 2), "stairs": (11.4, 1.5)}.get(name, (11, 1.5))
        rise = smooth[at] - smooth[valleys[valleys < at][-1]]
        if smooth[at] > peak and rise > difference and at - expected[-1] > 10:
            expected.append(at)
    expected = [at for at in expected[1:] if ACTIVITIES[activity[at // 10]] != "still"]
    assert (10 * np.flatnonzero(weight) + place[weight > 0]).tolist() == expected
    assert len(expected) == pytest.approx(walk.steps, rel=0.15)


def test_a_step_is_as_long_as_the_range_of_the_phones_z_axis_says(walk, found):
    weight, _, length_m, activity = found[:4]
    frames = np.flatnonzero(weight)
    level = [(a, b) for a, b in pairwise(frames) if activity[b] == WALK]
    z = walk.recording.acc[:, 2]
    expected = [0.34 * np.ptp(z[10 * max(a + 1, b - 4) : 10 * b + 10]) ** 0.25 for a, b in level]
    assert len(level) > 20
    np.testing.assert_allclose(length_m[[b for _, b in level]], expected, rtol=1e-4)
    assert set(length_m[frames][activity[frames] == ACTIVITIES.index("stairs_up")]) == {
        np.float32(0.3)
    }


def test_the_one_turn_is_a_right_angle_to_the_right(found):
    assert set(found[4]) == {0, 1}


def test_the_features_are_the_papers(walk, found):
    recording, window = walk.recording, slice(350, 450)

    def moments(part):
        return [part.mean(), np.ptp(part), part.std(), stats.skew(part), stats.kurtosis(part)]

    acc, gyr, mag = (magnitude(getattr(recording, n))[window] for n in ("acc", "gyr", "mag"))
    crossings = np.mean(np.diff(np.sign(acc - acc.mean())) != 0)
    expected = [*moments(acc), crossings, *moments(gyr), *moments(mag)]
    assert found[5].shape[1] == 21
    np.testing.assert_allclose(found[5][8, :16], expected, rtol=5e-3, atol=1e-3)
    x, size = (filtered_once(p, 2) for p in (recording.acc[:, 0], magnitude(recording.acc)))
    np.testing.assert_allclose(found[6][8], [x[window].std(), size[window].mean()], rtol=1e-3)


@pytest.mark.parametrize("classes", [(WALK, LATERAL, STEPPING), (WALK, STEPPING), (WALK, LATERAL)])
def test_three_rules_part_one_persons_kinds_of_walking_and_invent_none(classes):
    rng = np.random.default_rng(0)
    centres = {WALK: (0.4, 10.1), LATERAL: (1.5, 10.0), STEPPING: (0.4, 9.8)}
    label = np.repeat(list(centres), 50)
    seen = np.float32([centres[code] for code in label] + rng.normal(0, 0.03, (150, 2)))
    given = np.isin(label, classes)
    rules = three_rules(seen[given], label[given], np.ones(given.sum()))
    said = np.asarray(tree.predict(rules, seen))
    assert (said[given] == label[given]).all()
    assert set(said) == set(classes)
