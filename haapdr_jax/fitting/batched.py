"""The losses of many recordings at once, on an accelerator."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import jax
import numpy as np
from jax import Array

from haapdr_jax.fitting.chords import CHORDS
from haapdr_jax.fitting.loss import Assessment, assess
from haapdr_jax.fitting.space import default_free, free_keys
from haapdr_jax.fitting.targets import MOST_WAYPOINTS, Targets
from haapdr_jax.io.recording import Recording
from haapdr_jax.pipeline.choices import Stages
from haapdr_jax.pipeline.config import Params, Pipeline
from haapdr_jax.runtime import devices, executables
from haapdr_jax.runtime.accelerator.batches import compute, run_in_batches, without_errors
from haapdr_jax.runtime.accelerator.estimates import packed_shape
from haapdr_jax.runtime.accelerator.planning import FEWEST_LANES, Batch, Ladder
from haapdr_jax.runtime.executables import Call
from haapdr_jax.runtime.packing import pack, unpack
from haapdr_jax.runtime.planning import padded_length

# No wider than a step of the descent needs, so that a pass over all recordings has its program.
_LADDER = Ladder(padded_length, most_lanes=FEWEST_LANES)
_TARGET_SHAPES = Targets._make([()] * len(Targets._fields))._replace(
    sample=(MOST_WAYPOINTS,),
    offset_m=(MOST_WAYPOINTS, 2),
    judged=(MOST_WAYPOINTS,),
    chord_sample=(CHORDS, 2),
    chord_weight=(CHORDS,),
    chord_rad=(CHORDS,),
)


def assess_lanes(
    values: Array,
    params: Params,
    packed: Array,
    targets: Targets,
    stages: Stages,
    keys: tuple[str, ...],
) -> dict[str, Array]:
    """The fields of each lane's `Assessment`."""
    one = partial(assess, values, params, stages=stages, keys=keys)
    return dict(jax.vmap(one)(unpack(packed), targets)._asdict())


def assess_in_batches(
    values: np.ndarray,
    params: Params,
    examples: Sequence[tuple[Recording, Targets]],
    stages: Stages,
    keys: tuple[str, ...],
) -> list[Assessment]:
    """As `assess` for each example. One that is too large for the device is an InputError."""
    call_of = partial(_call, values, params, stages, keys)

    def run(batch: Batch, device: Any) -> list[Assessment]:
        recordings, told = zip(*(examples[place] for place in batch.members), strict=True)
        told += told[-1:] * (batch.lanes - len(told))
        targets = jax.tree.map(lambda *parts: np.array(parts, np.float32), *told)
        packed = pack(recordings, batch.lanes, batch.samples)
        given = values, params, packed, targets
        found = Assessment(**compute(Call(assess_lanes, given, (stages, keys)), device))
        return [Assessment(*(part[lane] for part in found)) for lane in range(len(recordings))]

    recordings = [recording for recording, _ in examples]
    # A step is one batch, so more devices would only compile more.
    on = devices.local_devices()[:1]
    return without_errors(run_in_batches(recordings, _LADDER, call_of, run, on))


def lower_step(pipeline: Pipeline, samples: int, device: Any) -> jax.stages.Lowered:
    """Lower the program for a step of `fit`, as an accelerator runs it.

    Args:
        pipeline: What is fitted.
        samples: Of the longest recording. They are padded as `fit` pads them.
        device: A device, which may be that of a topology, or a platform such as "cuda".

    Returns:
        The program, ready to compile.
    """
    keys = tuple(free_keys(pipeline, default_free(pipeline, 0)))
    params = jax.tree.map(lambda value: np.asarray(value, np.float32), pipeline.params)
    values, shape = np.zeros(len(keys), np.float32), (FEWEST_LANES, padded_length(samples))
    return executables.lower(_call(values, params, pipeline.stages, keys, *shape), device)


def _call(
    values: np.ndarray,
    params: Params,
    stages: Stages,
    keys: tuple[str, ...],
    lanes: int,
    samples: int,
) -> Call:
    shapes = (jax.ShapeDtypeStruct((lanes, *shape), np.float32) for shape in _TARGET_SHAPES)
    arguments = values, params, packed_shape(lanes, samples), Targets(*shapes)
    return Call(assess_lanes, arguments, (stages, keys))
