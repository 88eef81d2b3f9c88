"""Time and peak memory of reading a simulated day, from Parquet and from CSV.

    python benchmarks/long_recording.py [--hours 24] [--rates 50 200]

It needs 2.5 GB of temporary disk space. Each file is read once, by a new process.
"""

import argparse
import multiprocessing
import tempfile
import time
from pathlib import Path

import harness
import numpy as np
import polars as pl
import psutil
from harness import figure

MEANS = {"acc": (0, 0, 9.81), "gyr": (0, 0, 0), "mag": (0, 20, -40)}


def write(folder: Path, hours: float, rate_hz: int) -> None:
    random = np.random.default_rng(0)
    count = int(hours * 3600 * rate_hz)
    columns = {"t_s": (np.arange(count) + random.uniform(0, 0.05, count)) / rate_hz}
    for sensor, means in MEANS.items():
        for axis, mean in zip("xyz", means, strict=True):
            columns[f"{sensor}_{axis}"] = mean + 0.3 * random.standard_normal(count, np.float32)
    columns["pressure_hpa"] = 1000 + 0.02 * random.standard_normal(count, np.float32)
    table = pl.DataFrame(columns)
    table.write_parquet(folder / "sensors.parquet")
    table.write_csv(folder / "sensors.csv", float_precision=6)


def read(path: Path) -> list[float]:
    from haapdr_jax import read_recording

    start_s, start_cpu_s = time.perf_counter(), time.process_time()
    recording = read_recording(path)
    seconds = [time.perf_counter() - start_s, time.process_time() - start_cpu_s]
    held_mb = psutil.Process().memory_info().rss / 1e6
    assert not recording.warnings
    return [path.stat().st_size / 1e6, *seconds, harness.peak_mb(), held_mb]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--hours", type=float, default=24)
    parser.add_argument("--rates", type=int, nargs="+", default=[50, 200], help="in Hz")
    options = parser.parse_args()
    rows = []
    # A process for each task, so that each has its own peak.
    pool = multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1)
    with tempfile.TemporaryDirectory() as name, pool:
        for rate_hz in options.rates:
            pool.apply(write, (Path(name), options.hours, rate_hz))
            for kind in ("Parquet", "CSV"):
                values = pool.apply(read, (Path(name, f"sensors.{kind.lower()}"),))
                rows.append([f"{kind}, {rate_hz} Hz", *map(figure, values)])
    print(f"{options.hours:g} simulated hours of four sensors. {harness.machine('cpu')}")
    header = ["File", "Size, MB", "Elapsed, s", "CPU, s", "Peak memory, MB", "Afterwards, MB"]
    harness.print_table(header, rows)


if __name__ == "__main__":
    main()
