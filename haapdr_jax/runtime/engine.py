"""Recordings in memory to tracks, on all local cores or devices."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import TypeVar

import jax
import numpy as np

from haapdr_jax.errors import InputError
from haapdr_jax.io.recording import Recording
from haapdr_jax.pipeline.config import Pipeline
from haapdr_jax.runtime import cpu, devices, executables
from haapdr_jax.runtime.accelerator.estimates import estimate_widely
from haapdr_jax.runtime.devices import CPU_ROOM, Allowance, core_count
from haapdr_jax.runtime.packing import allocate, pack, pack_known
from haapdr_jax.runtime.planning import Batch, plan_batches
from haapdr_jax.runtime.probe import as_it_is_now
from haapdr_jax.runtime.program import Found, by_field, estimate_batch_packed, pack_params
from haapdr_jax.runtime.tracks.finite import Result, finite_tracks

T = TypeVar("T")

# NumPy lets go of the interpreter for every small copy; threads that fight for it lose more time
# than they share. So one at a time works on the host, while the others' batches compute.
_host = threading.Lock()
# Packed batches of 11 MB, one for each thread. Fresh memory would cost page faults in every call.
_spare: list[np.ndarray] = []


def track_recordings(
    recordings: Sequence[Recording],
    pipeline: Pipeline,
    *,
    attitude: bool = False,
    on_done: Callable[[int], None] | None = None,
    repeats: int | None = None,
) -> list[Result]:
    """The track of each recording, in order, or an error for one that is not finite.

    `on_done` hears how many each batch finished. `repeats` is that of `plan_batches`.
    """
    finish = partial(finite_tracks, pipeline=pipeline)
    return estimate_recordings(
        recordings, pipeline, finish, attitude=attitude, on_done=on_done, repeats=repeats
    )


def estimate_recordings(
    recordings: Sequence[Recording],
    pipeline: Pipeline,
    finish: Callable[[Sequence[Recording], Found], Sequence[T | InputError]],
    *,
    attitude: bool = False,
    cues: bool = False,
    on_device: bool = False,
    on_done: Callable[[int], None] | None = None,
    repeats: int | None = None,
) -> list[T | InputError]:
    """What `finish` makes of each batch's recordings and their results, for each recording.

    With `on_device` it gets the results where they were computed, with the empty lanes too. A
    recording that is too large for an accelerator gets an error.
    """
    cpu.start()
    pipeline = as_it_is_now(pipeline)
    if devices.on_accelerator():
        return estimate_widely(
            recordings,
            pipeline,
            finish,
            attitude=attitude,
            cues=cues,
            on_device=on_device,
            on_done=on_done,
        )
    stages, room = pipeline.stages, CPU_ROOM
    batches = plan_batches([len(recording.t_s) for recording in recordings], room, repeats)
    used = devices.local_devices()[: len(batches)]
    numbers, arrays, layout = pack_params(pipeline.params)
    params = [jax.device_put((numbers, arrays), device) for device in used]
    # CPU devices share one memory.
    allowance = Allowance(3 * room.most * max(1, core_count() // 2))

    def run(number: int, batch: Batch) -> Sequence[T | InputError]:
        members, where = [recordings[place] for place in batch.members], number % len(used)
        size = batch.lanes * batch.samples
        with allowance.take(size):
            with _host:
                reused = size <= room.batch
                memory = _spare.pop() if _spare and reused else allocate(max(size, room.batch))
                packed = pack(members, batch.lanes, batch.samples, memory, batch.block)
                known = pack_known(members, batch.lanes, batch.samples)
            arguments = *params[where], packed, known, np.int32(len(members))
            static = layout, stages, batch.block, attitude, cues
            named = executables.run(
                estimate_batch_packed,
                used[where],
                arguments,
                *static,
                quick=batch.block == 1 or repeats == 1,
                is_ours=not stages.outside,
                on_device=on_device,
            )
            with _host:
                _spare.extend([memory] * reused)
                if not on_device:
                    named = {name: part[: len(members)] for name, part in named.items()}
                return finish(members, by_field(named))

    tracks: dict[int, T | InputError] = {}
    # JAX runs the calls of different threads side by side, and releases the interpreter meanwhile.
    pool = ThreadPoolExecutor(max(core_count(), len(used)) + 1)
    try:
        for batch, done in zip(batches, pool.map(run, range(len(batches)), batches), strict=True):
            tracks.update(zip(batch.members, done, strict=True))
            if on_done:
                on_done(len(done))
    finally:
        pool.shutdown(cancel_futures=True)
    return [tracks[place] for place in range(len(recordings))]


def lanes_apart(recordings: Sequence[Recording], found: Found) -> list[Found]:
    """A `finish` that gives each recording's own arrays."""
    return [
        jax.tree.map(lambda part, lane=lane: part[lane].copy(), found)
        for lane in range(len(recordings))
    ]
