"""Read many recordings on several threads, in chunks that bound the memory in use."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future
from functools import partial
from pathlib import Path
from typing import TypeVar

from haapdr_jax.errors import InputError
from haapdr_jax.failures import describe_failure
from haapdr_jax.io.read import read_recording
from haapdr_jax.io.recording import Recording
from haapdr_jax.io.sensors.settings import ReadSettings
from haapdr_jax.io.sets.discover import Source
from haapdr_jax.io.sets.file_states import FileState, Item, input_files

CHUNK_SAMPLES = 2_000_000
"""Eleven hours of recording, about 100 MB."""

CHUNK_RECORDINGS = 4096
KEPT_SAMPLES = 5_000_000
AHEAD_BYTES = 32_000_000
"""Of the files that each thread may read beyond the chunk."""

_GROUP, _GROUP_BYTES = 64, 2_000_000

T = TypeVar("T")
R = TypeVar("R")
SourceReader = Callable[[Source], Recording]
GroupReader = Callable[[Sequence[Source]], list[Recording | Exception]]
Chunk = list[tuple[Source, Recording | Exception]]


def read_source(source: Source) -> Recording:
    return read_recording(source.path, source.name, read=source.read)


class RememberingReader:
    """A reader for jobs that share their input: it keeps what it read, up to a bound."""

    def __init__(self) -> None:
        self._kept: dict[tuple[Path, str, ReadSettings, tuple[FileState, ...]], Recording] = {}
        self._samples = 0

    def __call__(self, source: Source) -> Recording:
        key = source.path, source.name, source.read, tuple(input_files(source.path))
        if key in self._kept:
            return self._kept[key]
        recording = read_source(source)
        if self._samples + len(recording.t_s) <= KEPT_SAMPLES:
            self._samples += len(recording.t_s)
            self._kept[key] = recording
        return recording


def read_chunks(sources: Sequence[Source], read: SourceReader, pool: Executor) -> Iterator[Chunk]:
    """Yield every source in order, with its recording or with the reason that it has none."""
    items = [Item(source, sum(file[1] for file in input_files(source.path))) for source in sources]
    return read_in_groups(items, partial(read_each, read), pool, threads=2)


def read_in_groups(
    items: Sequence[Item], read: GroupReader, pool: Executor, threads: int, times: int = 1
) -> Iterator[Chunk]:
    """As `read_chunks`, in chunks of so many `times` the usual size.

    A short rest joins the last chunk, as a small one is slow to track.
    """
    chunk: Chunk = []
    samples = size = 0
    items_left, size_left = len(items), sum(item.size for item in items)
    for item, found in _read_ahead(items, read, pool, threads):
        chunk.append((item.source, found))
        samples += len(found.t_s) if isinstance(found, Recording) else 0
        size, size_left, items_left = size + item.size, size_left - item.size, items_left - 1
        full = max(samples / CHUNK_SAMPLES, len(chunk) / CHUNK_RECORDINGS)
        rest = max(samples * size_left / (size + 1) / CHUNK_SAMPLES, items_left / CHUNK_RECORDINGS)
        if full / times >= (1 if rest / times >= 0.5 else 1.6) or not items_left:
            yield chunk
            chunk, samples, size = [], 0, 0


def read_each(read: SourceReader, sources: Sequence[Source]) -> list[Recording | Exception]:
    return [attempt(read, source, source) for source in sources]


def attempt(step: Callable[[T], R], given: T, source: Source) -> R | Exception:
    """An error comes back as plain words: it can be sent, and holds on to no data."""
    try:
        return step(given)
    except (KeyboardInterrupt, SystemExit):
        raise
    # Polars reports a panic as a BaseException, which must not end the batch either.
    except BaseException as error:
        return InputError(describe_failure(source.path, error))


def grouped(items: Sequence[Item], most: int, most_bytes: int) -> Iterator[Sequence[Item]]:
    """Neighbours in runs within both bounds. A larger item stands alone."""
    start = size = 0
    for place, item in enumerate(items):
        if place > start and (place - start >= most or size + item.size > most_bytes):
            yield items[start:place]
            start, size = place, 0
        size += item.size
    if items:
        yield items[start:]


def _read_ahead(
    items: Sequence[Item], read: GroupReader, pool: Executor, threads: int
) -> Iterator[tuple[Item, Recording | Exception]]:
    reading: deque[tuple[Sequence[Item], Future[list[Recording | Exception]]]] = deque()
    for group in grouped(items, min(_GROUP, len(items) // threads), _GROUP_BYTES):
        size = sum(item.size for item in group)
        while reading and (
            len(reading) >= 2 * threads
            or size + sum(i.size for each, _ in reading for i in each) > threads * AHEAD_BYTES
        ):
            yield from zip(reading[0][0], reading.popleft()[1].result(), strict=True)
        reading.append((group, pool.submit(read, [item.source for item in group])))
    while reading:
        yield from zip(reading[0][0], reading.popleft()[1].result(), strict=True)
