"""The step network against SciPy's convolution, and its stage against simulated step times."""

import jax
import numpy as np
from scipy.signal import correlate

import haapdr_jax as hp
from haapdr_jax.models.step import StepNetwork, first_weights, log_odds
from haapdr_jax.models.weights import shipped
from haapdr_jax.simulate import Stand, Turn, Walk, simulate


def test_it_is_a_stack_of_convolutions():
    acc = np.random.default_rng(0).normal(size=(154, 3)).astype(np.float32)
    weights, code, params = shipped("step").weights, acc, {}
    for layer, stride in enumerate([10, 1, 1, 1, 1]):
        kernel, bias = (weights[f"Dense_{layer}.{part}"] for part in ("kernel", "bias"))
        params[f"Dense_{layer}"] = {"kernel": kernel, "bias": bias}
        filters = kernel.T.reshape(len(bias), -1, code.shape[1])
        linear = np.hstack([correlate(code, each, "valid") for each in filters])[::stride] + bias
        code = np.maximum(linear, 0)
    found = StepNetwork().apply({"params": params}, acc)
    np.testing.assert_allclose(found, linear.ravel(), atol=1e-3)


def test_a_frame_is_judged_from_the_64_samples_around_it():
    weights, acc = first_weights(jax.random.key(0)), jax.random.normal(jax.random.key(1), (154, 3))
    slope = jax.jit(jax.grad(lambda acc: log_odds(weights, acc)[30:40].sum()))(acc)
    assert np.flatnonzero(np.any(slope, 1)).tolist() == list(range(30, 94))


def test_steps_of_an_unseen_walker_are_found_on_time_and_none_in_a_gap():
    walk = simulate([Stand(4), Walk(20), Turn(90), Walk(15), Stand(4)], 7)
    pipeline = hp.load_pipeline(
        "plain", {"stages.attitude": "complementary", "stages.steps": "cnn"}
    )
    signals, t_s = hp.to_signals(walk.recording), walk.recording.t_s

    def times_s():
        found = jax.jit(hp.estimate)(pipeline.params, signals, pipeline.stages)
        return t_s[np.asarray(found.sample)[found.step > 0.5]]

    whole_s = times_s()
    assert abs(len(whole_s) - walk.steps) <= 1
    assert np.percentile(abs(whole_s[:, None] - walk.step_times_s).min(1), 90) < 0.06
    signals = signals._replace(acc=np.where(abs(t_s - 12)[:, None] < 2, np.nan, signals.acc))
    broken_s = times_s()
    assert abs(broken_s - 12).min() >= 2
    assert len(broken_s) >= (abs(whole_s - 12) > 2.5).sum()
