"""Run a part of the pipeline over many recordings, so that training sees what tracking will."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
import numpy as np

from haapdr_jax.conventions import FRAME
from haapdr_jax.io.recording import Recording
from haapdr_jax.kernels.forms import traced_for_this_machine
from haapdr_jax.kernels.window_features import FRAMES_PER_S
from haapdr_jax.pipeline.choices import Stages
from haapdr_jax.pipeline.config import Pipeline
from haapdr_jax.pipeline.estimate import start_walk
from haapdr_jax.pipeline.walk import Walk
from haapdr_jax.runtime import cpu
from haapdr_jax.runtime.packing import pack, unpack
from haapdr_jax.runtime.planning import one_by_one

T = TypeVar("T")


def frame_times_s(recording: Recording) -> np.ndarray:
    """The time of each frame's middle."""
    middles = np.arange(0, len(recording.t_s), FRAME) + FRAME // 2
    return recording.t_s[middles.clip(max=len(recording.t_s) - 1)]


def per_frame(
    function: Callable[[Walk], Any], recordings: Sequence[Recording], pipeline: Pipeline
) -> list[Any]:
    """For each recording, `function(walk)`: a pytree of [frame, ...] arrays, without padding.

    Programs are kept by `function`, so a lambda compiles again at every call.
    """
    cpu.start()
    results: dict[int, Any] = {}
    # One at a time needs the fewest shapes, and compiling takes longer than running.
    for (place,), lanes, samples, _ in one_by_one([len(r.t_s) for r in recordings]):
        found = _batched(
            function, pipeline.stages, pipeline.params, pack([recordings[place]], lanes, samples)
        )
        kept = 0, slice(len(frame_times_s(recordings[place])))
        results[place] = jax.tree.map(lambda part, kept=kept: np.asarray(part)[kept], found)
    return [results[place] for place in range(len(recordings))]


@partial(jax.jit, static_argnums=(0, 1))
def _batched(function: Callable[[Walk], Any], stages: Stages, params: Any, packed: Any) -> Any:
    with traced_for_this_machine():
        return jax.vmap(lambda own: function(start_walk(params, own, stages)))(unpack(packed))


def per_second(
    function: Callable[[Walk], Any], recordings: Sequence[Recording], pipeline: Pipeline
) -> list[Any]:
    """As `per_frame`, for a function that gives [second, ...] arrays."""

    def by_frame(walk: Walk) -> Any:
        return jax.tree.map(lambda part: jnp.repeat(part, FRAMES_PER_S, axis=0), function(walk))

    return jax.tree.map(
        lambda part: part[::FRAMES_PER_S], per_frame(by_frame, recordings, pipeline)
    )


def joined(parts: Sequence[T]) -> T:
    """Named tuples of arrays, end to end."""
    return jax.tree.map(lambda *columns: np.concatenate(columns), *parts)
