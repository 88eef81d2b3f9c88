"""The yardstick: dead reckoning stitched together from vqf, SciPy and Polars, files to files.

    python benchmarks/stitched.py FOLDER OUT

It tracks every FOLDER/*/sensors.parquet, one process per core, and uses nothing of haapdr_jax.
It knows no units, gaps, poses or activities, and gives no uncertainty.
"""

import argparse
import json
import multiprocessing
import os
from functools import partial
from pathlib import Path

from harness import ONE_THREAD, RATE_HZ, core_count

if __name__ == "__main__":
    os.environ.update(ONE_THREAD, POLARS_MAX_THREADS="1")

import numpy as np
import polars as pl
import vqf
from scipy import ndimage, signal

WEINBERG_K = 0.39
COMPASS_S = 30
STOREY_M = 4.0
LOW_PASS = signal.butter(4, 3.0, fs=RATE_HZ, output="sos")


def read(path: Path) -> list[np.ndarray | None]:
    """Acceleration, turning rate, field and pressure at 50 Hz; None for what is missing."""
    table = pl.read_parquet(path)
    t_s = table["t_s"].to_numpy()
    grid_s = np.arange(t_s[0], t_s[-1], 1 / RATE_HZ)

    def resampled(name: str) -> np.ndarray:
        values = table[name].to_numpy()
        if not table[name].has_nulls():
            return np.interp(grid_s, t_s, values)
        present = ~np.isnan(values)
        return np.interp(grid_s, t_s[present], values[present])

    names = set(table.columns)
    vectors = [
        np.column_stack([resampled(f"{sensor}_{axis}") for axis in "xyz"])
        if f"{sensor}_x" in names
        else None
        for sensor in ("acc", "gyr", "mag")
    ]
    return [*vectors, resampled("pressure_hpa") if "pressure_hpa" in names else None]


def track(
    acc: np.ndarray, gyr: np.ndarray, mag: np.ndarray | None, pressure_hpa: np.ndarray | None
) -> dict[str, np.ndarray]:
    """The columns of track.csv: a row at the start and one at each step."""
    w, x, y, z = vqf.offlineVQF(gyr, acc, None, 1 / RATE_HZ)["quat6D"].T.copy()
    up = 2 * (x * z - w * y), 2 * (y * z + w * x), 1 - 2 * (x * x + y * y)
    vertical = signal.sosfiltfilt(LOW_PASS, sum(up[i] * acc[:, i] for i in range(3)))
    peaks = signal.find_peaks(vertical, height=10.3, distance=RATE_HZ // 3, prominence=0.8)[0]
    rows = np.concatenate(([0], peaks))
    troughs = np.minimum.reduceat(vertical, rows)[:-1]
    length_m = np.concatenate(([0], WEINBERG_K * (vertical[peaks] - troughs) ** 0.25))

    # The phone's axes in the level plane, as east + i·north.
    right = 1 - 2 * (y * y + z * z) + 2j * (x * y + w * z)
    top = 2 * (x * y - w * z) + 1j * (1 - 2 * (x * x + z * z))
    out = 2 * (x * z + w * y) + 2j * (y * z - w * x)
    if mag is None:
        north = top[0]
    else:
        field = right * mag[:, 0] + top * mag[:, 1] + out * mag[:, 2]
        north = ndimage.uniform_filter1d(field, COMPASS_S * RATE_HZ)[rows]
    heading_rad = np.angle(north * top[rows].conj())

    z_m = np.zeros(len(rows))
    if pressure_hpa is not None:
        smooth_hpa = ndimage.uniform_filter1d(pressure_hpa, 2 * RATE_HZ)[rows]
        z_m = 44330 * (1 - (smooth_hpa / 1013.25) ** 0.1903)
        z_m -= z_m[0]
    return {
        "t_s": rows / RATE_HZ,
        "x_m": np.cumsum(length_m * np.sin(heading_rad)),
        "y_m": np.cumsum(length_m * np.cos(heading_rad)),
        "z_m": z_m,
        "floor": np.round(z_m / STOREY_M).astype(int),
        "heading_deg": np.degrees(heading_rad) % 360,
        "length_m": length_m,
    }


def track_file(out: Path, path: Path) -> dict[str, object]:
    acc, gyr, mag, pressure_hpa = read(path)
    columns = track(acc, gyr, mag, pressure_hpa)
    summary = {
        "name": path.parent.name,
        "steps": len(columns["t_s"]) - 1,
        "distance_m": float(columns["length_m"].sum()),
        "duration_s": len(acc) / RATE_HZ,
        "north": "arbitrary" if mag is None else "magnetic",
    }
    folder = out / path.parent.name
    folder.mkdir()
    pl.DataFrame(columns).write_csv(folder / "track.csv", float_precision=3)
    (folder / "summary.json").write_text(json.dumps(summary))
    return summary


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("out", type=Path, help="a new folder")
    options = parser.parse_args()
    options.out.mkdir(parents=True)
    paths = sorted(options.folder.glob("*/sensors.parquet"))
    # Forked before Polars has started a thread, the workers need not import anything again.
    with multiprocessing.get_context("fork").Pool(core_count()) as pool:
        summaries = pool.map(partial(track_file, options.out), paths, 1 + len(paths) // 200)
    pl.DataFrame(summaries).write_csv(options.out / "summary.csv")


if __name__ == "__main__":
    main()
