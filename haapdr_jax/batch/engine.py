"""Recordings in memory to tracks, on all local cores or devices."""

import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import Any

import jax
import numpy as np

from haapdr_jax.batch.buckets import Batch, pack, plan_batches
from haapdr_jax.batch.tables import is_row, make_tracks
from haapdr_jax.io.recording import Recording
from haapdr_jax.io.track import Track
from haapdr_jax.pipeline.config import Params, Pipeline, Stages
from haapdr_jax.pipeline.estimate import Estimate, estimate
from haapdr_jax.pipeline.signals import Signals

# Recordings per batch, and samples per batch. Sixteen float32 fill the widest CPU register, and
# few enough recordings stay in its cache; an accelerator wants as many as fit.
_CPU_BATCH = 16, 3_000_000
_ACCELERATOR_BATCH = 1024, 16_000_000

_first_calls: dict[tuple[Any, ...], threading.Lock] = {}


def estimate_batch(
    params: Params, signals: Signals, stages: Stages, attitude: bool
) -> tuple[Estimate, jax.Array]:
    """Estimates for signals with the recordings first, and which frames become rows."""

    def one(signals: Signals) -> tuple[Estimate, jax.Array]:
        found = estimate(params, signals, stages)
        return found if attitude else found._replace(attitude=None), is_row(found)

    # With the recordings last, one instruction serves them all.
    recordings_last = jax.tree.map(lambda values: jax.numpy.moveaxis(values, 0, -1), signals)
    return jax.vmap(one, in_axes=-1)(recordings_last)


@cache
def _compiled(platform: str) -> Callable[..., tuple[Estimate, jax.Array]]:
    options = {"xla_cpu_prefer_vector_width": 512} if platform == "cpu" else None
    return jax.jit(estimate_batch, static_argnames="attitude", compiler_options=options)


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def track_recordings(
    recordings: Sequence[Recording],
    pipeline: Pipeline,
    *,
    attitude: bool = False,
    on_done: Callable[[int], None] | None = None,
) -> list[Track]:
    """The track of each recording, in order. `on_done` hears how many each batch finished."""
    devices = jax.local_devices()
    platform = devices[0].platform
    lengths = [len(recording.t_s) for recording in recordings]
    batches = plan_batches(lengths, *(_CPU_BATCH if platform == "cpu" else _ACCELERATOR_BATCH))
    host_params = jax.tree.map(lambda value: np.asarray(value, np.float32), pipeline.params)
    params = [jax.device_put(host_params, device) for device in devices]

    def run(number: int, batch: Batch) -> list[Track]:
        members = [recordings[place] for place in batch.members]
        signals = pack(members, batch.lanes, batch.samples)
        where = number % len(devices)
        arguments = params[where], signals, pipeline.stages, attitude
        key = (where, batch.lanes, batch.samples, pipeline.stages, attitude)
        # Later calls only enqueue work; two first calls at once would both compile.
        with _first_calls.setdefault(key, threading.Lock()):
            result = _compiled(platform)(*arguments)
        found, rows = jax.tree.map(np.asarray, result)
        return make_tracks(members, found, rows, pipeline)

    tracks: dict[int, Track] = {}
    # JAX runs the calls of different threads side by side, and releases the interpreter meanwhile.
    pool = ThreadPoolExecutor(max(core_count(), len(devices)) + 1)
    try:
        for batch, done in zip(batches, pool.map(run, range(len(batches)), batches), strict=True):
            tracks.update(zip(batch.members, done, strict=True))
            if on_done:
                on_done(len(done))
    finally:
        pool.shutdown(cancel_futures=True)
    return [tracks[place] for place in range(len(recordings))]
