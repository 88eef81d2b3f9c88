"""Recordings in memory to tracks, on all local cores or devices."""

import gc
import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any, TypeVar

import jax
import numpy as np

from haapdr_jax.batch.buckets import Batch, allocate, pack, pack_known, plan_batches
from haapdr_jax.batch.program import run_batch
from haapdr_jax.batch.tables import make_tracks
from haapdr_jax.io.recording import Recording
from haapdr_jax.io.track import Track
from haapdr_jax.pipeline.config import Pipeline

T = TypeVar("T")

# Samples in a batch. A CPU wants few enough for its cache, and an accelerator many.
_CPU_BATCH = 270_000
_ACCELERATOR_BATCH = 4_000_000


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
    finish = partial(make_tracks, pipeline=pipeline)
    return estimate_recordings(recordings, pipeline, finish, attitude=attitude, on_done=on_done)


def estimate_recordings(
    recordings: Sequence[Recording],
    pipeline: Pipeline,
    finish: Callable[[Sequence[Recording], Any, np.ndarray], list[T]],
    *,
    attitude: bool = False,
    cues: bool = False,
    on_done: Callable[[int], None] | None = None,
) -> list[T]:
    """What `finish` makes of each batch's recordings, estimate and rows, for each recording."""
    devices = jax.local_devices()
    platform = devices[0].platform
    lengths = [len(recording.t_s) for recording in recordings]
    batches = plan_batches(lengths, _CPU_BATCH if platform == "cpu" else _ACCELERATOR_BATCH)
    host_params = jax.tree.map(lambda value: np.asarray(value, np.float32), pipeline.params)
    params = [jax.device_put(host_params, device) for device in devices]

    largest = max((batch.lanes * batch.samples for batch in batches), default=0)
    spare: list[np.ndarray] = []
    # NumPy lets go of the interpreter for every small copy; threads that fight for it lose more
    # time than they share. So one at a time works on the host, while the others' batches compute.
    host = threading.Lock()

    def run(number: int, batch: Batch) -> list[T]:
        members, where = [recordings[place] for place in batch.members], number % len(devices)
        with host:
            memory = spare.pop() if spare else allocate(largest)
            packed = pack(members, batch.lanes, batch.samples, memory)
            known = pack_known(members, batch.lanes, batch.samples)
        static = pipeline.stages, attitude, cues
        result = run_batch(devices[where], params[where], packed, known, *static)
        jax.block_until_ready(result)
        with host:
            spare.append(memory)
            found, rows = jax.tree.map(lambda part: np.asarray(part)[: len(members)], result)
            return finish(members, found, rows)

    tracks: dict[int, T] = {}
    # JAX runs the calls of different threads side by side, and releases the interpreter meanwhile.
    pool = ThreadPoolExecutor(max(core_count(), len(devices)) + 1)
    # Results hold no cycles, and looking for some among thousands costs a quarter of the time.
    collecting = gc.isenabled()
    gc.disable()
    try:
        for batch, done in zip(batches, pool.map(run, range(len(batches)), batches), strict=True):
            tracks.update(zip(batch.members, done, strict=True))
            if on_done:
                on_done(len(done))
    finally:
        pool.shutdown(cancel_futures=True)
        if collecting:
            gc.enable()
    return [tracks[place] for place in range(len(recordings))]


def lanes_apart(recordings: Sequence[Recording], found: Any, rows: np.ndarray) -> list[Any]:
    """A `finish` that gives each recording's own estimate and rows."""
    return [
        jax.tree.map(lambda part, lane=lane: part[lane].copy(), (found, rows))
        for lane in range(len(recordings))
    ]
