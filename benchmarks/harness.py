"""What the benchmarks share: the recordings, peers on every core, turns, memory and tables."""

import multiprocessing
import os
import platform
import resource
import statistics
import sys
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple
from unittest import mock

RATE_HZ = 50
ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL", "NUMBA")}

Side = Callable[[], Any]


class Timing(NamedTuple):
    first_s: float
    warm_s: list[float]

    @property
    def median_s(self) -> float:
        return statistics.median(self.warm_s)

    @property
    def start_up_s(self) -> float:
        """What the first run took beyond the others: compiling, or loading from the cache."""
        return max(self.first_s - self.median_s, 0.0)

    def rate(self, amount: float) -> str:
        return spread([amount / seconds for seconds in self.warm_s])


def take_turns(sides: Mapping[str, Side], repeats: int) -> dict[str, Timing]:
    """One round to warm up, then `repeats`. In turns, a busy moment hits every side alike."""
    seconds: dict[str, list[float]] = {name: [] for name in sides}
    for _ in range(repeats + 1):
        for name, side in sides.items():
            start = time.perf_counter()
            side()
            seconds[name].append(time.perf_counter() - start)
    return {name: Timing(first, warm) for name, (first, *warm) in seconds.items()}


class Peers:
    """One process per core, for code that uses one thread. Each holds a share of the items."""

    def __init__(self, items: Sequence[Any]) -> None:
        context = multiprocessing.get_context("spawn")
        self._pipes, self._sides = [], 0
        for _ in range(core_count()):
            ours, theirs = context.Pipe()
            with mock.patch.dict(os.environ, ONE_THREAD):
                context.Process(target=_serve, args=(theirs,), daemon=True).start()
            theirs.close()
            self._pipes.append(ours)
        for core, pipe in enumerate(self._pipes):
            pipe.send(items[core :: len(self._pipes)])

    def side(self, prepare: Callable[[list[Any]], Side]) -> Side:
        """`prepare` gets a share, untimed, and returns the work. The side lists the results."""
        number, self._sides = self._sides, self._sides + 1
        self._ask(prepare)
        return lambda: self._ask(number)

    def peak_mb(self) -> float:
        return sum(self._ask(None))

    def _ask(self, request: Any) -> list[Any]:
        for pipe in self._pipes:
            pipe.send(request)
        return [pipe.recv() for pipe in self._pipes]


def _serve(pipe: Any) -> None:
    share, sides = pipe.recv(), []
    while True:
        try:
            request = pipe.recv()
        except EOFError:
            return
        if callable(request):
            pipe.send(sides.append(request(share)))
        else:
            pipe.send(peak_mb() if request is None else sides[request]())


def recordings_for(folder: Path, hours: float) -> list[Any]:
    """The set's recordings, in order and again from the start, until they last `hours`."""
    from haapdr_jax import find_recordings, read_recording

    sources, chosen, samples = find_recordings(folder), [], 0
    while samples < hours * 3600 * RATE_HZ:
        is_new = len(chosen) < len(sources)
        chosen.append(
            read_recording(sources[len(chosen)].path) if is_new else chosen[-len(sources)]
        )
        samples += len(chosen[-1].t_s)
    return chosen


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def peak_mb() -> float:
    """This process's peak resident memory."""
    # On Linux, ru_maxrss starts at the size of the parent.
    if (kilobytes := _system_value("/proc/self/status", "VmHWM")) is not None:
        return int(kilobytes.split()[0]) * 1024 / 1e6
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6


def machine(device: str | None = None) -> str:
    """The processor, its cores and JAX's device. Only without `device` is JAX loaded."""
    if device is None:
        import jax

        device = jax.devices()[0].device_kind
    name = _system_value("/proc/cpuinfo", "model name") or platform.processor()
    return f"{name}, {core_count()} core(s), device: {device}"


def _system_value(path: str, key: str) -> str | None:
    lines = Path(path).read_text().splitlines() if Path(path).exists() else []
    return next((line.partition(":")[2].strip() for line in lines if line.startswith(key)), None)


def figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 99.95 else f"{value:#.3g}"


def spread(values: Sequence[float]) -> str:
    """The median, and the range if there are several."""
    middle = figure(statistics.median(values))
    return (
        middle if len(values) < 2 else f"{middle} ({figure(min(values))} to {figure(max(values))})"
    )


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    lines = ["| " + " | ".join(row) + " |" for row in (header, ["---"] * len(header), *rows)]
    print("", *lines, "", sep="\n", flush=True)
