"""Whole commands from files to files, start-up included.

    python benchmarks/commands.py CORPUS [batch single sweep scale] [--hours 30] [--cache DIR]

Each run is a new process that writes to a new folder. Peak memory is the resident memory of all
its processes added up, so pages that they share count more than once. It includes the
warm-up run, and so compiling.
"""

import argparse
import itertools
import os
import shutil
import subprocess
import sys
import tempfile
import threading
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path

import harness
import psutil
from harness import Timing, figure, spread

from haapdr_jax import find_recordings

STITCHED = Path(__file__).with_name("stitched.py")
BARE_JAX = "import jax.numpy as jnp; jnp.zeros(3).block_until_ready()"
DEVICE = "import jax; print(jax.devices()[0].device_kind)"
SWEEP = [f"{0.85 + 0.01 * number:.2f}" for number in range(32)]
LOOK_S = 0.1


class Bench:
    """Runs commands in a scratch folder. In a command, `{out}` stands for a new folder."""

    def __init__(self, options: argparse.Namespace, scratch: Path) -> None:
        self.options, self.scratch = options, scratch
        self._numbers = itertools.count()
        self.walks = find_recordings(options.corpus / "malls")
        self.single = min(
            find_recordings(options.corpus / "museum"),
            key=lambda source: abs(float(source.info["duration_s"]) - 180),
        )

    def new_path(self) -> Path:
        return self.scratch / str(next(self._numbers))

    def count_for(self, hours: float) -> int:
        durations_s = (float(walk.info["duration_s"]) for walk in itertools.cycle(self.walks))
        totals_s = enumerate(itertools.accumulate(durations_s), 1)
        return next(count for count, total_s in totals_s if total_s >= hours * 3600)

    def copies(self, count: int) -> Path:
        """A folder of so many recordings, which starts again when the set runs out."""
        folder = self.new_path()
        for number, walk in zip(range(count), itertools.cycle(self.walks)):
            (copy := folder / f"{number:05}").mkdir(parents=True)
            shutil.copyfile(walk.path / "sensors.parquet", copy / "sensors.parquet")
        return folder

    def track(self, path: Path, *words: str) -> list[str]:
        keys = [f"pipeline={self.options.pipeline}", "report=false", "out={out}"]
        return ["-m", "haapdr_jax", "track", str(path), *keys, *words]

    def run(self, command: Sequence[str], peaks_mb: list[float], cold: bool = False) -> None:
        out = str(self.new_path())
        cache = self.new_path() if cold else self.options.cache.absolute()
        environment = {**os.environ, "XDG_CACHE_HOME": str(cache)}
        environment.pop("JAX_COMPILATION_CACHE_DIR", None)
        words = [sys.executable, *(word.replace("{out}", out) for word in command)]
        process = psutil.Popen(
            words, env=environment, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
        )
        sizes, done = [0], threading.Event()
        threading.Thread(target=watch, args=(process, sizes, done), daemon=True).start()
        output = process.communicate()[0]
        done.set()
        if process.returncode:
            raise SystemExit(f"{' '.join(words)} failed:\n{output}")
        peaks_mb.append(max(sizes) / 1e6)

    def race(self, commands: dict[str, list[str]]) -> dict[str, tuple[Timing, list[str]]]:
        """Each command's timing, and its cells under HEADER."""
        peaks_mb: dict[str, list[float]] = {name: [] for name in commands}
        sides = {name: partial(self.run, commands[name], peaks_mb[name]) for name in commands}
        timings = harness.take_turns(sides, self.options.repeats)
        return {
            name: (t, [name, spread(t.warm_s), figure(max(peaks_mb[name])), figure(t.first_s)])
            for name, t in timings.items()
        }


HEADER = ["Command", "Seconds", "Peak memory, MB", "Warm-up run, s"]


def watch(process: psutil.Process, sizes: list[int], done: threading.Event) -> None:
    while not done.wait(LOOK_S):
        with suppress(psutil.Error):
            family = [process, *process.children(recursive=True)]
            sizes.append(sum(member.memory_info().rss for member in family))


def print_against_last(results: dict[str, tuple[Timing, list[str]]], heading: str) -> None:
    last_s = list(results.values())[-1][0].median_s
    rows = ([*cells, figure(timing.median_s / last_s)] for timing, cells in results.values())
    harness.print_table([*HEADER, heading], rows)


def batch(bench: Bench) -> None:
    folder = bench.copies(count := bench.count_for(bench.options.hours))
    print(f"{bench.options.hours:g} h of malls in {count:,} recordings:")
    stitched = [str(STITCHED), str(folder), "{out}"]
    results = bench.race({"`stitched.py`": stitched, "`haapdr track`": bench.track(folder)})
    print_against_last(results, "Times as long as `haapdr track`")


def single(bench: Bench) -> None:
    print(f"One recording of {bench.single.info['duration_s']} s:")
    command, peaks_mb = bench.track(bench.single.path), []
    warm = bench.race({"`haapdr track`": command, "Import JAX, make one array": ["-c", BARE_JAX]})
    name = "`haapdr track`, empty cache"
    # Nothing is left to warm up, so both of these two rounds count.
    cold = harness.take_turns({name: partial(bench.run, command, peaks_mb, cold=True)}, 1)[name]
    cold = Timing(cold.first_s, [cold.first_s, *cold.warm_s])
    cells = [name, spread(cold.warm_s), figure(max(peaks_mb)), ""]
    print_against_last({name: (cold, cells)} | warm, "Times as long as JAX alone")


def sweep(bench: Bench) -> None:
    key, count = bench.options.key, bench.count_for(bench.options.sweep_hours)
    inputs = {"One recording": bench.single.path, f"{count:,} recordings": bench.copies(count)}
    rows = []
    for name, path in inputs.items():
        commands = {
            "sweep": bench.track(path, "-m", f"{key}={','.join(SWEEP)}"),
            "alone": bench.track(path, f"{key}={SWEEP[0]}"),
        }
        (together, cells), (alone, _) = bench.race(commands).values()
        apart_s = [len(SWEEP) * seconds for seconds in alone.warm_s]
        gain = len(SWEEP) * alone.median_s / together.median_s
        rows.append([name, *cells[1:], spread(apart_s), figure(gain)])
    print(
        f"A sweep of {len(SWEEP)} values of {key}. Of the separate runs, only "
        f"{bench.options.repeats} were timed, with one value, and multiplied by {len(SWEEP)}:"
    )
    harness.print_table(["Input", *HEADER[1:], "Separate runs, s", "Times faster"], rows)


def scale(bench: Bench) -> None:
    print("`haapdr track` on more and more recordings of malls:")
    counts = bench.options.counts
    results = bench.race({f"{count:,}": bench.track(bench.copies(count)) for count in counts})
    harness.print_table(
        ["Recordings", *HEADER[1:], "Milliseconds each"],
        (
            [*cells, figure(1e3 * timing.median_s / count)]
            for count, (timing, cells) in zip(counts, results.values(), strict=True)
        ),
    )


PARTS = {part.__name__: part for part in (batch, single, sweep, scale)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("corpus", type=Path, help="the folder that holds malls and museum")
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; by default all")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--pipeline", default="default")
    parser.add_argument("--hours", type=float, default=30, help="in batch")
    parser.add_argument("--sweep-hours", type=float, default=0.5, help="of the set in sweep")
    parser.add_argument("--key", default="pipeline.network.scale", help="what sweep varies")
    parser.add_argument("--counts", type=int, nargs="+", default=[1000, 10000], help="in scale")
    cache = Path.home() / ".cache" / "haapdr-jax-benchmarks"
    parser.add_argument("--cache", type=Path, default=cache, help="keeps the compiled programs")
    options = parser.parse_intermixed_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"there is no part {unknown.pop()}")

    device = subprocess.check_output([sys.executable, "-c", DEVICE], text=True).strip()
    print(f"pipeline={options.pipeline}, {options.repeats} repeat(s). {harness.machine(device)}")
    print("A warm-up run includes compiling whatever the cache lacked.\n")
    for name in options.parts or PARTS:
        # Results are removed only here, since deleting would disturb the next run's timing.
        with tempfile.TemporaryDirectory() as scratch:
            PARTS[name](Bench(options, Path(scratch)))


if __name__ == "__main__":
    main()
