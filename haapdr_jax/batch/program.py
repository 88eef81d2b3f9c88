"""The compiled program that tracks one batch, and its cache."""

import threading
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from haapdr_jax.batch.buckets import unpack
from haapdr_jax.kernels.windows import shift, sliding_any
from haapdr_jax.pipeline.config import Params, Stages
from haapdr_jax.pipeline.estimate import Estimate, estimate
from haapdr_jax.pipeline.signals import Known, Signals
from haapdr_jax.xla import compiler_options

_compiling: dict[tuple[Any, ...], threading.Lock] = {}
_programs: dict[tuple[Any, ...], jax.stages.Compiled] = {}


def is_row(found: Estimate) -> Array:
    """The frames between which linear interpolation gives the position at any time.

    They are the steps, the ends of each run, and in a pause one a second and its last moment.
    """
    step, valid = found.step > 0.5, found.valid
    pause = ~sliding_any(step, 2, 2)
    each_second = jnp.arange(len(step)) % 5 == 0
    edge = ~(shift(valid, 1) & shift(valid, -1))
    return valid & (step | edge | (pause & (each_second | ~shift(pause, -1))))


def estimate_batch(
    params: Params,
    packed: Array,
    known: Known | None,
    stages: Stages,
    attitude: bool,
    cues: bool = False,
) -> tuple[Estimate, Array]:
    """The estimate of each lane, and which of its frames become rows."""

    def one(signals: Signals) -> tuple[Estimate, Array]:
        found = estimate(params, signals, stages)
        found = found if attitude else found._replace(attitude=None)
        return found if cues else found._replace(cues=None), is_row(found)

    # Inside each scan, vmap puts time first and the lanes last: one instruction serves them all.
    return jax.vmap(one)(unpack(packed, known))


def run_batch(
    device: Any, params: Params, packed: Any, known: Known | None, stages: Stages, *extras: bool
) -> tuple[Estimate, Array]:
    """`estimate_batch` on the device that holds `params`, compiled once whichever threads ask."""
    shapes = tuple(leaf.shape for leaf in jax.tree.leaves(params))
    key = device, packed.shape, known is None, shapes, stages, extras
    with _compiling.setdefault(key, threading.Lock()):
        if key not in _programs:
            options = compiler_options(device)
            jitted = jax.jit(estimate_batch, static_argnums=(4, 5), compiler_options=options)
            _programs[key] = jitted.lower(params, packed, known, stages, *extras).compile()
    return _programs[key](params, packed, known, stages)
