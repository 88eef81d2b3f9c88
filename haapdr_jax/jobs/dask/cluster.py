"""A job in shards, on the workers of a Dask scheduler. See docs/guide/many-recordings.md."""

import logging
import time
import warnings
from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

import dask
from distributed import Client, Future, KilledWorker, LocalCluster, wait
from distributed.comm import CommClosedError
from distributed.protocol.pickle import dumps
from distributed.versions import VersionMismatchWarning

from haapdr_jax import plugins
from haapdr_jax.errors import UsageError
from haapdr_jax.io.sets.chunks import grouped
from haapdr_jax.io.sets.file_states import Item
from haapdr_jax.jobs.dask.keys import Cluster, ClusterError
from haapdr_jax.jobs.dask.shards import (
    PACKAGES,
    Needs,
    cards_seen,
    installed_readers,
    started_devices,
    take_gpus,
    track_shard,
    unmet,
)
from haapdr_jax.jobs.local import Report
from haapdr_jax.jobs.order import Order
from haapdr_jax.jobs.outcomes import Outcome
from haapdr_jax.jobs.progress import Progress
from haapdr_jax.jobs.writing import Destination
from haapdr_jax.runtime.accelerator.sharing import visible_gpus
from haapdr_jax.runtime.devices import core_count

SHARD_RECORDINGS, SHARD_BYTES = 2048, 128_000_000
_CORES_PER_WORKER = 4
# Each round of looking for a deadly recording costs several workers' lives, so there are few.
_SPLIT = 16
_FOLDERS_PROBED = 100
# Dask pauses a worker at 80% of its limit. These leave room for the peaks that
# docs/reference/speed.md gives.
_SMALL_JOB_MEMORY, _LARGE_JOB_MEMORY = 1_000_000_000, 2_500_000_000
_SMALL_JOB_RECORDINGS, _SMALL_JOB_BYTES = 150, 6_000_000
_RESUME = "Results that were finished are kept. Run the command again, and it does the rest."

Shard = Sequence[Item]


def track_on_cluster(
    items: Sequence[Item],
    order: Order,
    to: Destination,
    report: Report,
    bar: Progress,
    cluster: Cluster,
) -> None:
    """As `track_here`. Only paths and summaries travel: the workers read and write the files."""
    needs, pickled = _needs(items, order, to), dumps(replace(order, announce=None))
    with _connected(cluster) as client:
        workers = _await_workers(client, cluster.workers or 1, cluster.timeout_s, UsageError)
        _check_versions(client)
        needs = _prepare_workers(client, needs)
        if order.announce:
            order.announce(_devices_of_workers(client))
        most = min(SHARD_RECORDINGS, -(-len(items) // workers))
        most_bytes = min(SHARD_BYTES, sum(item.size for item in items) // workers + items[-1].size)

        def submit(shard: Shard) -> Future:
            return client.submit(track_shard, shard, pickled, to, needs, pure=False)

        def finish(outcomes: Sequence[Outcome]) -> None:
            report(outcomes)
            bar.advance_all(len(outcomes))

        try:
            shards = deque(grouped(items, most, most_bytes))
            suspects = _run(client, shards, submit, finish, cluster.timeout_s)
            # The scheduler blames all that a dying worker held, so each gets a trial of its own.
            for item in suspects:
                if _run(client, deque([[item]]), submit, finish, cluster.timeout_s):
                    to.withdraw(item.source.name)
                    cause = "every worker that took it died. It may be too large for their memory."
                    finish([Outcome(item.source, failure=f"{item.source.path}: {cause}")])
        except Exception as error:
            if client.status == "running" and not isinstance(
                error, CommClosedError | CancelledError
            ):
                raise
            raise ClusterError(f"The Dask scheduler was lost. {_RESUME}") from error


def _run(
    client: Client,
    shards: deque[Shard],
    submit: Callable[[Shard], Future],
    finish: Report,
    timeout_s: float,
) -> list[Item]:
    """Run the shards, splitting those whose workers die. Returns the single items that remain."""
    running: dict[Future, Shard] = {}
    suspects: list[Item] = []
    while shards or running:
        # One for each worker: none waits behind a slow one, and new workers get theirs at once.
        workers = _await_workers(client, 1, timeout_s, ClusterError)
        while shards and len(running) < workers:
            running[submit(shards[0])] = shards[0]
            shards.popleft()
        with suppress(TimeoutError):
            wait(list(running), timeout=1, return_when="FIRST_COMPLETED")
        for future in [future for future in running if future.done()]:
            try:
                # If the worker dies just now, the shard runs again, which may take long.
                finish(future.result(timeout=timeout_s))
            except TimeoutError:
                continue
            except KilledWorker:
                if len(shard := running[future]) == 1:
                    suspects += shard
                else:
                    shards += grouped(shard, -(-len(shard) // _SPLIT), SHARD_BYTES)
            del running[future]
    return suspects


@contextmanager
def _connected(cluster: Cluster) -> Iterator[Client]:
    with ExitStack() as stack:
        stack.enter_context(warnings.catch_warnings())
        # Versions are checked below, and a map makes a task large.
        warnings.simplefilter("ignore", VersionMismatchWarning)
        warnings.filterwarnings("ignore", "Sending large graph")
        # A client that loses its scheduler logs tracebacks, where one sentence will do.
        stack.callback((log := logging.getLogger("distributed.client")).setLevel, log.level)
        log.setLevel(logging.CRITICAL)
        place = cluster.address or stack.enter_context(_local_cluster(cluster.workers))
        try:
            client = Client(place, timeout=cluster.timeout_s, set_as_default=False)
        except (OSError, ValueError) as error:
            raise UsageError(
                f"No Dask scheduler answers at {place} ({error}). "
                "Start one with `dask scheduler`, or correct dask.address."
            ) from None
        stack.callback(client.close)
        stack.enter_context(client.as_current())
        yield client


@contextmanager
def _local_cluster(workers: int | None) -> Iterator[LocalCluster]:
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 1}),
        LocalCluster(
            n_workers=workers or len(visible_gpus()) or max(core_count() // _CORES_PER_WORKER, 1),
            threads_per_worker=1,
            host="127.0.0.1",
            # Even without a dashboard it serves HTTP, by default on a port that jobs would share.
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            memory_limit=0,
            silence_logs=logging.CRITICAL,
        ) as local,
    ):
        yield local


def _await_workers(client: Client, count: int, timeout_s: float, error: type[Exception]) -> int:
    deadline = time.monotonic() + timeout_s
    while (found := len(client.nthreads())) < count:
        if time.monotonic() > deadline:
            raise error(
                f"The Dask scheduler has {found} workers after {timeout_s:g} s, and the job needs "
                f"{count}. Start some with `dask worker`, or raise dask.timeout_s. {_RESUME}"
            )
        time.sleep(0.1)
    return found


def _needs(items: Sequence[Item], order: Order, to: Destination) -> Needs:
    # The staging folder's name is new, so a worker that sees it shares this very file system.
    by_folder = {item.source.path.parent: item.source.path for item in items if item.size}
    paths = [to.staging, *list(by_folder.values())[:_FOLDERS_PROBED]]
    relative = not (to.out.is_absolute() and all(item.source.path.is_absolute() for item in items))
    names = [str(choice) for choice in order.pipeline.stages.outside.values() if choice.is_named]
    readers = {item.source.read.reader for item in items}
    names += [reader for reader in readers if isinstance(reader, str)]
    code = tuple((name, plugins.source_digest(plugins.resolve(name))) for name in names)
    # Outside code may lie in the working folder.
    relative = relative or any(
        Path(name.partition(".")[0] + end).exists() for name in names for end in ("", ".py")
    )
    folder = Path.cwd() if relative else Path(Path.cwd().anchor)
    is_small = (
        len(items) <= _SMALL_JOB_RECORDINGS and sum(i.size for i in items) <= _SMALL_JOB_BYTES
    )
    memory_bytes = _SMALL_JOB_MEMORY if is_small else _LARGE_JOB_MEMORY
    versions = {package: version(package) for package in PACKAGES}
    installed = installed_readers() if None in readers else None
    return Needs(versions, folder, paths, memory_bytes, code, installed)


def _check_versions(client: Client) -> None:
    """Refuse a cluster that would fail on every shard, or give other results."""
    found: Any = client.get_versions()
    own = found["client"]["packages"]
    for name, other in {"scheduler": found["scheduler"], **found["workers"]}.items():
        for package, parts in (("python", 2), ("distributed", 3)):
            theirs, ours = other["packages"][package], own[package]
            if theirs.split(".")[:parts] != ours.split(".")[:parts]:
                raise UsageError(
                    f"Dask's {name} has {package} {theirs}, and this command {ours}. "
                    "Install the same on both."
                )
    try:
        # The scheduler unpickles tasks too.
        client.run_on_scheduler(version, "haapdr-jax")
        client.run(version, "haapdr-jax")
    except ImportError:
        raise UsageError(
            "haapdr-jax is missing on the Dask scheduler or on a worker. Install it on all."
        ) from None


def _prepare_workers(client: Client, needs: Needs) -> Needs:
    """Have the workers divide their GPUs, and refuse one that lacks what the job needs."""
    needs = needs._replace(cards=tuple(client.run(cards_seen).values()))
    client.run(take_gpus, needs)
    for name, lack in client.run(unmet, needs).items():
        if lack:
            raise UsageError(f"The Dask worker {name} {lack}")
    return needs


def _devices_of_workers(client: Client) -> str:
    kinds = sorted(Counter(client.run(started_devices).values()).items())
    return " and ".join(f"{n} Dask worker{'s' * (n > 1)} with {kind}" for kind, n in kinds)
