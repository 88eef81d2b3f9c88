"""The stages of Wang 2018 on closed-form pendulums, whose steps and heading are known."""

from dataclasses import replace
from types import SimpleNamespace

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import haapdr_jax as hp
from haapdr_jax.conventions import ACTIVITIES, POSES
from haapdr_jax.errors import UsageError
from haapdr_jax.evaluation.contract import _jit as unoptimised_jit
from haapdr_jax.fitting.space import default_free, free_keys
from haapdr_jax.io.recording import Recording
from haapdr_jax.models.weights import PUBLISHED, part_of
from haapdr_jax.pipeline import mode_features
from haapdr_jax.pipeline.results import Recognition
from haapdr_jax.pipeline.signals import split_signals
from haapdr_jax.pipeline.stages import mode_direction
from haapdr_jax.pipeline.walk import Walk
from haapdr_jax.simulate import Stand, simulate
from haapdr_jax.simulate import Walk as Straight

MODES = hp.load_pipeline("modes")
AS_PUBLISHED = hp.load_pipeline(
    "modes", {f"principal_axes.{key}": 0 for key in MODES.params["principal_axes"]}
)
POCKET = POSES.index("pocket")
HEADING_DEG, STRIDE_HZ = 130, 1.0
RIGHT, AHEAD, UP = np.eye(3)
# The pose, and the phone's x and y axes in the walker's.
GRIPS = {
    "left hand": ("swing", -UP, AHEAD),
    "right hand": ("swing", UP, AHEAD),
    "pocket O1": ("pocket", RIGHT, UP),
    "pocket O2": ("pocket", -RIGHT, UP),
    "pocket, upside down and askew": ("pocket", 0.8 * RIGHT + 0.6 * AHEAD, -UP),
}


def pendulum(x_axis, y_axis, swing_rad=0.25, sway=0.0, limp=1.0):
    """20 s of a phone that pitches about the walker's right, faster forward than back.

    `sway` pushes it aslant once a stride. `limp` makes one step's peak higher than the other's.
    """
    t_s = np.arange(1000) / 50
    phase = 2 * np.pi * STRIDE_HZ * t_s
    pitch = swing_rad * (np.sin(phase) + 0.2 * np.sin(2 * phase))
    rate = swing_rad * 2 * np.pi * STRIDE_HZ * (np.cos(phase) + 0.4 * np.cos(2 * phase))
    grip = Rotation.from_matrix(np.column_stack([x_axis, y_axis, np.cross(x_axis, y_axis)]))
    to_phone = (Rotation.from_rotvec(np.outer(pitch, RIGHT)) * grip).inv()
    vertical = 9.81 + 2 * np.cos(2 * phase) + limp * np.cos(phase)
    # As in walking, the body is slowest where it is highest.
    acc = np.column_stack([0.2 * np.sin(3 * phase), -3 * np.sin(2 * phase), vertical])
    acc += sway * np.outer(np.sin(phase), RIGHT + AHEAD)
    field = Rotation.from_euler("z", HEADING_DEG, degrees=True).apply([0, 22, -40])
    return Recording("", t_s, *map(to_phone.apply, (acc, np.outer(rate, RIGHT), field)))


@unoptimised_jit
def _told(signals, pose, activity, params):
    """The stages behind a recogniser that is told the pose."""

    def recogniser(walk):
        frames = jnp.ones(len(walk.valid), int)
        return Recognition(frames * activity, frames * pose)

    stages = {kind: record.function for kind, record in MODES.stages.records.items()}
    walk = Walk(params, split_signals(signals), None, stages | {"recogniser": recogniser})
    headings = [
        jnp.degrees(stage(walk) + walk.heading.offset_rad) % 360
        for stage in (mode_direction.pca_ga, mode_direction.pca)
    ]
    middle = slice(25, 75)
    return walk.steps.weight[middle], walk.length_m[middle], jnp.stack(headings)[:, middle]


def told(signals, pose, pipeline=MODES, activity="walk"):
    params = jax.tree.map(np.float32, pipeline.params)
    return _told(signals, pose, ACTIVITIES.index(activity), params)


@pytest.mark.parametrize("pipeline", [MODES, AS_PUBLISHED], ids=["shipped", "published"])
@pytest.mark.parametrize("grip", GRIPS)
def test_steps_lengths_and_both_pcas_in_every_grip(grip, pipeline):
    pose, *axes = GRIPS[grip]
    recording = pendulum(*axes)
    steps, length_m, heading_deg = told(hp.to_signals(recording), POSES.index(pose), pipeline)
    assert steps.sum() == 20
    np.testing.assert_allclose(heading_deg, HEADING_DEG, atol=8)
    a, b, c = (v for k, v in MODES.params["frequency_variance"].items() if k.startswith(pose))
    stride_m = a * STRIDE_HZ + b * np.linalg.norm(recording.acc, axis=1).var() + c
    assert length_m.sum() == pytest.approx(10 * stride_m, rel=1e-3)


@pytest.mark.parametrize(
    "pose, x_axis, y_axis",
    [
        (-1, RIGHT, AHEAD),
        (POSES.index("hold"), RIGHT, AHEAD),
        (POSES.index("call"), -0.8 * AHEAD - 0.6 * UP, 0.8 * UP - 0.6 * AHEAD),
        (POSES.index("call"), 0.8 * AHEAD + 0.6 * UP, 0.8 * UP - 0.6 * AHEAD),
    ],
)
def test_a_steady_phone_has_a_peak_for_each_step_and_a_fixed_offset(pose, x_axis, y_axis):
    steps, _, heading_deg = told(hp.to_signals(pendulum(x_axis, y_axis, swing_rad=0)), pose)
    assert steps.sum() == 20
    np.testing.assert_allclose(heading_deg, HEADING_DEG, atol=8)


def off_deg(recording, pipeline, activity="walk"):
    heading_deg = told(hp.to_signals(recording), POCKET, pipeline, activity)[2][0]
    return np.median(abs((heading_deg - HEADING_DEG + 180) % 360 - 180))


def test_a_sway_in_each_stride_turns_the_published_axis_and_hardly_ours():
    recording = pendulum(RIGHT, UP, sway=1.8)
    assert off_deg(recording, MODES) < 10 < 18 < off_deg(recording, AS_PUBLISHED)


@pytest.mark.parametrize("activity", ["walk", "run"])
@pytest.mark.parametrize("x_axis", [AHEAD, -AHEAD])
def test_right_is_told_from_left_at_the_side_of_the_thigh(x_axis, activity):
    # The phone turns about its z axis, so the paper's rule, which reads x, has nothing to go by.
    assert off_deg(pendulum(x_axis, UP), MODES, activity) < 8


def test_a_stride_counts_once_when_its_two_peaks_are_alike():
    recording = pendulum(UP, AHEAD, limp=0)
    gains = np.repeat(np.random.default_rng(0).uniform(0.97, 1.03, 41), 25)[12:1012, None]
    signals = hp.to_signals(replace(recording, acc=recording.acc * gains))
    assert told(signals, POSES.index("swing"))[0].sum() == 20


def test_every_length_constant_counts():
    for pose in mode_features.MODE_POSES:
        a, b, c = (v for k, v in MODES.params["frequency_variance"].items() if k.startswith(pose))
        # A usual stride: 0.9 Hz, and a variance of 3 (m/s²)².
        assert min(0.9 * a, 3 * b, c) > 0.01
        assert 0.9 * a + 3 * b + c == pytest.approx(1.45, abs=0.1)


def test_the_published_windows_last_2_56_s_and_overlap_by_half(monkeypatch):
    samples = np.random.default_rng(0).normal(size=(6, 400)).astype(np.float32)
    monkeypatch.setattr(mode_features, "filtered", lambda _: (samples[:3], samples[3:]))
    walk = Walk({}, SimpleNamespace(acc=samples[:3]), None, {})
    seen = jax.jit(lambda: mode_features.mode_features(walk, mode_features.PUBLISHED_HOP))()
    expected = [samples[0, start : start + 128].mean() for start in (0, 64, 128)]
    np.testing.assert_allclose(seen.for_state[1:4, 0], expected, atol=1e-6)
    for hop in (mode_features.HOP, mode_features.PUBLISHED_HOP):
        nearest = abs(np.arange(40)[:, None] * 10 + 4.5 - np.arange(9) * hop).argmin(1)
        np.testing.assert_equal(mode_features.by_frame(np.arange(9), hop, 40), nearest)


@pytest.mark.parametrize("state", mode_features.STATES)
def test_a_published_tree_has_six_thresholds(state):
    tree = part_of(MODES.params["modes_model"], f"{PUBLISHED}.{state}")
    # scikit-learn gives a leaf the threshold -2.
    assert (tree["tree.thresholds"] != -2).sum() == 6


def test_a_simulated_walk_is_tracked_with_and_without_a_gyroscope():
    recording = simulate([Stand(4), Straight(25), Stand(4)], seed=3).recording
    expected = hp.track(recording, "plain").summary["steps"]
    for found in hp.track([recording, replace(recording, gyr=None, mag=None)], MODES):
        assert found.summary["steps"] == pytest.approx(expected, abs=3)
        assert found.summary["distance_m"] == pytest.approx(25, rel=0.3)


def test_every_stage_traces_beside_every_other():
    signals = hp.to_signals(pendulum(RIGHT, UP))
    for name, stage, choice in [
        ("plain", "length", "frequency_variance"),
        ("plain", "direction", "pca_ga"),
        ("haapdr", "steps", "mode_peaks"),
        ("haapdr", "recogniser", "modes"),
        ("default", "direction", "pca"),
    ]:
        mixed = hp.load_pipeline(name, {f"stages.{stage}": choice})
        assert jax.eval_shape(hp.estimate, mixed.params, signals, mixed.stages).x_m.shape == (100,)
    with pytest.raises(UsageError, match=r"Set pipeline\.stages\.recogniser to one of .*modes"):
        hp.load_pipeline("plain", {"stages.steps": "mode_peaks"})


def test_fit_frees_the_lengths_and_with_north_the_offsets():
    assert free_keys(MODES, default_free(MODES, 0)) == [
        f"frequency_variance.{key}" for key in MODES.params["frequency_variance"]
    ]
    assert "pose_offset.call_offset_deg" in free_keys(MODES, default_free(MODES, 5))
