"""The accelerator's form of each kind of scan, run on the CPU against `jax.lax.scan`."""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from haapdr_jax.kernels import scans, thread_scan
from haapdr_jax.kernels.compiler_hints import stored
from haapdr_jax.kernels.forms import traced_as

jit = partial(jax.jit, compiler_options={"xla_backend_optimization_level": 0})
NOISE = np.random.default_rng(0).normal(size=(35, 37)).astype(np.float32)
START = np.float32(0.5), np.float32(-1)


def plain_scan(step, start, inputs, reverse=False):
    return jax.lax.scan(step, start, inputs, reverse=reverse)[1]


def pendulum(scan, gain, first, pushes):
    """Far from linear, with a flag among its inputs and a traced number in its closure."""

    def step(state, now):
        angle, speed = state
        speed = jnp.where(now[1], 0.9 * speed - gain * jnp.sin(angle) + now[0], 0)
        return (angle + 0.1 * speed, speed), angle * speed

    return scan(step, (first, START[1]), (pushes, pushes < 1.5))


def lowered(function, *given, platform, form=None):
    with traced_as(form):
        return jax.jit(function).trace(*given).lower(lowering_platforms=(platform,)).as_text()


@pytest.mark.parametrize(("length", "reverse"), [(1, False), (32, True), (37, False)])
def test_products_of_matrices_keep_their_order(length, reverse):
    matrices = np.eye(2) + 0.2 * NOISE[:4, :length].T.reshape(-1, 2, 2)
    start = np.array([[0.0, 1], [2, 0]])
    with traced_as("parallel"):
        found = jit(partial(scans.associative_scan, jnp.matmul, reverse=reverse))(start, matrices)
    order = slice(None, None, -1 if reverse else 1)
    for product, matrix in zip(np.asarray(found)[order], matrices[order], strict=True):
        start = start @ matrix
        np.testing.assert_allclose(product, start, atol=1e-5)


@pytest.mark.parametrize(("length", "reverse"), [(5, False), (32, False), (37, True)])
def test_a_linear_recurrence_runs_in_chunks(length, reverse):
    def step(state, now):
        return (state[0] + now * state[1], 0.9 * state[1] - 0.1 * state[0] + now), state[0] ** 2

    with traced_as("parallel"):
        found = jit(partial(scans.linear_scan, step, reverse=reverse))(START, NOISE[0, :length])
    expected = plain_scan(step, START, NOISE[0, :length], reverse)
    np.testing.assert_allclose(found, expected, rtol=1e-4, atol=1e-5)


def test_the_kernel_takes_nested_batches_that_do_not_fill_its_blocks():
    def each(scan):
        over_recordings = jax.vmap(partial(pendulum, scan), (None, 0, 1))
        return jit(jax.vmap(over_recordings, (0, None, None)))(NOISE[0, :3], NOISE[1, :35], NOISE.T)

    with traced_as("parallel"):
        found = each(scans.sequential_scan)
    np.testing.assert_allclose(found, each(plain_scan), rtol=1e-4, atol=1e-4)


@pytest.mark.parametrize("derivative", [jax.jacfwd, jax.grad])
def test_derivatives_pass_through_the_kernel(derivative):
    def slopes(scan):
        total = derivative(lambda given: pendulum(scan, *given).sum())
        return jit(total)((np.float32(0.7), START[0], NOISE[0]))

    with traced_as("parallel"):
        found = slopes(scans.sequential_scan)
    for ours, expected in zip(found, slopes(plain_scan), strict=True):
        assert np.abs(expected).max() > 0.1
        np.testing.assert_allclose(ours, expected, rtol=1e-4, atol=1e-4)


def swing(pushes):
    return stored(pendulum(scans.sequential_scan, 0.7, START[0], pushes))


@pytest.mark.parametrize(("platform", "kernels"), [("cpu", 0), ("cuda", 1), ("tpu", 0)])
def test_the_platform_picks_the_form_and_gets_no_barrier(platform, kernels):
    text = lowered(jax.vmap(swing), NOISE, platform=platform)
    assert (text.count("triton"), text.count("stablehlo.while")) == (kernels, 1 - kernels)
    assert "optimization_barrier" not in text


def test_the_cpu_back_end_gets_its_barriers():
    assert "optimization_barrier" in lowered(swing, NOISE[0], platform="cpu", form="tuned")


def test_an_old_card_or_a_user_turns_the_kernel_off(monkeypatch):
    class Card:
        platform, compute_capability = "gpu", "7.5"

    assert thread_scan.has_kernels()
    with monkeypatch.context() as patch:
        patch.setattr(jax, "local_devices", lambda: [Card])
        assert not thread_scan.has_kernels()
    monkeypatch.setenv("HAAPDR_GPU_KERNELS", "0")
    assert "triton" not in lowered(lambda pushes: swing(pushes), NOISE[0], platform="cuda")


def test_an_exported_program_loops_in_place_of_the_kernel_with_the_same_result(monkeypatch):
    with traced_as(None):
        exported = jax.export.export(jax.jit(swing), platforms=["cuda"])(NOISE[0])
    assert "triton" not in exported.mlir_module()
    monkeypatch.setattr(
        thread_scan._SCAN, "bind", lambda *lanes, step: thread_scan._unrolled(*lanes, step=step)
    )
    with traced_as("parallel"):
        found = jit(lambda pushes: swing(pushes))(NOISE[0])
    np.testing.assert_allclose(found, pendulum(plain_scan, 0.7, START[0], NOISE[0]), atol=1e-5)
