"""RIDI: `SEQUENCE/processed/data.csv`, which holds the sensors and the truth in the same rows."""

import os
from pathlib import Path

import polars as pl

from haapdr_jax.errors import InputError
from haapdr_jax.io.readers.base import Reader
from haapdr_jax.io.readers.benchmarks.base import (
    Benchmark,
    Layout,
    existing,
    head_of,
    is_list,
    named,
)
from haapdr_jax.io.sensors.readings import Readings
from haapdr_jax.io.sensors.stream import NS, Stream
from haapdr_jax.io.tables.archives import without_gz
from haapdr_jax.io.tables.bundle import Bundle, File
from haapdr_jax.io.tables.table import Table, find_header, read_table

FOLDER, TABLE, PICKLE = "processed", "data.csv", "data.pkl"
SENSORS = [[f"{sensor}_{axis}" for axis in "xyz"] for sensor in ("acce", "gyro", "magnet")]


def _is_header(names: list[str]) -> bool:
    # Plain tables use such names too, so it takes the truth's as well.
    return {"time", "acce_x", "gyro_x", "pos_x", "ori_w"} <= set(names)


def _locate(path: Path) -> Layout | None:
    folder = path.parent if without_gz(path.name) in (TABLE, PICKLE) else path
    sequence = folder.parent if folder.name == FOLDER else path
    if not os.path.isdir(f"{sequence}/{FOLDER}"):  # noqa: PTH112
        return None
    files = existing(sequence / FOLDER, TABLE, PICKLE)[:1]
    if not files:
        return None
    if files[0].name == PICKLE:
        is_ours = [entry.name for entry in sequence.glob("[!.]*")] == [FOLDER]
    else:
        is_ours = find_header(head_of(files[0]), _is_header) is not None
    # With the raw logs beside it, even a damaged table is RIDI's.
    is_ours = is_ours or len(existing(sequence, "acce.txt", "pose.txt")) == 2
    return Layout(sequence.name, files, []) if is_ours else None


def _file(bundle: Bundle) -> File | None:
    return next(iter(bundle.values())) if len(bundle) == 1 else named(bundle, TABLE)


def _recognises(bundle: Bundle) -> bool:
    if (file := _file(bundle)) is None:
        return False
    if file.label == PICKLE:
        return Path(file.path or "").parent.name == FOLDER
    return find_header(file.head(), _is_header) is not None


def _table(bundle: Bundle, warnings: list[str]) -> Table:
    file = _file(bundle)
    assert file is not None
    if file.label == PICKLE:
        raise InputError(
            f"there is only {PICKLE}, and a pickle is never opened, as it can run code. "
            f"Give the sequence with its {FOLDER}/{TABLE}."
        )
    return read_table(file.content(), file.label, _is_header, "time, acce_x and pos_x", warnings)


def _read(bundle: Bundle) -> Readings:
    warnings: list[str] = []
    table = _table(bundle, warnings)
    t_s = table.numbers("time") * NS
    acc, gyr = (Stream(t_s, table.vectors(axes)) for axes in SENSORS[:2])
    mag = Stream(t_s, table.vectors(SENSORS[2])) if SENSORS[2][0] in table else None
    inferred = ["The columns are RIDI's, so time was read as nanoseconds."]
    return Readings(acc, gyr, mag, inferred=inferred, warnings=warnings)


def _truth(bundle: Bundle) -> pl.DataFrame:
    table = _table(bundle, [])
    x_m, y_m = table.vectors(("pos_x", "pos_y")).T
    return pl.DataFrame({"t_s": table.numbers("time") * NS, "x_m": x_m, "y_m": y_m})


BENCHMARK = Benchmark(
    Reader("ridi", frozenset(), _recognises, _read, _truth),
    frozenset({FOLDER, TABLE, PICKLE}),
    _locate,
    is_list,
)
