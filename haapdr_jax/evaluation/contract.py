"""What every pipeline, and so every stage, promises. The shipped ones are held to it too."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from haapdr_jax.kernels.forms import traced_as, traced_for_this_machine
from haapdr_jax.pipeline.config import Pipeline
from haapdr_jax.pipeline.estimate import estimate
from haapdr_jax.pipeline.outputs import Estimate
from haapdr_jax.pipeline.signals import Signals
from haapdr_jax.runtime import cpu
from haapdr_jax.runtime.packing import pack, unpack
from haapdr_jax.runtime.probe import as_it_is_now
from haapdr_jax.runtime.program import by_field, estimate_batch
from haapdr_jax.simulate import Stand, Straight, Turn, simulate

_TOLERANCE = 2e-3
# These programs run once on a short walk, so optimising them would be most of the time.
_QUICK = {"xla_backend_optimization_level": 0, "xla_llvm_disable_expensive_passes": True}


def check_contract(pipeline: Pipeline) -> None:
    """Test that a pipeline's stages keep the promises on which batches, sweeps and fits rest.

    Call it in your own tests with a pipeline that has your stage. It tracks short simulated walks,
    which takes under a minute with `plain` as the base, and checks the following.

    - The result is finite, is in 32 bits, and is the same with and without `jax.jit`.
    - Neither padding nor another recording in the batch changes it.
    - The batches that `track` runs equal `jax.vmap`.
    - Gradients are finite while walking, at rest, and with no samples at all.
    - The program lowers for CUDA.

    Args:
        pipeline: What `load_pipeline` gave.

    Raises:
        AssertionError: A promise is broken. The message says which, and the usual cause.
        UsageError: A stage fails, or returns something of the wrong shape.

    Examples:
        >>> import haapdr_jax as hp
        >>> from haapdr_jax.stages import check_contract
        >>> def share_of_100_m(walk):  # the number of frames includes padding
        ...     return walk.valid * 100 / len(walk.valid)
        >>> check_contract(hp.load_pipeline("plain", {"stages.length": share_of_100_m}))
        Traceback (most recent call last):
        AssertionError: Padding or compiling changes x_m. ...
    """
    cpu.start()
    pipeline = as_it_is_now(pipeline)
    with jax.enable_x64(False), traced_for_this_machine():
        for check in CHECKS:
            check(pipeline)


def compiling_and_padding_change_nothing(pipeline: Pipeline) -> None:
    """A recording gives the same run eagerly by itself as compiled beside a longer one."""
    alone, batched = estimate(pipeline.params, _signals(), pipeline.stages), _vmapped(pipeline)
    valid = np.asarray(alone.valid)
    for name, values in alone._asdict().items():
        if np.shape(values) == valid.shape and not np.isfinite(np.asarray(values)[valid]).all():
            raise AssertionError(f"{name} is not finite. Replace the NaN of gaps before any sum.")
    if others := {str(a.dtype) for a in jax.tree.leaves(batched)} - {"float32", "int32", "bool"}:
        raise AssertionError(f"A result is {min(others)}. Keep to the type of the signals.")
    _compare(
        jax.tree.map(lambda b, a: b[1][: len(a)] if a.ndim else b[1], batched, alone),
        alone,
        "Padding or compiling changes {}. Mask with walk.valid, do not use the length of an array, "
        "and keep no state between calls.",
    )


def batches_equal_vmap(pipeline: Pipeline) -> None:
    """The program that `track` runs for a block of recordings gives what `jax.vmap` does."""
    named = _jit(_block)(pipeline.params, _packed(), pipeline.stages)
    _compare(
        by_field(named).estimate,
        _vmapped(pipeline),
        "The CPU back end changes {}. Set HAAPDR_CPU_TUNING=0, and report this as a bug.",
    )


def gradients_are_finite(pipeline: Pipeline) -> Signals:
    """Gradients by the numbers and the signals are finite. Returns the latter for a walk."""
    resting = jax.tree.map(np.zeros_like, _signals())
    resting.acc[:, 2] = 9.81
    nothing = jax.tree.map(lambda values: values * np.nan, _signals())
    for case, signals in {
        "at rest": resting,
        "without samples": nothing,
        "walking": _signals(),
    }.items():
        by_params, by_signals = _jit(_gradient)(pipeline.params, signals, pipeline.stages)
        if not all(np.isfinite(part).all() for part in jax.tree.leaves((by_params, by_signals))):
            raise AssertionError(
                f"A gradient is not finite {case}. Keep square roots, powers and divisions away "
                "from zero, and replace NaN before the arithmetic, not after it."
            )
    found: Signals = by_signals
    return found


def lowers_for_cuda(pipeline: Pipeline) -> None:
    """The program can be handed to a GPU's compiler. This needs no GPU."""
    try:
        with traced_as("parallel"):
            jax.export.export(jax.jit(_each), platforms=["cuda"])(
                pipeline.params, unpack(_packed()), pipeline.stages
            )
    except (ValueError, NotImplementedError) as error:
        raise AssertionError(f"The pipeline does not lower for CUDA: {error}") from error


CHECKS: tuple[Callable[[Pipeline], Any], ...] = (
    compiling_and_padding_change_nothing,
    batches_equal_vmap,
    gradients_are_finite,
    lowers_for_cuda,
)

_each = jax.vmap(estimate, (None, 0, None))


@partial(jax.grad, argnums=(0, 1))
def _gradient(params: Any, signals: Signals, stages: Any) -> jax.Array:
    found = jax.tree.leaves(estimate(params, signals, stages))
    return jnp.stack([part.sum() for part in found if part.dtype == jnp.float32]).sum()


def _block(params: Any, packed: jax.Array, stages: Any) -> dict[str, jax.Array]:
    return estimate_batch(params, packed, None, jnp.int32(2), stages, 2, attitude=True)


def _vmapped(pipeline: Pipeline) -> Estimate:
    found: Estimate = _jit(_each)(pipeline.params, unpack(_packed()), pipeline.stages)
    return found


@cache
def _jit(function: Callable[..., Any]) -> Any:
    options = _QUICK if jax.default_backend() == "cpu" else None
    return jax.jit(function, compiler_options=options)


@cache
def _recordings() -> list[Any]:
    route: list[Any] = [Stand(1), Straight(5), Turn(90), Straight(4), Stand(1)]
    longer = replace(simulate(route * 2, seed=4).recording, mag=None)
    return [longer, simulate(route, seed=3).recording]


def _packed() -> np.ndarray:
    return pack(_recordings(), 2, len(_recordings()[0].t_s))


def _signals() -> Signals:
    own = _recordings()[1]
    signals: Signals = jax.tree.map(lambda part: part[0], unpack(pack([own], 1, len(own.t_s))))
    return signals


def _compare(found: Estimate, expected: Estimate, complaint: str) -> None:
    for name, one, other in zip(Estimate._fields, found, expected, strict=True):
        if one is None and other is None:
            continue
        a, b = np.asarray(one, np.float32), np.asarray(other, np.float32)
        if not np.allclose(a, b, rtol=1e-7, atol=_TOLERANCE, equal_nan=True):
            raise AssertionError(complaint.format(name))
