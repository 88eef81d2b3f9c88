"""RoNIN: `SEQUENCE/data.hdf5`, with the calibration and the first usable frame in `info.json`."""

import io
import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from haapdr_jax.errors import InputError
from haapdr_jax.io.readers.base import Reader
from haapdr_jax.io.readers.benchmarks.base import Benchmark, Layout, existing, is_list
from haapdr_jax.io.sensors.readings import Readings
from haapdr_jax.io.sensors.stream import NS, Stream
from haapdr_jax.io.tables import limits
from haapdr_jax.io.tables.bundle import Bundle, File
from haapdr_jax.io.tables.text import to_utf8

DATA, INFO = "data.hdf5", "info.json"
TIME, FIELD = "synced/time", "synced/magnet"
PRESSURE, POSITION = "raw/imu/pressure", "pose/tango_pos"
AGAIN = "Download the sequence again."
Floats = NDArray[np.float64]


def _locate(path: Path) -> Layout | None:
    sequence = path.parent if path.name in (DATA, INFO) else path
    if not os.path.isfile(f"{sequence}/{DATA}"):  # noqa: PTH113
        return None
    files = existing(sequence, DATA, INFO)
    return Layout(sequence.name, files, []) if len(files) == 2 else None


def _recognises(bundle: Bundle) -> bool:
    return DATA in bundle and INFO in bundle and b"imu_acce_bias" in to_utf8(bundle[INFO].head())


def _read(bundle: Bundle) -> Readings:
    info = _info(bundle)
    gyr_bias, acc_bias, acc_scale = (
        _numbers(info, key, (3,))
        for key in ("imu_init_gyro_bias", "imu_acce_bias", "imu_acce_scale")
    )
    with _opened(bundle[DATA]) as data:
        t_s, first = _clock(data, info)
        acc = _array(data, "synced/acce", 3, len(t_s))[first:]
        gyr = _array(data, "synced/gyro_uncalib", 3, len(t_s))[first:]
        mag = _array(data, FIELD, 3, len(t_s))[first:] if FIELD in data else None
        pressure = _pressure(data, info)
    t_s = t_s[first:]
    inferred = [f"The biases and scales of {INFO} were applied, as RoNIN's own loader does."]
    if first:
        inferred.append(f"The {first} frames before the start_frame of {INFO} were left out.")
    return Readings(
        Stream(t_s, acc_scale * (acc - acc_bias)),
        Stream(t_s, gyr - gyr_bias),
        None if mag is None else Stream(t_s, mag),
        pressure,
        inferred,
    )


def _truth(bundle: Bundle) -> pl.DataFrame | None:
    info = _info(bundle)
    with _opened(bundle[DATA]) as data:
        if POSITION not in data:
            return None
        t_s, first = _clock(data, info)
        x_m, y_m, _ = _array(data, POSITION, 3, len(t_s)).T
    return pl.DataFrame({"t_s": t_s, "x_m": x_m, "y_m": y_m})[first:]


def _clock(data: Any, info: dict[str, Any]) -> tuple[Floats, int]:
    """The time of every frame, and the first usable frame."""
    t_s = _array(data, TIME, 1).ravel()
    first = float(_numbers({"start_frame": 0} | info, "start_frame", ()))
    if not (first.is_integer() and 0 <= first < len(t_s)):
        raise InputError(
            f"{INFO} has start_frame {first:g}, but {DATA} has {len(t_s)} frames. "
            "Check that both are of one sequence."
        )
    return t_s, int(first)


def _pressure(data: Any, info: dict[str, Any]) -> Stream | None:
    """The barometer is only among the raw logs, on the phone's own clock, and may be empty."""
    shape: tuple[int, ...] = getattr(data.get(PRESSURE), "shape", None) or ()
    if "imu_time_offset" not in info or len(shape) != 2 or shape[1] < 2:
        return None
    rows = _array(data, PRESSURE, shape[1])
    return Stream(rows[:, 0] * NS - _numbers(info, "imu_time_offset", ()), rows[:, 1:2])


def _info(bundle: Bundle) -> dict[str, Any]:
    if INFO not in bundle:
        raise InputError(
            f"there is no {INFO} beside {DATA}. For a sequence of RoNIN, keep both in one folder. "
            "For another HDF5 file, set read.reader."
        )
    try:
        info = json.loads(to_utf8(bundle[INFO].content()))
    except (ValueError, RecursionError):
        info = None
    if not isinstance(info, dict):
        raise InputError(f"{INFO} is damaged: it is not a JSON object. {AGAIN}")
    return info


def _numbers(info: dict[str, Any], key: str, shape: tuple[int, ...]) -> Floats:
    try:
        values = np.array(info[key], np.float64)
    except (KeyError, TypeError, ValueError, OverflowError):
        values = np.array(np.nan)
    if values.shape != shape or not np.isfinite(values).all():
        wanted = f"{shape[0]} numbers" if shape else "a number"
        raise InputError(f"{INFO} does not have {wanted} under {key}, as RoNIN's has. {AGAIN}")
    return values


@contextmanager
def _opened(file: File) -> Iterator[Any]:
    try:
        import h5py
    except ImportError:
        raise InputError(
            f"{file.label} is HDF5, which needs the extra hdf5. Run: python -m pip install h5py"
        ) from None
    # Given an open file and not its name, HDF5 follows no link to another file.
    with Path(file.path).open("rb") if file.path else io.BytesIO(file.content()) as source:
        try:
            with h5py.File(source, "r") as data:
                yield data
        except (OSError, KeyError, RuntimeError):
            raise InputError(f"{file.label} is truncated, damaged or not HDF5. {AGAIN}") from None


def _array(data: Any, name: str, width: int, length: int | None = None) -> Floats:
    found = data.get(name)
    shape = getattr(found, "shape", None)
    if not shape or found.dtype.kind not in "fiu" or found.external or found.is_virtual:
        raise InputError(f"{DATA} does not hold the numbers {name}, as RoNIN's does. {AGAIN}")
    wanted = shape[0] if length is None else length
    if (shape[0], found.size) != (wanted, wanted * width):
        raise InputError(f"{DATA} has {name} of shape {shape}, not {(wanted, width)}. {AGAIN}")
    limits.check_size(name, 8 * found.size, limits.MAX_FILE_BYTES)
    limits.check_packing(name, found.id.get_storage_size(), 8 * found.size)
    return np.asarray(found, np.float64).reshape(wanted, width)


BENCHMARK = Benchmark(
    Reader("ronin", frozenset(), _recognises, _read, _truth), frozenset({DATA}), _locate, is_list
)
