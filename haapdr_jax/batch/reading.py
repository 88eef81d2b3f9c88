"""Read many recordings on several threads, in chunks that bound the memory in use."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future
from itertools import islice
from pathlib import Path

from haapdr_jax.io.discover import Source
from haapdr_jax.io.read import read_recording
from haapdr_jax.io.recording import Recording
from haapdr_jax.io.settings import ReadSettings

CHUNK_SAMPLES = 2_000_000
"""Eleven hours of recording, about 100 MB."""

CHUNK_RECORDINGS = 1024
KEPT_SAMPLES = 5_000_000
READ_AHEAD = 8

Reader = Callable[[Source], Recording]
Chunk = list[tuple[Source, Recording | Exception]]


def read_source(source: Source) -> Recording:
    return read_recording(source.path, source.name, read=source.read)


class RememberingReader:
    """A reader for jobs that share their input: it keeps what it read, up to a bound."""

    def __init__(self) -> None:
        self._kept: dict[tuple[Path, str, ReadSettings], Recording] = {}
        self._samples = 0

    def __call__(self, source: Source) -> Recording:
        key = (source.path, source.name, source.read)
        if key in self._kept:
            return self._kept[key]
        recording = read_source(source)
        if self._samples + len(recording.t_s) <= KEPT_SAMPLES:
            self._samples += len(recording.t_s)
            self._kept[key] = recording
        return recording


def read_chunks(sources: Sequence[Source], read: Reader, pool: Executor) -> Iterator[Chunk]:
    """Yield every source in order, with its recording or with the reason that it has none."""
    waiting = iter(sources)
    reading: deque[tuple[Source, Future[Recording]]] = deque()
    chunk: Chunk = []
    samples = 0
    while True:
        for source in islice(waiting, READ_AHEAD - len(reading)):
            reading.append((source, pool.submit(read, source)))
        if not reading:
            break
        source, future = reading.popleft()
        if (error := future.exception()) is None:
            chunk.append((source, future.result()))
            samples += len(future.result().t_s)
        else:
            # Polars reports a panic as a BaseException, which must not end the batch either.
            chunk.append((source, error if isinstance(error, Exception) else RuntimeError(error)))
        if samples >= CHUNK_SAMPLES or len(chunk) >= CHUNK_RECORDINGS:
            yield chunk
            chunk, samples = [], 0
    if chunk:
        yield chunk
