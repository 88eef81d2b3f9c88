"""Divide a machine's NVIDIA cards among processes, before JAX claims most of each for one."""

import hashlib
import os
import subprocess
import threading
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from itertools import count, takewhile
from pathlib import Path

_VISIBLE = "CUDA_VISIBLE_DEVICES"
# JAX refuses to start if both are set.
_FRACTION, _OLDER_FRACTION = "XLA_CLIENT_MEM_FRACTION", "XLA_PYTHON_CLIENT_MEM_FRACTION"
# JAX's own share. The rest is for each process's CUDA context and its programs.
_USUAL_FRACTION = 0.75
_LISTING = "nvidia-smi", "--query-gpu=uuid", "--format=csv,noheader"

_held: list[int] = []
_taking = threading.Lock()


@cache
def visible_gpus() -> tuple[str, ...]:
    """The cards that JAX would have used when this was first asked. It does not start JAX."""
    platforms = set((os.environ.get("JAX_PLATFORMS") or "cuda").split(","))
    if not platforms & {"cuda", "gpu"} or find_spec("jax_plugins") is None:
        return ()
    if (listed := os.environ.get(_VISIBLE)) is None:
        try:
            listed = subprocess.check_output(_LISTING, text=True, timeout=60)
        except (OSError, subprocess.SubprocessError):
            return ()
    # CUDA stops at the first name that is none, which is how -1 hides all cards.
    names = listed.replace(",", " ").split()
    return tuple(sorted(takewhile(lambda n: n.isdigit() or n[:4] in ("GPU-", "MIG-"), names)))


def take_share(folder: Path, processes: int) -> None:
    """Limit this process to its own cards, or to its part of one. Later calls change nothing.

    Args:
        folder: Where the processes of this machine note which shares are taken.
        processes: How many of them see the same cards.
    """
    with _taking:
        if _held or not (gpus := visible_gpus()):
            return
        place = _free_place(folder, gpus)
        # One that joins late doubles up with another.
        own = gpus[place % len(gpus) :: max(processes, place + 1)]
        os.environ[_VISIBLE] = ",".join(own)
        on_this_card = len(range(place % len(gpus), max(processes, place + 1), len(gpus)))
        if on_this_card > 1 and not (os.environ.get(_FRACTION) or os.environ.get(_OLDER_FRACTION)):
            os.environ[_FRACTION] = f"{_USUAL_FRACTION / on_this_card:.4f}"


def leave_gpus_to_workers() -> None:
    """Keep this process's own small computations on the CPU. Its children are not affected."""
    if visible_gpus():
        import jax

        jax.config.update("jax_platforms", "cpu")


def _free_place(folder: Path, gpus: tuple[str, ...]) -> int:
    """A lock ends with its process, so the successor of a dead worker gets that worker's place."""
    import fcntl

    cards = hashlib.sha256(",".join(gpus).encode()).hexdigest()[:12]
    for place in count():
        file = os.open(folder / f"haapdr-gpus-{cards}-{place}", os.O_CREAT | os.O_RDWR, 0o600)
        with suppress(BlockingIOError):
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            _held.append(file)
            break
        os.close(file)
    return place
