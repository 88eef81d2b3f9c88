"""A job on this machine. One chunk is read, one tracked and one written, all at the same time."""

import os
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, closing
from functools import partial
from typing import Any

from haapdr_jax.errors import InputError
from haapdr_jax.failures import apart, describe_failure
from haapdr_jax.io.recording import Recording
from haapdr_jax.io.results.files import TrackGroup
from haapdr_jax.io.results.track import Track
from haapdr_jax.io.sets.chunks import Chunk, attempt, read_each, read_in_groups, read_source
from haapdr_jax.io.sets.discover import Source
from haapdr_jax.io.sets.file_states import Item
from haapdr_jax.jobs.order import Order
from haapdr_jax.jobs.outcomes import Outcome
from haapdr_jax.jobs.progress import Progress
from haapdr_jax.jobs.workers import WorkerDiedError, Workers
from haapdr_jax.jobs.writing import Destination, write_group
from haapdr_jax.mapping.site_map import Map
from haapdr_jax.pipeline.config import Pipeline
from haapdr_jax.runtime import devices
from haapdr_jax.runtime.accelerator.sharing import visible_gpus
from haapdr_jax.runtime.devices import core_count
from haapdr_jax.runtime.memory import release_freed_memory

RECORDINGS_PER_WORKER = 500
"""So many take longer to read than a process takes to start."""

_MOST_WORKERS, _MOST_THREADS = 16, 8
_WRITTEN_TOGETHER, _WRITTEN_TOGETHER_S = 128, 7200.0
# A batch on a GPU costs the same launches however wide it is.
_GPU_CHUNKS = 4

Engine = Callable[[Sequence[Recording]], Sequence[Track | InputError]]
Report = Callable[[Sequence[Outcome]], None]


def worker_count(recordings: int) -> int:
    """The processes that are worth starting to read and write so many."""
    if core_count() == 1 or os.name != "posix" or not sys.executable:
        return 0
    return min(recordings // RECORDINGS_PER_WORKER, core_count(), _MOST_WORKERS)


def track_here(
    items: Sequence[Item],
    order: Order,
    to: Destination,
    report: Report,
    bar: Progress,
    processes: int = 0,
) -> None:
    """Read, track and write the items. Any thread may `report` what became of some."""
    digests = {item.source.name: item.digest for item in items}
    threads = processes or min(core_count(), _MOST_THREADS)

    def read(sources: Sequence[Source]) -> list[Recording | Exception]:
        found = _read(sources, order, workers)
        bar.advance("read", len(sources))
        return found

    def write(tracked: Sequence[tuple[Source, Track]]) -> None:
        report(_write(tracked, digests, to, workers))
        bar.advance("written", len(tracked))

    def fail(source: Source, error: Exception) -> None:
        to.withdraw(source.name)
        report([Outcome(source, failure=describe_failure(source.path, error))])
        bar.advance("written")

    with ExitStack() as stack:
        workers = stack.enter_context(closing(Workers(processes)))
        # What has been tracked is still written after an interruption, but no more is read.
        writers = stack.enter_context(ThreadPoolExecutor(threads))
        gatherer = stack.enter_context(ThreadPoolExecutor(1))
        readers = ThreadPoolExecutor(threads)
        stack.callback(readers.shutdown, cancel_futures=True)

        chunks = read_in_groups(items, read, readers, threads, _GPU_CHUNKS if visible_gpus() else 1)
        upcoming = gatherer.submit(lambda: next(chunks, None))
        engine = _cached_engine(order, partial(bar.advance, "tracked"))
        writing: list[Future[None]] = []
        while chunk := upcoming.result():
            upcoming = gatherer.submit(lambda: next(chunks, None))
            release_freed_memory()
            results = _track_chunk(chunk, engine)
            chunk.clear()
            for future in writing:
                future.result()
            writing = [writers.submit(write, group) for group in _groups_of_tracks(results)]
            for source, result in results:
                if isinstance(result, Exception):
                    fail(source, result)
        for future in writing:
            future.result()


def start_engine(
    pipeline: Pipeline, site_map: Map | None, seed: int
) -> Callable[..., list[Track | InputError]]:
    from haapdr_jax.runtime.engine import track_recordings

    if site_map is None:
        return partial(track_recordings, pipeline=pipeline)
    from haapdr_jax.mapping.tracking import track_on_map

    return partial(track_on_map, pipeline=pipeline, site_map=site_map, seed=seed)


def _cached_engine(order: Order, on_done: Callable[[int], None]) -> Engine:
    # JAX takes a second to import, in which the first chunk is read.
    from haapdr_jax.runtime import cpu

    cpu.start(keep_programs=True)
    engine = start_engine(order.pipeline, order.site_map, order.seed)
    if order.announce:
        order.announce(devices.described())
    told: dict[str, Any] = {"attitude": order.attitude, "on_done": on_done}
    alone = partial(engine, repeats=order.jobs, **told)
    if order.sweep and devices.on_accelerator():
        return partial(order.sweep.track, pipeline=order.pipeline, alone=alone, **told)
    return alone


def _read(sources: Sequence[Source], order: Order, workers: Workers) -> list[Recording | Exception]:
    try:
        # A reader that remembers has to stay in this process.
        if order.read is read_source:
            found = workers.call(read_each, read_source, sources)
        else:
            found = read_each(order.read, sources)
    except WorkerDiedError as death:
        if len(sources) > 1:
            return [each for source in sources for each in _read([source], order, workers)]
        cause = f"the process that read it died ({death}). It may be too large for the memory."
        return [InputError(f"{sources[0].path}: {cause}")]
    return [
        attempt(order.prepared, each, source) if isinstance(each, Recording) else each
        for source, each in zip(sources, found, strict=True)
    ]


def _track_chunk(chunk: Chunk, engine: Engine) -> list[tuple[Source, Track | Exception]]:
    good = [(source, read) for source, read in chunk if isinstance(read, Recording)]
    tracked = iter(apart(lambda some: engine([r for _, r in some]), good, lambda one: one[0].path))
    return [
        (source, next(tracked) if isinstance(read, Recording) else read) for source, read in chunk
    ]


def _groups_of_tracks(
    results: Sequence[tuple[Source, Track | Exception]],
) -> Iterator[list[tuple[Source, Track]]]:
    group: list[tuple[Source, Track]] = []
    duration_s = 0.0
    for source, result in results:
        if isinstance(result, Track):
            group.append((source, result))
            duration_s += result.summary["duration_s"]
            if len(group) >= _WRITTEN_TOGETHER or duration_s >= _WRITTEN_TOGETHER_S:
                yield group
                group, duration_s = [], 0.0
    if group:
        yield group


def _write(
    tracked: Sequence[tuple[Source, Track]],
    digests: dict[str, str],
    to: Destination,
    workers: Workers,
) -> list[Outcome]:
    labels = [(source.name, str(source.path), digests[source.name]) for source, _ in tracked]
    try:
        written = workers.call(write_group, TrackGroup.of([t for _, t in tracked]), labels, to)
    except WorkerDiedError as death:
        if len(tracked) > 1:
            return [each for one in tracked for each in _write([one], digests, to, workers)]
        to.withdraw(labels[0][0])
        written = [f"{labels[0][1]}: the process that wrote its result died ({death}). Run again."]
    return [
        Outcome(source, failure=each) if isinstance(each, str) else Outcome(source, each)
        for (source, _), each in zip(tracked, written, strict=True)
    ]
