"""Time and peak memory of reading a simulated day at 200 Hz, from Parquet and from CSV.

Usage: python benchmarks/long_recording.py [HOURS]. It needs 2 GB of temporary disk space.
"""

import multiprocessing
import resource
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import polars as pl

RATE_HZ = 200
MEANS = {"acc": (0, 0, 9.81), "gyr": (0, 0, 0), "mag": (0, 20, -40)}


def write(folder: Path, hours: float) -> None:
    random = np.random.default_rng(0)
    count = int(hours * 3600 * RATE_HZ)
    columns = {"t_s": np.arange(count) / RATE_HZ}
    for sensor, means in MEANS.items():
        for axis, mean in zip("xyz", means, strict=True):
            columns[f"{sensor}_{axis}"] = mean + 0.3 * random.standard_normal(count, np.float32)
    columns["pressure_hpa"] = 1000 + 0.02 * random.standard_normal(count, np.float32)
    table = pl.DataFrame(columns)
    table.write_parquet(folder / "sensors.parquet")
    table.write_csv(folder / "sensors.csv", float_precision=6)


def read(path: Path) -> None:
    from haapdr_jax.io.read import read_recording

    start_s, start_cpu_s = time.perf_counter(), time.process_time()
    recording = read_recording(path)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(
        f"{path.name}: {path.stat().st_size / 1e9:.2f} GB, {recording.duration_s / 3600:.1f} h, "
        f"read in {time.perf_counter() - start_s:.0f} s "
        f"({time.process_time() - start_cpu_s:.0f} s of CPU), "
        f"peak {peak * (1 if sys.platform == 'darwin' else 1024) / 1e9:.1f} GB",
        flush=True,
    )


def main() -> None:
    hours = float(sys.argv[1]) if sys.argv[1:] else 24
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        reads = [(read, (folder / f"sensors.{kind}",)) for kind in ("parquet", "csv")]
        # A process for each, so that each has its own peak.
        for target, args in [(write, (folder, hours)), *reads]:
            process = multiprocessing.get_context("spawn").Process(target=target, args=args)
            process.start()
            process.join()


if __name__ == "__main__":
    main()
