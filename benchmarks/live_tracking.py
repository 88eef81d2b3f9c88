"""The cost of live tracking on one core: for a piece, over a day, and for many walkers.

    python benchmarks/live_tracking.py CORPUS/museum [piece] [day] [crowd]

The walks of the set are put end to end, and replayed as fast as they are taken in.
"""

import argparse
import os
import sys
import time
import warnings
from collections.abc import Iterator
from pathlib import Path

import jax
import numpy as np
import psutil

import haapdr_jax as hp
from haapdr_jax import live
from haapdr_jax.runtime import executables

PIECE = 25
WALKERS = 1000


class Compilations:
    """Counts what XLA compiles, and the programs that are loaded ready-made."""

    def __init__(self) -> None:
        self._events = 0
        jax.monitoring.register_event_duration_secs_listener(self._heard)

    def _heard(self, event: str, *_: object, **__: object) -> None:
        self._events += "backend_compile" in event

    @property
    def count(self) -> int:
        return self._events + len(executables._programs)


def end_to_end(folder: Path) -> np.ndarray:
    """[time, channel]. The air pressure goes on from one walk to the next."""
    parts, pressure_hpa = [], 1000.0
    for source in hp.find_recordings(folder):
        walk = hp.read_recording(source.path)
        since_hpa = walk.pressure_hpa - walk.pressure_hpa[0]
        parts.append(np.c_[walk.acc, walk.gyr, walk.mag, pressure_hpa + since_hpa])
        pressure_hpa += since_hpa[-1]
    return np.concatenate(parts)


def timed_pieces(tracker: hp.Live, samples: np.ndarray, hours: float) -> Iterator[float]:
    """Milliseconds to push each half second and to read the position."""
    for first in range(0, round(hours * 3600 * 50), PIECE):
        rows = np.arange(first, first + PIECE)
        piece = samples[rows % len(samples)]
        began = time.perf_counter()
        tracker.push(rows / 50, piece[:, :3], piece[:, 3:6], piece[:, 6:9], piece[:, 9])
        assert tracker.position is not None
        yield 1000 * (time.perf_counter() - began)


def spread(times_ms: np.ndarray) -> str:
    middle, high = np.percentile(times_ms, [50, 99])
    return f"mean {times_ms.mean():.2f} ms, median {middle:.2f}, 99th percentile {high:.2f}"


def one_walker(samples: np.ndarray, hours: int) -> None:
    began = time.perf_counter()
    tracker, compilations = hp.Live(), Compilations()
    print(f"Making the tracker: {time.perf_counter() - began:.1f} s")
    before, pieces = compilations.count, timed_pieces(tracker, samples, hours)
    every_ms = np.ones((hours, 7200))
    for hour in range(hours):
        every_ms[hour] = [next(pieces) for _ in range(7200)]
        memory_mb = psutil.Process().memory_info().rss / 1e6
        print(f"Hour {hour + 1}: {spread(every_ms[hour])}; {memory_mb:.0f} MB", flush=True)
    print(f"All: {spread(every_ms)}; {compilations.count - before} compilations")
    began = time.perf_counter()
    print(f"finish() gives {tracker.finish()} in {time.perf_counter() - began:.1f} s")


def crowd(samples: np.ndarray, piece_s: float) -> None:
    """Each walker is at another place in the walks. Their windows are full before the timing."""
    pipeline, rows = hp.load_pipeline(), round(piece_s * 50)
    states = jax.tree.map(lambda part: np.stack([part] * WALKERS), live.begin())
    starts = np.random.default_rng(0).integers(len(samples), size=(WALKERS, 1))
    filling, times_s = round(128 / piece_s), []
    for number in range(filling + 20):
        piece = samples[(starts + number * rows + np.arange(rows)) % len(samples)]
        pieces = hp.Signals(
            *np.split(piece[..., :9].astype("f4"), 3, -1), piece[..., 9].astype("f4")
        )
        began = time.perf_counter()
        states = live.advance_all(pipeline, states, pieces)
        assert np.isfinite(states.present.x_m).all()
        times_s.append(time.perf_counter() - began)
    taken_s, state_mb = (
        np.array(times_s[filling:]),
        sum(a.nbytes for a in jax.tree.leaves(states)) / 1e6,
    )
    print(
        f"{WALKERS} walkers, pieces of {piece_s} s: median {np.median(taken_s):.2f} s, longest "
        f"{taken_s.max():.2f} s, {piece_s / taken_s.mean():.2f} times real time; "
        f"{state_mb:.0f} MB of state",
        flush=True,
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="a set whose walks have all four sensors")
    parser.add_argument("parts", nargs="*", default=["day", "crowd"], help="piece, day or crowd")
    parser.add_argument("--piece-s", type=float, nargs="+", default=[0.8, 1.6], help="for crowd")
    given = parser.parse_args()
    if len(cores := os.sched_getaffinity(0)) > 1:
        # Libraries have started threads already, so the whole process begins again on one core.
        os.sched_setaffinity(0, {min(cores)})
        os.execv(sys.executable, [sys.executable, *sys.argv])
    walks = end_to_end(given.folder)
    warnings.simplefilter("ignore", UserWarning)
    if {"piece", "day"} & {*given.parts}:
        one_walker(walks, 24 if "day" in given.parts else 1)
    for seconds in given.piece_s if "crowd" in given.parts else ():
        crowd(walks, seconds)
