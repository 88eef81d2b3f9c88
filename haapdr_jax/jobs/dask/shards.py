"""What a worker of a cluster runs: a share of a job, from files to files."""

import os
import pickle
import socket
import threading
from collections.abc import Sequence
from contextlib import chdir
from functools import lru_cache
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

from distributed import get_worker

from haapdr_jax import plugins
from haapdr_jax.errors import UsageError
from haapdr_jax.io.readers.outside import installed
from haapdr_jax.io.sets.file_states import Item
from haapdr_jax.jobs.local import track_here
from haapdr_jax.jobs.order import Order
from haapdr_jax.jobs.outcomes import Outcome
from haapdr_jax.jobs.progress import Progress
from haapdr_jax.jobs.writing import Destination
from haapdr_jax.runtime import cpu, devices
from haapdr_jax.runtime.accelerator.sharing import take_share, visible_gpus

PACKAGES = ("haapdr-jax", "jax")
"""Those whose release shapes a result."""

# A shard uses every core, and the working folder is the whole process's.
_ONE_AT_A_TIME = threading.Lock()

Cards = tuple[str, tuple[str, ...]]


class Needs(NamedTuple):
    """What a worker must share with the command."""

    versions: dict[str, str]
    folder: Path
    """Where relative paths begin. Results quote paths as they were typed."""
    paths: list[Path]
    memory_bytes: int = 0
    """The lowest memory limit under which Dask would neither pause nor kill it."""
    code: tuple[tuple[str, str], ...] = ()
    """The name of each outside function that the user gave, and the digest of its source."""
    readers: frozenset[tuple[str, ...]] | None = None
    """What `installed_readers` gives, unless the job names its reader."""
    cards: tuple[Cards, ...] = ()
    """What `cards_seen` gave on each worker."""


def installed_readers() -> frozenset[tuple[str, ...]]:
    """The name, the release and the digest of the source of each."""
    return frozenset(
        (each.format, each.version, plugins.source_digest(each.function)) for each in installed()[0]
    )


def cards_seen() -> Cards:
    """Workers for which this is equal have to share these GPUs."""
    return socket.gethostname(), visible_gpus()


def take_gpus(needs: Needs, dask_worker: Any) -> None:
    """Before anything starts JAX, as the import of a user's module may."""
    # The workers of a machine have their own folders side by side.
    take_share(Path(dask_worker.local_directory).parent, needs.cards.count(cards_seen()))


def started_devices() -> str:
    cpu.start(keep_programs=True)
    return devices.described()


def unmet(needs: Needs, dask_worker: Any) -> str:
    """What this worker lacks, and the remedy, or nothing. Dask passes the worker by that name."""
    for package, wanted in needs.versions.items():
        if (found := version(package)) != wanted:
            return f"has {package} {found}, and this command {wanted}. Install the same on both."
    for path in (needs.folder, *needs.paths):
        if not os.path.exists(needs.folder / path):  # noqa: PTH110
            return (
                f"cannot see {needs.folder / path}. Put the recordings and out= on a file system "
                "that every worker has at the same path."
            )
    for name, digest in needs.code:
        try:
            function = plugins.resolve(name, needs.folder)
        except UsageError as error:
            return f"cannot load your code. {error}"
        if plugins.source_digest(function) != digest:
            return (
                f"has another version of {name} than this command. Install the same on both, and "
                "restart the workers, which keep the code that they first imported."
            )
    if needs.readers is not None and (differing := needs.readers ^ installed_readers()):
        return (
            f"and this command differ in the reader {min(differing)[0]}. Install the same on both, "
            "and restart the workers, which keep the code that they first imported."
        )
    if 0 < (limit := dask_worker.memory_manager.memory_limit or 0) < needs.memory_bytes:
        return (
            f"has a memory limit of {limit / 1e9:.2f} GB, and this job needs "
            f"{needs.memory_bytes / 1e9:g} GB. Start it with --memory-limit 4GB or more: by "
            "default, a worker with one thread gets only one core's share of the memory."
        )
    return ""


def track_shard(
    items: Sequence[Item], pickled_order: bytes, to: Destination, needs: Needs
) -> list[Outcome]:
    """Running it twice does no harm, so a shard whose worker died can go to another."""
    # Workers may join after the job began.
    take_gpus(needs, get_worker())
    if lack := unmet(needs, get_worker()):
        raise UsageError(f"A Dask worker {lack}")
    outcomes: list[Outcome] = []
    with _ONE_AT_A_TIME, chdir(needs.folder):
        track_here(items, _order(pickled_order), to, outcomes.extend, Progress(len(items), False))
    return outcomes


@lru_cache(maxsize=1)
def _order(pickled: bytes) -> Order:
    """The shards of a job share one copy, and with it what was prepared of its map."""
    return pickle.loads(pickled)
