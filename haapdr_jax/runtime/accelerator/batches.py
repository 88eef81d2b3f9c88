"""Run a program in batches that fit an accelerator's memory, and in smaller ones if they do not."""

import re
import threading
from collections.abc import Callable, Hashable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, nullcontext
from queue import SimpleQueue
from typing import Any, TypeVar

from haapdr_jax.errors import InputError
from haapdr_jax.io.annotations.known import where
from haapdr_jax.io.recording import Recording
from haapdr_jax.runtime import devices, executables
from haapdr_jax.runtime.accelerator.planning import Batch, Ladder, plan_batches
from haapdr_jax.runtime.executables import Call

T = TypeVar("T")

# The rest is for the results of the batch before, and for gaps between allocations.
_USED_SHARE = 0.8
# XLA wraps an allocation that fails while it tunes a kernel in an error of another kind.
_OUT_OF_MEMORY = re.compile("resource.exhausted|out.of.memory", re.IGNORECASE)

# What earlier batches showed, by program, length and the order of the free memory.
_most_lanes: dict[Hashable, int] = {}
_turns: dict[Any, threading.Lock] = {}


def run_in_batches(
    recordings: Sequence[Recording],
    ladder: Ladder,
    call_of: Callable[[int, int], Call],
    run: Callable[[Batch, Any], Sequence[T]],
    on: Sequence[Any],
    on_done: Callable[[int], None] | None = None,
) -> list[T | InputError]:
    """Compute a result for each recording.

    Args:
        recordings: What is to be batched.
        ladder: The shapes that the program may have.
        call_of: The program for so many lanes and samples, with shapes for its arguments.
        run: Computes a batch on a device, through `compute`, and gives each member's result.
        on: The devices.
        on_done: Hears how many recordings each batch finished.

    Returns:
        The results in order, with an error for a recording that does not fit even alone.
    """
    room = _Room(call_of, on)
    lengths = [len(recording.t_s) for recording in recordings]
    results: dict[int, T | InputError] = {}
    # While one of a device's two batches computes, the host packs or finishes the other.
    idle: SimpleQueue[Any] = SimpleQueue()
    for device in [*on, *on]:
        idle.put(device)

    def attempt(batch: Batch) -> Sequence[T | InputError]:
        """Nothing, if the batch is to be planned again."""
        if batch.lanes > room.limit(batch.lanes, batch.samples):
            return ()
        device = idle.get()
        try:
            return run(batch, device)
        except Exception as error:
            if not _is_out_of_memory(error):
                raise
        finally:
            idle.put(device)
        if batch.lanes == 1:
            return [room.too_large(recordings[batch.members[0]])]
        room.lower_limit(batch.lanes // 2, batch.samples)
        return ()

    def settle(places: Sequence[int], done: Sequence[T | InputError]) -> None:
        if done:
            results.update(zip(places, done, strict=True))
            if on_done:
                on_done(len(done))

    pool = ThreadPoolExecutor(2 * len(on))
    try:
        while waiting := [place for place in range(len(lengths)) if place not in results]:
            batches, too_large = plan_batches(
                lengths, waiting, ladder, room.fitting, room.is_compiled, len(on)
            )
            settle(too_large, [room.too_large(recordings[place]) for place in too_large])
            for batch, done in zip(batches, pool.map(attempt, batches), strict=True):
                settle(batch.members, done)
    finally:
        pool.shutdown(cancel_futures=True)
    return [results[place] for place in range(len(lengths))]


def without_errors(results: Sequence[T | InputError]) -> list[T]:
    """The results, if none is an error. Otherwise the first error is raised."""
    for result in results:
        if isinstance(result, InputError):
            raise result
    return [result for result in results if not isinstance(result, InputError)]


def turn_on(device: Any) -> AbstractContextManager[Any]:
    """An accelerator computes one batch at a time, so that each may fill its memory."""
    return (
        nullcontext() if device.platform == "cpu" else _turns.setdefault(device, threading.Lock())
    )


def compute(call: Call, device: Any, on_device: bool = False) -> dict[str, Any]:
    """As `executables.run`, once it is this batch's turn."""
    function, arguments, static = call
    with turn_on(device):
        return executables.run(function, device, arguments, *static, on_device=on_device)


class _Room:
    """How many lanes of one program the devices hold."""

    def __init__(self, call_of: Callable[[int, int], Call], on: Sequence[Any]) -> None:
        self._call_of, self._device = call_of, on[0]
        self._free = min(map(_free_between_batches, on))
        self._too_long: set[int] = set()

    def fitting(self, lanes: int, samples: int) -> int:
        """The most of these lanes that fit by the compiler's analysis, or 0. This compiles."""
        lanes = 0 if samples in self._too_long else self.limit(lanes, samples)
        while lanes and (excess := self._excess(lanes, samples)) > 1:
            # Memory grows in step with the lanes, which saves compiling the widths in between.
            lanes = lanes // 2 and 1 << max(int(lanes / excess).bit_length() - 1, 0)
            if lanes:
                self.lower_limit(lanes, samples)
            else:
                self._too_long.add(samples)
        return lanes

    def is_compiled(self, lanes: int, samples: int) -> bool:
        return executables.is_compiled(self._call_of(lanes, samples), self._device)

    def limit(self, lanes: int, samples: int) -> int:
        return min(lanes, _most_lanes.get(self._key(samples), lanes))

    def lower_limit(self, lanes: int, samples: int) -> None:
        _most_lanes[self._key(samples)] = self.limit(lanes, samples)

    def too_large(self, recording: Recording) -> InputError:
        return InputError(
            f"{where(recording)}: even alone, its {recording.duration_s / 60:.1f} minutes need "
            f"more than the {self._free / 1e9:.1f} GB that are free on the "
            f"{self._device.device_kind}. Split the recording, give this process more of the "
            "device's memory, or use the CPU with JAX_PLATFORMS=cpu."
        )

    def _excess(self, lanes: int, samples: int) -> float:
        try:
            # The compiler tries kernels on the device, for which it needs memory too.
            with turn_on(self._device):
                needed = executables.bytes_needed(self._call_of(lanes, samples), self._device)
        except Exception as error:
            if not _is_out_of_memory(error):
                raise
            return 2
        # A single recording has no smaller shape to fall back on, so it may try all that is free.
        return needed / max(self._free * (_USED_SHARE if lanes > 1 else 1), 1)

    def _key(self, samples: int) -> Hashable:
        return self._call_of(1, samples).signature, self._free.bit_length()


def _free_between_batches(device: Any) -> int:
    with turn_on(device):
        return devices.free_bytes(device)


def _is_out_of_memory(error: Exception) -> bool:
    return isinstance(error, RuntimeError | ValueError) and bool(_OUT_OF_MEMORY.search(str(error)))
