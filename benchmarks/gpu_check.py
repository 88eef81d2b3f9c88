"""Does your GPU give the CPU's tracks, and how fast?

    python benchmarks/gpu_check.py [FOLDER] [--hours 40] [--pipelines default plain haapdr]

It tracks the recordings in FOLDER, or simulated walks, over and over until they last so many hours.
A second process does the same on the CPU. The exit status is 1 if the two disagree.
"""

import argparse
import multiprocessing
import os
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import harness
import numpy as np
from harness import figure

import haapdr_jax as hp
from haapdr_jax.runtime import cpu, devices
from haapdr_jax.simulate import simulate, varied_route

# Rounding may tip a single step over its threshold, which moves the rest of that walk.
MEDIAN_APART_M, MOST_APART_M, MOST_APART_SHARE, STEPS_APART_SHARE = 0.05, 1.0, 0.01, 0.001
SIMULATED_WALKS, SIMULATED_S = 16, 180


class Run(NamedTuple):
    paths: list[np.ndarray]
    """Of each track, the columns t_s, x_m, y_m and z_m."""
    steps: np.ndarray
    distances_m: np.ndarray
    timing: harness.Timing


def recordings_of(folder: Path | None, hours: float) -> list[hp.Recording]:
    if folder:
        return harness.recordings_for(folder, hours)
    count = max(round(hours * 3600 / SIMULATED_S), 1)
    seeds = range(min(count, SIMULATED_WALKS))
    walks = [simulate(varied_route(s, SIMULATED_S, stairs=0.2), s).recording for s in seeds]
    return [walks[number % len(walks)] for number in range(count)]


def run(recordings: list[hp.Recording], name: str, repeats: int) -> Run:
    """On this process's devices, from arrays on the host to tracks."""
    pipeline = hp.load_pipeline(name)
    timing = harness.take_turns({name: lambda: hp.track(recordings, pipeline)}, repeats)[name]
    tracks = hp.track(recordings, pipeline)
    paths = [track.table["t_s", "x_m", "y_m", "z_m"].to_numpy() for track in tracks]
    totals = (np.array([track.summary[key] for track in tracks]) for key in ("steps", "distance_m"))
    return Run(paths, *totals, timing)


def farthest_apart_m(path: np.ndarray, reference: np.ndarray) -> float:
    at_its_times = [np.interp(reference[:, 0], path[:, 0], axis) for axis in path.T[1:]]
    return float(np.linalg.norm(np.transpose(at_its_times) - reference[:, 1:], axis=1).max())


def compared(found: Run, expected: Run) -> tuple[list[str], bool]:
    """The cells that tell how far the two runs are apart, and whether that is only rounding."""
    apart_m = np.array(list(map(farthest_apart_m, found.paths, expected.paths)))
    steps_apart, steps = abs(found.steps - expected.steps).sum(), expected.steps.sum()
    agrees = (
        np.median(apart_m) <= MEDIAN_APART_M
        and (apart_m <= MOST_APART_M + MOST_APART_SHARE * expected.distances_m).all()
        and steps_apart <= max(STEPS_APART_SHARE * steps, 1)
    )
    cells = [f"{np.median(apart_m):.3f}", f"{apart_m.max():.3f}", f"{steps_apart} of {steps:,}"]
    return cells, bool(agrees)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("folder", nargs="?", type=Path)
    parser.add_argument("--hours", type=float, default=40)
    parser.add_argument("--pipelines", nargs="+", default=["default", "plain", "haapdr"])
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    cpu.start()
    if not devices.on_accelerator():
        sys.exit('JAX finds no GPU. Install the extra with pip install ".[cuda]", and a driver.')
    recordings = recordings_of(options.folder, options.hours)
    hours = sum(recording.duration_s for recording in recordings) / 3600
    print(f"{len(recordings)} recordings, {hours:.1f} h; {harness.machine(devices.described())}")
    rows, wrong, spawn = [], [], multiprocessing.get_context("spawn")
    for name in options.pipelines:
        print(f"Compiling and running {name}", flush=True)
        found = run(recordings, name, options.repeats)
        with (
            mock.patch.dict(os.environ, JAX_PLATFORMS="cpu"),
            ProcessPoolExecutor(1, spawn) as pool,
        ):
            expected = pool.submit(run, recordings, name, options.repeats).result()
        cells, agrees = compared(found, expected)
        rates = found.timing.rate(hours), expected.timing.rate(hours)
        rows.append([name, *cells, figure(found.timing.start_up_s), *rates])
        wrong += [name] * (not agrees)
    header = ["Pipeline", "Apart, median, m", "Apart, most, m", "Steps apart", "GPU's start, s"]
    harness.print_table([*header, "GPU, hours a second", "CPU, hours a second"], rows)
    if wrong:
        sys.exit(
            f"The GPU disagrees with the CPU for {', '.join(wrong)}. Try HAAPDR_GPU_KERNELS=0, "
            "and report this table as a bug."
        )
    print("The GPU agrees with the CPU.")


if __name__ == "__main__":
    main()
