"""A whole job: keep the results that are still good, have the rest tracked, and list them all."""

import sys
from collections.abc import Iterable, Sequence
from contextlib import closing, suppress
from pathlib import Path

from tqdm import tqdm

from haapdr_jax.io.results.files import STAMP_FILE
from haapdr_jax.io.sets.discover import Source
from haapdr_jax.io.sets.file_states import Item
from haapdr_jax.jobs.dask.keys import Cluster
from haapdr_jax.jobs.folder.publishing import staging_folder, stopping_if_full, tidy
from haapdr_jax.jobs.folder.stamps import intact_result, stamped
from haapdr_jax.jobs.local import track_here, worker_count
from haapdr_jax.jobs.order import Order
from haapdr_jax.jobs.outcomes import Earlier, Outcome, gist, write_summary
from haapdr_jax.jobs.progress import Progress
from haapdr_jax.jobs.writing import Destination

_NOT_REACHED = "The run stopped before this recording was written."
_SEVERAL_MINUTES_BYTES, _A_CHUNK_BYTES = 1_000_000, 32_000_000


def track_files(
    sources: Sequence[Source],
    order: Order,
    out: Path,
    *,
    resume: bool = True,
    progress: bool = False,
    cluster: Cluster | None = None,
    earlier: Earlier = (),
) -> list[Outcome]:
    """Track every source into `out/NAME`, and list them all in `out/summary.csv`.

    A recording that fails gets a line on stderr and a row that says why, and the rest go on.
    The caller has checked that `out` is safe for the inputs, and holds its lock.
    """
    items = stamped(sources, order.digest(), wifi=order.site_map is not None)
    out.mkdir(parents=True, exist_ok=True)
    done = _still_good(items, out) if resume else {}
    missing = _in_working_order([item for item in items if item.source.name not in done])

    def outcomes() -> list[Outcome]:
        return [done.get(s.name) or Outcome(s, failure=_NOT_REACHED) for s in sources]

    with stopping_if_full(out):
        try:
            with staging_folder(out) as staging:
                to = Destination(out, staging, order.exports)
                _track(missing, order, to, done, progress, cluster)
        except BaseException:
            with suppress(OSError):
                # Some may have been written with no word of it yet.
                done |= _still_good([i for i in missing if i.source.name not in done], out)
                write_summary(out, outcomes(), earlier)
            raise
        write_summary(out, every := outcomes(), earlier)
    return every


def _in_working_order(items: Sequence[Item]) -> list[Item]:
    """Recordings of like length share few array shapes. Short ones first leave least to write last.

    In a job of many chunks, one of several minutes leads, so that both shapes compile side by side.
    """
    ordered = sorted(items, key=lambda item: item.size)
    count = sum(item.size <= _SEVERAL_MINUTES_BYTES for item in ordered)
    if sum(item.size for item in ordered[:count]) > _A_CHUNK_BYTES:
        ordered.insert(0, ordered.pop(count - 1))
    return ordered


def _track(
    items: Sequence[Item],
    order: Order,
    to: Destination,
    done: dict[str, Outcome],
    progress: bool,
    cluster: Cluster | None,
) -> None:
    if not items:
        return
    bar = Progress(len(items), progress)

    def report(outcomes: Iterable[Outcome]) -> None:
        for outcome in outcomes:
            done[outcome.source.name] = outcome
            if outcome.failure:
                tqdm.write(f"failed: {outcome.failure}", file=sys.stderr)

    with closing(bar):
        if cluster is None:
            track_here(items, order, to, report, bar, worker_count(len(items)))
        else:
            from haapdr_jax.jobs.dask.cluster import track_on_cluster

            track_on_cluster(items, order, to, report, bar, cluster)


def _still_good(items: Sequence[Item], out: Path) -> dict[str, Outcome]:
    kept = {}
    for source, _, digest in items:
        if result := intact_result(folder := f"{out}/{source.name}", digest):
            with suppress(OSError):
                # Pictures and reports rest on more than the stamp knows, such as the truth.
                tidy(folder, [*result[1], STAMP_FILE])
                kept[source.name] = Outcome(source, gist(result[0]), kept=True)
    return kept
