"""The program that tracks one batch."""

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from haapdr_jax.kernels.compiler_hints import stored
from haapdr_jax.kernels.sliding import sliding_any
from haapdr_jax.kernels.windows import shift
from haapdr_jax.pipeline.choices import Stages
from haapdr_jax.pipeline.config import Params
from haapdr_jax.pipeline.estimate import finish_walk, start_walk
from haapdr_jax.pipeline.outputs import Cues, Estimate
from haapdr_jax.pipeline.signals import Known, Signals
from haapdr_jax.runtime import cpu
from haapdr_jax.runtime.packing import unpack


def is_row(found: Estimate) -> Array:
    """The frames between which linear interpolation gives the position at any time.

    They are the steps, the ends of each run, and in a pause one a second and its last moment.
    """
    step, valid = found.step > 0.5, found.valid
    pause = ~sliding_any(step, 2, 2)
    each_second = stored(jnp.arange(len(step)) % 5 == 0)
    edge = ~(shift(valid, 1) & shift(valid, -1))
    return valid & (step | edge | (pause & (each_second | ~shift(pause, -1))))


def estimate_by_name(
    params: Params, signals: Signals, stages: Stages, attitude: bool, cues: bool
) -> dict[str, Array]:
    """The estimate of one recording, as `by_field` reads it."""
    walk = start_walk(params, signals, stages)
    found = finish_walk(walk, jnp.shape(signals.acc)[0], stages)
    named = found._replace(attitude=found.attitude if attitude else None)._asdict()
    named |= walk.once(stages.records["matching"].function)._asdict() if cues else {}
    return {k: v for k, v in named.items() if v is not None} | {"is_row": is_row(found)}


def estimate_batch(
    params: Params,
    packed: Array,
    known: Known | None,
    count: Array,
    stages: Stages,
    block: int,
    attitude: bool = False,
    cues: bool = False,
) -> dict[str, Array]:
    """The estimate of the first `count` lanes, `block` at a time, as `by_field` reads it."""
    one = partial(estimate_by_name, stages=stages, attitude=attitude, cues=cues)

    def together(signals: Signals) -> dict[str, Array]:
        if block == 1:
            found = one(params, jax.tree.map(lambda part: part[0], signals))
            return {name: part[None] for name, part in found.items()}
        found = cpu.map_recordings(one, params, signals)
        return found

    if packed.shape[1] == block:
        return together(unpack(packed, known))

    # Blocks take turns in the same memory, which thus stays in the cache.
    @jax.jit
    def block_from(lane: Array) -> dict[str, Array]:
        own = jax.tree.map(lambda part: jax.lax.dynamic_slice_in_dim(part, lane, block), known)
        return together(unpack(jax.lax.dynamic_slice_in_dim(packed, lane, block, 1), own))

    def fill(number: Array, results: dict[str, Array]) -> dict[str, Array]:
        return {
            name: jax.lax.dynamic_update_slice_in_dim(results[name], part, number * block, 0)
            for name, part in block_from(number * block).items()
        }

    shapes = block_from.eval_shape(count)
    empty = {k: jnp.zeros((packed.shape[1], *v.shape[1:]), v.dtype) for k, v in shapes.items()}
    filled: dict[str, Array] = jax.lax.fori_loop(0, (count + block - 1) // block, fill, empty)
    return filled


Layout = tuple[tuple[str, str], ...]


def pack_params(params: Params) -> tuple[np.ndarray, Params, Layout]:
    """Gather all single numbers in one array, as each argument of a program costs time in a call.

    Returns:
        The array, the parameters that are arrays themselves, and each number's block and key.
    """
    arrays: Params = {}
    numbers = {}
    for block, values in params.items():
        for key, value in values.items():
            if np.ndim(value):
                arrays.setdefault(block, {})[key] = np.asarray(value, np.float32)
            else:
                numbers[block, key] = value
    layout = tuple(sorted(numbers))
    return np.array([numbers[place] for place in layout], np.float32), arrays, layout


def unpack_params(numbers: Array, arrays: Params, layout: Layout) -> Params:
    params = {block: dict(values) for block, values in arrays.items()}
    for (block, key), value in zip(layout, jnp.unstack(numbers), strict=True):
        params.setdefault(block, {})[key] = value
    return params


def estimate_batch_packed(
    numbers: Array,
    arrays: Params,
    packed: Array,
    known: Known | None,
    count: Array,
    layout: Layout,
    *static: Any,
) -> dict[str, Array]:
    """As `estimate_batch`, with the parameters as `pack_params` gives them."""
    return estimate_batch(unpack_params(numbers, arrays, layout), packed, known, count, *static)


class Found(NamedTuple):
    """What `estimate_batch` gave."""

    estimate: Any
    """An `Estimate` of NumPy arrays, or of those on the device."""
    rows: Any
    """Which frames become rows."""
    cues: Cues | None


def by_field(named: dict[str, Any]) -> Found:
    cues = Cues(*(named[name] for name in Cues._fields)) if Cues._fields[0] in named else None
    fields: dict[str, Any] = {name: named.get(name) for name in Estimate._fields}
    return Found(Estimate(**fields), named["is_row"], cues)
