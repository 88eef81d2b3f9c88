from dataclasses import replace

import jax
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import haapdr_jax as hp
from haapdr_jax.cli.main import main
from haapdr_jax.models import gait, motion
from haapdr_jax.models.motion_signals import MotionInput
from haapdr_jax.models.weights import load, shipped
from haapdr_jax.simulate import Stand, Turn, Walk, simulate

NETWORKS = {"motion": jax.jit(motion.run_network), "gait": jax.jit(gait.run_network)}


@pytest.mark.parametrize("name", NETWORKS)
def test_turning_the_input_turns_the_direction_and_changes_nothing_else(name):
    rng, yes = np.random.default_rng(0), np.ones(40, bool)
    acc, gyr = rng.normal([0, 0, 9.8], 2, (200, 3)), rng.normal(size=(200, 3))
    attitude = Rotation.random(40, rng)

    def run(turn):
        parts = (turn.apply(values).T.reshape(3, 40, 5) for values in (acc, gyr))
        q = np.roll((turn * attitude).as_quat(), 1, 1).T
        signals = MotionInput(*parts, q, np.zeros(40), yes, yes, yes)
        found = NETWORKS[name](shipped(name).weights, signals)
        return (found,) if name == "motion" else found

    turn = Rotation.from_euler("z", 2.0)
    before, after = run(Rotation.identity()), run(turn)
    turned = before[0]._replace(direction=turn.as_matrix()[:2, :2] @ before[0].direction)
    for a, b in zip((*after[0], *after[1:]), (*turned, *before[1:]), strict=True):
        np.testing.assert_allclose(a, b, atol=2e-3)


@pytest.mark.parametrize("hertz", [1.4, 1.9, 2.9])
def test_the_cadence_of_a_tone_is_that_tone(hertz):
    acc, yes = np.zeros((3, 40, 5)), np.ones(40, bool)
    acc[2] = 9.81 + hertz**2 * np.sin(2 * np.pi * hertz * np.arange(200) / 25).reshape(40, 5)
    signals = MotionInput(
        acc, 0 * acc, np.outer([1, 0, 0, 0], yes) * 1.0, 0 * yes * 1.0, yes, yes, yes
    )
    found = NETWORKS["gait"](shipped("gait").weights, signals)
    np.testing.assert_allclose(found.cadence_hz[12:28], hertz, rtol=0.06)


def test_training_on_a_users_set_learns_their_longer_stride(tmp_path):
    route = [Stand(1), Walk(8), Turn(90), Walk(8), Stand(1)]
    for seed in range(5):
        walk = simulate(route, 600 + seed)
        longer = walk.waypoints.with_columns(walk.waypoints[axis] * 1.5 for axis in ("x_m", "y_m"))
        replace(walk, waypoints=longer).write(tmp_path / "set" / str(seed))
    call = ["train", "gait", str(tmp_path / "set"), f"out={tmp_path / 'out'}", "simulated=false"]
    assert main([*call, "epochs=700"]) == 0
    figures = load("gait", str(tmp_path / "out")).about["figures"]
    assert figures["distance_loss_after"] < 0.7 * figures["distance_loss_before"]


def test_weights_that_would_be_ignored_or_are_damaged_are_refused(tmp_path):
    file = tmp_path / "motion.npz"
    file.write_bytes(shipped("motion").to_bytes()[:1000])
    with pytest.raises(hp.UsageError, match="would not be used"):
        hp.load_pipeline("plain", {"models.motion": file})
    with pytest.raises(hp.UsageError, match="damaged"):
        hp.load_pipeline("default_v1", {"models.motion": file})
