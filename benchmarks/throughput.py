"""Whole pipelines against vqf's attitude filter alone, on the same samples and cores.

    python benchmarks/throughput.py CORPUS/malls [--hours 30] [--pipelines plain]

Both sides start from arrays in memory. Only real samples count, not padding.
"""

import argparse
import itertools
import multiprocessing
import resource
import statistics
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import vqf

import haapdr_jax as hp
from haapdr_jax.conventions import RATE_HZ


def repeated(folder: Path, hours: float) -> list[hp.Recording]:
    sources = hp.find_recordings([folder])
    recordings = [hp.read_recording(source.path) for source in sources]
    once = sum(len(recording.t_s) for recording in recordings) / RATE_HZ / 3600
    return recordings * int(np.ceil(hours / once))


def vqf_worker(share: list[list[np.ndarray]], barrier: Any, rounds: int) -> None:
    share = [[np.ascontiguousarray(values, float) for values in arrays] for arrays in share]
    for _ in range(rounds):
        barrier.wait()
        for gyr, acc, mag in share:
            vqf.VQF(1 / RATE_HZ).updateBatch(gyr, acc, mag)
        barrier.wait()


def start_vqf(recordings: Sequence[hp.Recording], cores: int, rounds: int) -> Any:
    """One process per core, each with an equal share. They run between two waits of the barrier."""
    context = multiprocessing.get_context("spawn")
    barrier = context.Barrier(cores + 1)
    by_length = sorted(recordings, key=lambda recording: len(recording.t_s))
    for core in range(cores):
        share = [[r.gyr, r.acc, r.mag] for r in by_length[core::cores]]
        context.Process(target=vqf_worker, args=(share, barrier, rounds), daemon=True).start()
    return barrier


def main() -> None:
    from haapdr_jax.batch.engine import core_count

    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="a set with all nine axes")
    parser.add_argument("--hours", type=float, default=30)
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--pipelines", nargs="+", default=["plain"])
    options = parser.parse_args()

    recordings = repeated(options.folder, options.hours)
    samples = sum(len(recording.t_s) for recording in recordings)
    barrier = start_vqf(recordings, core_count(), options.repeats + 1)
    seconds: dict[str, list[float]] = {name: [] for name in ["vqf", *options.pipelines]}
    # The sides take turns, so that a busy moment on the machine hits both. Round 0 warms up.
    for _, name in itertools.product(range(options.repeats + 1), seconds):
        if name == "vqf":
            barrier.wait()
        start = time.perf_counter()
        if name == "vqf":
            barrier.wait()
        else:
            hp.track(recordings, name)
        seconds[name].append(time.perf_counter() - start)

    print(f"{len(recordings)} recordings, {samples / RATE_HZ / 3600:.1f} h, {core_count()} cores")
    print("| Work | Million samples a second (range) | Times vqf | Compile time, s |")
    print("| --- | --- | --- | --- |")
    for name, (cold, *warm) in seconds.items():
        median = statistics.median(warm)
        rate, slowest, fastest = (
            samples / time_s / 1e6 for time_s in (median, max(warm), min(warm))
        )
        ratio = statistics.median(seconds["vqf"][1:]) / median
        compile_s = "" if name == "vqf" else f"{cold - median:.1f}"
        print(
            f"| {name} | {rate:.1f} ({slowest:.1f} to {fastest:.1f}) | {ratio:.1f} | {compile_s} |"
        )
    print(f"Peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB")


if __name__ == "__main__":
    main()
