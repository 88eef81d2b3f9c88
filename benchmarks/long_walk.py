"""One long recording: time and memory by length, and float32 against float64.

    python benchmarks/long_walk.py CORPUS/museum [growth] [precision] [--hours 24]

The recording is the set's real walks, end to end.
"""

import argparse
import multiprocessing
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import harness
import numpy as np
import polars as pl
from harness import RATE_HZ, figure

import haapdr_jax as hp
from haapdr_jax.runtime import cpu

SENSORS = "acc", "gyr", "mag"
MEASURED_COMMAND = (
    "import sys, harness; from haapdr_jax.cli.main import main; "
    "assert main(sys.argv[1:]) == 0; print(harness.peak_mb())"
)


def joined(folder: Path, hours: float) -> hp.Recording:
    parts, count = harness.recordings_for(folder, hours), int(hours * 3600 * RATE_HZ)
    arrays = {
        name: np.concatenate([getattr(part, name) for part in parts])[:count]
        for name in (*SENSORS, "pressure_hpa")
        if all(getattr(part, name) is not None for part in parts)
    }
    return hp.Recording("long", np.arange(count) / RATE_HZ, **arrays)


def write(folder: Path, hours: float, path: Path) -> None:
    walk = joined(folder, hours)
    columns = {f"{s}_{a}": getattr(walk, s)[:, i] for s in SENSORS for i, a in enumerate("xyz")}
    columns |= {} if walk.pressure_hpa is None else {"pressure_hpa": walk.pressure_hpa}
    pl.DataFrame({"t_s": walk.t_s, **columns}).write_parquet(path)


def growth(folder: Path, hours: float) -> None:
    rows = []
    with (
        tempfile.TemporaryDirectory() as name,
        multiprocessing.get_context("spawn").Pool(1) as pool,
    ):
        for length in (hours / 4, hours / 2, hours):
            pool.apply(write, (folder, length, path := Path(name, "long.parquet")))
            row = [f"{length:g}"]
            for run in ("first", "again"):
                call = ["track", path, f"out={name}/{length}{run}", "report=false", "picture=false"]
                start = time.perf_counter()
                printed = subprocess.check_output(
                    [sys.executable, "-c", MEASURED_COMMAND, *call], cwd=Path(__file__).parent
                )
                row += [figure(time.perf_counter() - start), figure(float(printed.split()[-1]))]
            rows.append(row)
    harness.print_table(["Hours", "First run, s", "Peak, MB", "Again, s", "Peak, MB"], rows)


def precision(folder: Path, hours: float) -> None:
    """Both forms in float32, on this machine's device, against the sequential one in float64."""
    import jax

    from haapdr_jax.kernels.forms import Form, traced_as

    estimate = hp.estimate
    track = jax.jit(lambda *given: estimate(*given)._replace(attitude=None))
    signals, rows, minute = hp.to_signals(joined(folder, hours)), [], 5 * 60

    def found(pipeline: hp.Pipeline, form: Form, dtype: type) -> hp.Estimate:
        with jax.enable_x64(dtype is np.float64), traced_as(form):
            given = jax.tree.map(lambda part: part.astype(dtype), signals)
            return jax.device_get(track(pipeline.params, given, pipeline.stages))

    for name in ("plain", "default", "haapdr"):
        pipeline = hp.load_pipeline(name)
        double = found(pipeline, "sequential", np.float64)
        for form in ("sequential", "parallel"):
            single = found(pipeline, form, np.float32)
            apart_m = (single.x_m - double.x_m) + 1j * (single.y_m - double.y_m)
            steps = round(abs(single.step.sum() - double.step.sum()))
            rows.append(
                [
                    name,
                    form,
                    figure(double.length_m.sum() / 1000),
                    figure(abs(apart_m).max()),
                    figure(np.percentile(abs(apart_m[minute:] - apart_m[:-minute]), 99)),
                    figure(abs(single.z_m - double.z_m).max()),
                    f"{steps} of {double.step.sum():,.0f}",
                ]
            )
    header = ["Pipeline", "Form", "Walked, km", "Farthest apart, m"]
    harness.print_table([*header, "Per minute, 99th percentile, m", "Height, m", "Steps"], rows)


def main() -> None:
    parts = {part.__name__: part for part in (growth, precision)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(parts)}; by default all")
    parser.add_argument("--hours", type=float, default=24)
    options = parser.parse_args()
    cpu.start()
    for name in options.parts or parts:
        parts[name](options.folder.absolute(), options.hours)
    print(harness.machine())


if __name__ == "__main__":
    main()
