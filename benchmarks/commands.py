"""Whole commands from files to files, start-up included.

    python benchmarks/commands.py CORPUS [batch first single sweep scale] [--cache DIR]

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
import numpy as np
import polars as pl
import psutil
from harness import Timing, figure, spread

from haapdr_jax import Source, find_recordings

STITCHED = Path(__file__).with_name("stitched.py")
BARE_JAX = "import jax.numpy as jnp; jnp.zeros(3).block_until_ready()"
DEVICE = "import jax; print(jax.devices()[0].device_kind)"
SWEEP = [f"{0.85 + 0.01 * number:.2f}" for number in range(32)]
LOOK_S = 0.1
MIXED = "malls", "stairs", "lengths", "museum", "outdoor"
"""Sets whose walks last from two seconds to six minutes."""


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

    def count_for(self, hours: float, walks: Sequence[Source] = ()) -> int:
        repeated = itertools.cycle(walks or self.walks)
        totals_s = itertools.accumulate(float(walk.info["duration_s"]) for walk in repeated)
        return next(count for count, total_s in enumerate(totals_s, 1) if total_s >= hours * 3600)

    def copies(self, count: int, walks: Sequence[Source] = ()) -> Path:
        """A folder of so many recordings, which starts again when the walks run out."""
        folder = self.new_path()
        for number, walk in zip(range(count), itertools.cycle(walks or self.walks)):
            (copy := folder / f"{number:05}").mkdir(parents=True)
            shutil.copyfile(walk.path / "sensors.parquet", copy / "sensors.parquet")
        return folder

    def five_minute_files(self, hours: float) -> Path:
        """The first five minutes of the longer outdoor walks, again and again."""
        walks = find_recordings(self.options.corpus / "outdoor")
        tables = [pl.read_parquet(walk.path / "sensors.parquet") for walk in walks]
        since_s = pl.col("t_s") - pl.col("t_s").min()
        cut = [t.filter(since_s < 300) for t in tables if t.select(since_s.max()).item() >= 300]
        folder = self.new_path()
        for number, table in zip(range(round(hours * 12)), itertools.cycle(cut)):
            (copy := folder / f"{number:05}").mkdir(parents=True)
            table.write_parquet(copy / "sensors.parquet")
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

    def race(
        self, commands: dict[str, list[str]], cold: str = ""
    ) -> dict[str, tuple[Timing, list[str]]]:
        """Each command's timing, and its cells under HEADER. `cold` always finds an empty cache."""
        peaks_mb: dict[str, list[float]] = {name: [] for name in commands}
        sides = {
            name: partial(self.run, commands[name], peaks_mb[name], name == cold)
            for name in commands
        }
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
    count = bench.count_for(hours := bench.options.hours)
    folders = {
        f"{count:,} recordings of malls": bench.copies(count),
        "files of five minutes": bench.five_minute_files(hours),
    }
    for name, folder in folders.items():
        print(f"{hours:g} h in {name}:")
        stitched = [str(STITCHED), str(folder), "{out}"]
        results = bench.race({"`stitched.py`": stitched, "`haapdr track`": bench.track(folder)})
        print_against_last(results, "Times as long as `haapdr track`")


def first(bench: Bench) -> None:
    walks = [walk for name in MIXED for walk in find_recordings(bench.options.corpus / name)]
    walks = [walks[place] for place in np.random.default_rng(0).permutation(len(walks))]
    count = bench.count_for(hours := 2 * bench.options.hours, walks)
    print(f"{hours:g} h in {count:,} recordings of {', '.join(MIXED)}:")
    command = bench.track(bench.copies(count, walks))
    results = bench.race({"A first run": command, "A later run": command}, cold="A first run")
    print_against_last(results, "Times as long as a later run")


def single(bench: Bench) -> None:
    print(f"One recording of {bench.single.info['duration_s']} s:")
    command, cold = bench.track(bench.single.path), "`haapdr track`, empty cache"
    warm = {"`haapdr track`": command, "Import JAX, make one array": ["-c", BARE_JAX]}
    print_against_last(bench.race({cold: command} | warm, cold), "Times as long as JAX alone")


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


PARTS = {part.__name__: part for part in (batch, first, single, sweep, scale)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("corpus", type=Path, help="the folder that holds the data sets")
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; by default all")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--pipeline", default="default")
    parser.add_argument(
        "--hours", type=float, default=30, help="in batch; first takes twice as many"
    )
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
