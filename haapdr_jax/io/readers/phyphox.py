"""phyphox's CSV export: a table per sensor, in SI units with Android's signs on every phone."""

import re
from pathlib import PurePosixPath

import numpy as np
from numpy.typing import NDArray

from haapdr_jax.errors import InputError
from haapdr_jax.io.bundle import Bundle, File, top_level
from haapdr_jax.io.clock import Signals
from haapdr_jax.io.readers.base import Reader
from haapdr_jax.io.readers.gravity import with_gravity
from haapdr_jax.io.stream import Stream
from haapdr_jax.io.table import find_header, read_table

TIME = "time (s)"
PAUSES = "meta/time.csv"
PAUSE_REMEDY = "Use the original export, or remove that file to ignore the pauses."
FILES = {
    "accelerometer.csv": "acc",
    "linear acceleration.csv": "linear",
    "linear accelerometer.csv": "linear",
    "gravity.csv": "gravity",
    "gyroscope.csv": "gyr",
    "magnetometer.csv": "mag",
    "pressure.csv": "pressure",
    "barometer.csv": "pressure",
}
ACCELERATION = r"\(m/s(\^2|2)\)"
UNITS = {
    "acc": ACCELERATION,
    "linear": ACCELERATION,
    "gravity": ACCELERATION,
    "gyr": r"\(rad/s\)",
    "mag": r"\((u|[^a-z]|\S[^a-z])t\)",  # Whatever another code page has made of the µ.
    "pressure": r"\(hpa\)",
}


def _is_header(names: list[str]) -> bool:
    return TIME in names and len(names) > 1


def _recognises(bundle: Bundle) -> bool:
    return any(find_header(file.head(), _is_header) for file in top_level(bundle).values())


def _read(bundle: Bundle) -> Signals:
    inferred: list[str] = []
    warnings: list[str] = []
    files = _files_by_sensor(top_level(bundle), inferred, warnings)
    pauses = _pauses(bundle[PAUSES]) if PAUSES in bundle else None

    def stream(sensor: str) -> Stream | None:
        found = _stream(files[sensor], sensor, warnings) if sensor in files else None
        if found is None or pauses is None:
            return found
        starts_s, paused_s = pauses
        return Stream(found.t + paused_s[np.searchsorted(starts_s, found.t)], found.values)

    acc = stream("acc")
    if acc is None and (gravity := stream("gravity")) and (linear := stream("linear")):
        acc = with_gravity(linear, gravity, warnings)
        inferred.append("Acceleration with gravity is linear acceleration plus gravity.")
    if acc is None:
        raise InputError(
            "this phyphox export has no samples of acceleration with gravity (Accelerometer.csv). "
            "Give the whole export, or record again with Accelerometer on, not only Linear "
            "Acceleration."
        )
    if pauses is not None and len(pauses[0]):
        inferred.append(f"The pauses listed in {PAUSES} were put back into the clock.")
    return Signals(acc, stream("gyr"), stream("mag"), stream("pressure"), inferred, warnings)


def _files_by_sensor(bundle: Bundle, inferred: list[str], warnings: list[str]) -> dict[str, File]:
    """Headers do not tell the three accelerations apart, so the app's file names come first."""
    files = {FILES[name]: file for name, file in bundle.items() if name in FILES}
    named = set(files)
    for name, file in bundle.items():
        header = None if name in FILES else find_header(file.head(), _is_header)
        if header is None:
            continue
        words = " ".join((PurePosixPath(name).stem, *header.names))
        kind = "linear" if "linear" in words else "gravity" if name.startswith("gravity") else "acc"
        for sensor in (kind, "gyr", "mag", "pressure"):
            if _columns(header.names, sensor) is None:
                continue
            if sensor in named:
                warnings.append(f"Ignored {file.label}: {files[sensor].label} has that sensor.")
            elif sensor in files:
                raise InputError(
                    f"{files[sensor].label} and {file.label} hold the same sensor. "
                    "Put each recording in a folder of its own."
                )
            else:
                files[sensor] = file
                inferred.append(f"Going by its units, {file.label} holds the sensor {sensor}.")
    return files


def _columns(names: list[str], sensor: str) -> list[str] | None:
    names = [name for name in names if re.search(UNITS[sensor], name)]
    if sensor == "pressure":
        return names[:1] or None
    axes = [[name for name in names if re.search(rf"\b{axis}\b", name)] for axis in "xyz"]
    return [axis[0] for axis in axes] if all(axes) else None


def _stream(file: File, sensor: str, warnings: list[str]) -> Stream | None:
    data = file.content()
    table = read_table(data, file.label, _is_header, "Time (s)", warnings) if data else None
    if not table:
        warnings.append(f"{file.label} holds no samples.")
        return None
    columns = _columns(table.frame.columns, sensor)
    if columns is None:
        raise InputError(
            f"{file.label} has the columns {', '.join(table.frame.columns)}, which lack an axis "
            "or the app's usual unit. Use the original export of a simple experiment."
        )
    return Stream(table.numbers(TIME).astype(float, copy=False), table.vectors(columns))


def _pauses(file: File) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """When recording resumed, in experiment time, and the total paused before and after each."""
    columns = ("event", "experiment_time", "system_time")
    table = read_table(
        file.content(), file.label, lambda names: set(columns) <= set(names), ", ".join(columns)
    )
    events = table.text("event").fill_null("").str.to_uppercase()
    if len(unknown := (~events.is_in(["START", "PAUSE"])).arg_true()):
        raise InputError(f"{table.where(unknown[0])} is neither START nor PAUSE. {PAUSE_REMEDY}")
    starts = (events == "START").to_numpy()
    experiment_s, system_s = (table.numbers(column)[starts] for column in columns[1:])
    pauses_s = np.diff(system_s - experiment_s)
    if not ((pauses_s > -1).all() and (np.diff(experiment_s) >= 0).all()):
        raise InputError(
            f"the START times in {file.label} are missing or out of order. {PAUSE_REMEDY}"
        )
    return experiment_s[1:], np.concatenate(([0.0], np.cumsum(pauses_s.clip(min=0))))


READER = Reader("phyphox", frozenset({*FILES, "raw data.csv"}), _recognises, _read)
