"""ADVIO: a table without a header for each sensor in `iphone`, and `ground-truth/pose.csv`."""

import os
from pathlib import Path

import polars as pl

from haapdr_jax.io.readers.base import NotedTruth, Reader
from haapdr_jax.io.readers.benchmarks.base import Benchmark, Layout, existing, head_of, named
from haapdr_jax.io.sensors.readings import Readings
from haapdr_jax.io.sensors.stream import Stream
from haapdr_jax.io.tables.bundle import Bundle, File
from haapdr_jax.io.tables.headless import first_row, read_numbers

PHONE = "iphone"
# The download and its README spell two of the names differently.
ACC, GYR = "accelerometer.csv", ("gyro.csv", "gyroscope.csv")
MAG, PRESSURE, POSES = "magnetometer.csv", "barometer.csv", ("pose.csv", "poses.csv")


def _locate(path: Path) -> Layout | None:
    walk = path.parent if path.name == PHONE else path
    if not os.path.isdir(f"{walk}/{PHONE}"):  # noqa: PTH112
        return None
    if not existing(walk / PHONE, ACC):
        return None
    gyr = existing(walk / PHONE, *GYR)[:1]
    sensors = existing(walk / PHONE, ACC, MAG, PRESSURE) + gyr
    layout = Layout(walk.name, sensors, existing(walk / "ground-truth", *POSES)[:1])
    return layout if _is_ours(head_of(sensors[0]), layout.bundle()) else None


def _recognises(bundle: Bundle) -> bool:
    if (acc := named(bundle, ACC)) is None:
        return False
    # Four bare columns could be anyone's, in any unit.
    in_place = Path(acc.path or acc.label).absolute().parent.name == PHONE
    return in_place and _is_ours(acc.head(), bundle)


def _is_ours(head: bytes, bundle: Bundle) -> bool:
    """An app's export may lie in such a folder too, but has a header and other names beside it."""
    return len(first_row(head)) == 4 or bool(named(bundle, GYR[0]) and named(bundle, *POSES))


def _read(bundle: Bundle) -> Readings:
    warnings: list[str] = []

    def stream(file: File | None, axes: int = 3) -> Stream | None:
        if file is None:
            return None
        rows = read_numbers(file, 1 + axes, warnings)
        return Stream(rows[:, 0], rows[:, 1:])

    acc, gyr, mag = (stream(named(bundle, *names)) for names in ([ACC], GYR, [MAG]))
    assert acc is not None
    inferred = ["The files have no header, and were read as ADVIO's: seconds, then x, y and z."]
    pressure = stream(named(bundle, PRESSURE), 1)
    return Readings(acc, gyr, mag, pressure, inferred, warnings, acc_sign="promised")


def _truth(bundle: Bundle) -> NotedTruth | None:
    if (file := named(bundle, *POSES)) is None:
        return None
    notes = [f"The second axis of {file.label} was taken for the height."]
    rows = read_numbers(file, 4, notes)
    return NotedTruth(pl.DataFrame(rows, ["t_s", "x_m", "z_m", "y_m"], orient="row"), notes)


BENCHMARK = Benchmark(
    Reader("advio", frozenset(), _recognises, _read, _truth), frozenset({PHONE}), _locate
)
