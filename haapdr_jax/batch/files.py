"""Recordings on disk to results on disk. One chunk is read, one tracked and one written at once."""

import os
import sys
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from functools import partial
from pathlib import Path
from typing import Any

from tqdm import tqdm

from haapdr_jax.batch.map_fit import ready_for
from haapdr_jax.batch.progress import Progress
from haapdr_jax.batch.reading import Chunk, Reader, read_chunks, read_source
from haapdr_jax.errors import HaapdrError, InputError, UsageError
from haapdr_jax.io.discover import Source
from haapdr_jax.io.exports import Exports
from haapdr_jax.io.recording import Recording
from haapdr_jax.io.results import (
    RESULT_FILES,
    remove_track,
    rounded_summary,
    write_result,
    write_rows,
)
from haapdr_jax.io.site_map import Map
from haapdr_jax.io.track import Track
from haapdr_jax.pipeline.config import Pipeline

RUN_FILES = (
    "summary.csv",
    "config.yaml",
    "metrics.json",
    "scores.csv",
    "comparison.csv",
    "report.html",
)
"""What a run may write beside the recordings' folders."""

_SUMMARY_FIGURES = ("steps", "distance_m", "duration_s", "north", "format")
_SUMMARY_COLUMNS = ("name", "status", "message", *_SUMMARY_FIGURES, "warnings", "path")
_THREADS = min(os.cpu_count() or 1, 8)

Engine = Callable[[Sequence[Recording]], list[Track]]


@dataclass(frozen=True)
class Outcome:
    """What became of one recording: the summary of its result, or why there is none."""

    source: Source
    summary: dict[str, Any] = field(default_factory=dict)
    failure: str = ""


def track_files(
    sources: Sequence[Source],
    pipeline: Pipeline,
    out: str | os.PathLike[str],
    *,
    attitude: bool = False,
    progress: bool = False,
    read: Reader = read_source,
    site_map: Map | None = None,
    seed: int = 0,
    exports: Exports | None = None,
) -> list[Outcome]:
    """Track every source into `out/NAME`, and list them all in `out/summary.csv`.

    A recording that fails gets a line on stderr and a row that says why, and the rest go on.
    """
    out = Path(out)
    check_inputs_are_safe(sources, out)
    out.mkdir(parents=True, exist_ok=True)
    outcomes = {
        source.name: Outcome(source, failure="The run stopped before this recording was written.")
        for source in sources
    }
    bar = Progress(len(sources), progress)

    def counted_read(source: Source) -> Recording:
        try:
            return read(source) if site_map is None else ready_for(site_map, read(source))
        finally:
            bar.advance("read")

    def finish(source: Source, result: Track | Exception) -> None:
        outcome = outcomes[source.name] = _write(source, result, out, exports or Exports())
        if outcome.failure:
            tqdm.write(f"failed: {outcome.failure}", file=sys.stderr)
        bar.advance("written")

    readers, writers = ThreadPoolExecutor(_THREADS), ThreadPoolExecutor(_THREADS)
    gatherer = ThreadPoolExecutor(1)
    try:
        chunks = read_chunks(sources, counted_read, readers)
        upcoming = gatherer.submit(lambda: next(chunks, None))
        tracked = partial(bar.advance, "tracked")
        engine = partial(start_engine(pipeline, site_map, seed), attitude=attitude, on_done=tracked)
        writing: list[Future[None]] = []
        while chunk := upcoming.result():
            upcoming = gatherer.submit(lambda: next(chunks, None))
            results = _track_chunk(chunk, engine)
            wait(writing)
            writing = [writers.submit(finish, source, result) for source, result in results]
        wait(writing)
    finally:
        for pool in (readers, writers, gatherer):
            pool.shutdown(cancel_futures=True)
        bar.close()
        rows = [_summary_row(outcome) for outcome in outcomes.values()]
        write_rows(out / "summary.csv", rows, _SUMMARY_COLUMNS)
    return list(outcomes.values())


def check_inputs_are_safe(sources: Sequence[Source], out: Path) -> None:
    """Refuse an `out` that would put results into a recording's folder or in place of its file."""
    out = Path(os.path.realpath(out))
    folders = {out, *(Path(os.path.realpath(out / source.name)) for source in sources)}
    for source in sources:
        path = Path(os.path.realpath(source.path))
        replaced = _is_replaced(source.path, folders, RESULT_FILES + RUN_FILES)
        if replaced or (path in folders and path.exists()):
            raise UsageError(
                f"Results in {out} would be written over the recording {source.path}. "
                "Give out= another folder."
            )


def check_files_are_safe(
    inputs: Sequence[Path], folders: Iterable[Path], written: Sequence[str]
) -> None:
    """Refuse inputs that lie in one of `folders` and match a pattern of `written`."""
    real = {Path(os.path.realpath(folder)) for folder in folders} if inputs else set()
    for path in inputs:
        if _is_replaced(path, real, written) and os.path.lexists(path):
            raise UsageError(
                f"Results would be written over the input {path}. Give out= another folder."
            )


def _is_replaced(path: Path, real_folders: set[Path], written: Sequence[str]) -> bool:
    """A link counts as well as its target, and letter case does not, as on macOS and Windows."""
    return any(
        place.parent in real_folders and any(fnmatchcase(place.name.lower(), n) for n in written)
        for place in (Path(os.path.realpath(path)), Path(os.path.realpath(path.parent), path.name))
    )


def describe_failure(path: Path, error: BaseException) -> str:
    """One line that names the recording and the cause."""
    cause = " ".join(str(error).splitlines())
    if isinstance(error, HaapdrError):
        return cause
    if isinstance(error, OSError):
        return f"{path}: {cause}. Check the permissions and the free space."
    if isinstance(error, MemoryError):
        return f"{path}: out of memory. Split the recording, or free some memory."
    return f"{path}: unexpected {type(error).__name__}: {cause}. Please report this as a bug."


def start_engine(pipeline: Pipeline, site_map: Map | None, seed: int) -> Callable[..., list[Track]]:
    # JAX takes a second to import, in which the first chunk is read.
    from haapdr_jax.batch.engine import track_recordings

    if site_map is None:
        return partial(track_recordings, pipeline=pipeline)
    from haapdr_jax.batch.locating import track_on_map

    return partial(track_on_map, pipeline=pipeline, site_map=site_map, seed=seed)


def _track_chunk(chunk: Chunk, engine: Engine) -> list[tuple[Source, Track | Exception]]:
    tracked = iter(_track_apart([read for _, read in chunk if isinstance(read, Recording)], engine))
    return [
        (source, next(tracked) if isinstance(read, Recording) else read) for source, read in chunk
    ]


def _track_apart(recordings: list[Recording], engine: Engine) -> list[Track | Exception]:
    """Halve a batch that fails, until the recording to blame stands alone."""
    if not recordings:
        return []
    try:
        return list(engine(recordings))
    except UsageError:
        raise
    except Exception as error:
        if len(recordings) == 1:
            return [error]
        half = len(recordings) // 2
        return _track_apart(recordings[:half], engine) + _track_apart(recordings[half:], engine)


def _write(source: Source, result: Track | Exception, out: Path, exports: Exports) -> Outcome:
    if source.name in RUN_FILES:
        result = InputError(f"{source.path}: a file of the results has this name. Rename it.")
    if isinstance(result, Track):
        try:
            result.summary["warnings"] += exports.warnings(result)
            write_result(result, out / source.name, exports.files(result))
            return Outcome(source, rounded_summary(result))
        except Exception as error:
            result = error
    with suppress(OSError):
        remove_track(out / source.name)
    return Outcome(source, failure=describe_failure(source.path, result))


def _summary_row(outcome: Outcome) -> dict[str, Any]:
    return {
        "name": outcome.source.name,
        "status": "failed" if outcome.failure else "ok",
        "message": outcome.failure,
        **{key: outcome.summary.get(key) for key in _SUMMARY_FIGURES},
        "warnings": " | ".join(outcome.summary.get("warnings", ())),
        "path": outcome.source.path,
    }
