"""The local cores and devices, and how much work each takes at once."""

import os
import threading
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from haapdr_jax.runtime.planning import Room

CPU_ROOM = Room(batch=270_000, most=1_400_000)
"""A CPU wants blocks small enough for its cache, and a job under 2 GB."""

_UNKNOWN_MEMORY = 4 * 2**30


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def local_devices() -> list[Any]:
    """The devices to compute on. Asking starts JAX, which then claims its GPUs."""
    import jax

    return jax.local_devices()


def on_accelerator() -> bool:
    return bool(local_devices()[0].platform != "cpu")


def described(most: int | None = None) -> str:
    """The local devices, or the first few, in words for a person."""
    if not on_accelerator():
        return f"the CPU ({core_count()} core{'s' * (core_count() > 1)})"
    kinds = Counter(device.device_kind for device in local_devices()[:most])
    return " and ".join(f"{count} x {kind}" if count > 1 else kind for kind, count in kinds.items())


def free_bytes(device: Any) -> int:
    """What this process may still allocate on an accelerator."""
    memory = device.memory_stats() or {}
    return int((memory.get("bytes_limit") or _UNKNOWN_MEMORY) - memory.get("bytes_in_use", 0))


class Allowance:
    """Keeps the samples being worked on under a limit. One larger batch goes through alone."""

    def __init__(self, limit: int) -> None:
        self._limit, self._taken = limit, 0
        self._changed = threading.Condition()

    @contextmanager
    def take(self, samples: int) -> Iterator[None]:
        with self._changed:
            self._changed.wait_for(lambda: not self._taken or self._taken + samples <= self._limit)
            self._taken += samples
        try:
            yield
        finally:
            with self._changed:
                self._taken -= samples
                self._changed.notify_all()
