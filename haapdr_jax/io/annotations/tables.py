"""A recording's optional tables: truth, labels, Wi-Fi scans, fixes and what the user knows."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any
from warnings import warn

import polars as pl

from haapdr_jax.errors import InputError
from haapdr_jax.io.annotations.waypoints import usable_places
from haapdr_jax.io.gnss import fixes
from haapdr_jax.io.gnss.table import with_fix_table
from haapdr_jax.io.readers import competition_trace, get_sensor_data, sensor_logger
from haapdr_jax.io.readers.base import NotedTruth, Reader
from haapdr_jax.io.readers.folders import sensor_files
from haapdr_jax.io.readers.native import is_sensors_table
from haapdr_jax.io.readers.registry import find_reader
from haapdr_jax.io.readers.through_outside import choose_outside
from haapdr_jax.io.recording import Recording
from haapdr_jax.io.sensors.settings import INFER, ReadSettings, read_settings
from haapdr_jax.io.tables.bundle import Bundle, File, open_bundle
from haapdr_jax.io.tables.column_names import meant_by, not_understood, renamed
from haapdr_jax.io.tables.in_memory import table_in_memory
from haapdr_jax.io.tables.table import (
    NO_VALUE,
    Table,
    find_header,
    read_table,
    warn_of_guessed_letters,
)

QUATERNION = ("qw", "qx", "qy", "qz")
TRUTH = ("z_m", "floor", *QUATERNION)
KNOWN = ("x_m", "y_m", "z_m", "floor", "heading_deg")
LABELS = ("activity", "pose", "event")
DEGREES = ("latitude", "longitude")
SCANS = {app.READER.format: app.wifi for app in (competition_trace, get_sensor_data, sensor_logger)}
"""The formats that hold Wi-Fi scans, and how to read only those."""

_COLUMNS = {
    "truth": ("t_s", "x_m", "y_m", *TRUTH, *DEGREES),
    "known": ("t_s", *KNOWN, "sigma_m", *DEGREES),
    "labels": ("start_s", "end_s", *LABELS),
    "wifi": ("t_s", "bssid", "rssi_dbm", "age_s", "frequency_mhz", "ssid"),
}
_MOST_NAMED = 3
_named: dict[tuple[Path, str], set[Path]] = {}
"""For a folder and a warning, the recordings in it that got that warning."""


def read_truth(
    path: str | os.PathLike[str],
    origin_s: float = 0.0,
    *,
    read: Mapping[str, Any] | ReadSettings | None = None,
    inferred: list[str] | None = None,
) -> pl.DataFrame | None:
    """`t_s`, `x_m`, `y_m` and any of `z_m`, `floor`, `qw`..`qz`, or None if there is no truth.

    `path` is the recording's, and `origin_s` its `Recording.origin_s`, which is taken off the
    times. Rows without a position are left out, and so are optional columns that are all empty.

    Without a truth table, the waypoints or satellite fixes within the export are used. Truth in
    degrees keeps `latitude` and `longitude`, and its metres count east and north from its first
    point. Fixes also have `accuracy_m`. What a reader assumed or changed is added to `inferred`.
    """
    table = _read(Path(path), "truth", ("t_s",), origin_s, _truth)
    if table is not None:
        return table
    if choose_outside(Path(path), settings := read_settings(read)):
        return None
    with open_bundle(Path(path)) as everything:
        reader, bundle = _export(Path(path), everything, settings)
        found = reader.truth(bundle) if reader and reader.truth else None
        if isinstance(found, NotedTruth):
            found, notes = found
            if inferred is not None:
                inferred += notes
        if found is None or found.is_empty():
            return None
        places = usable_places(found.with_columns(pl.col("t_s") - origin_s))
    return places if len(places) else None


def read_labels(path: str | os.PathLike[str], origin_s: float = 0.0) -> pl.DataFrame | None:
    """`start_s`, `end_s` and any of `activity`, `pose`, `event` (lower case, null if empty)."""
    return _read(Path(path), "labels", ("start_s", "end_s"), origin_s, _labels)


def read_known(
    path: str | os.PathLike[str], origin_s: float = 0.0, warnings: list[str] | None = None
) -> pl.DataFrame | None:
    """`t_s` and any of `x_m`, `y_m`, `z_m`, `floor`, `heading_deg`, `sigma_m` (null if empty).

    A table whose points are in degrees has `latitude` and `longitude` instead of `x_m` and `y_m`.
    Columns that are not understood are named in `warnings`, or else in a Python warning.
    """
    return _read(Path(path), "known", ("t_s",), origin_s, _known, warnings)


def read_wifi(path: str | os.PathLike[str], origin_s: float = 0.0) -> pl.DataFrame | None:
    """`t_s`, `bssid` (lower case), `rssi_dbm`, and `age_s` from the table or else the export."""
    path = Path(path)
    with open_bundle(path.parent if is_sensors_table(path) else path, any_kind=True) as everything:
        # Sensor Logger gives its own file the name of our table.
        own = {key: file for key, file in everything.items() if sensor_logger.is_scans(key, file)}
        if len(_files(everything, "wifi")) == len(own):
            reader, bundle = _export(path, everything)
            if reader and reader.format in SCANS:
                scans = SCANS[reader.format](bundle | own)
                return None if scans is None else scans.with_columns(pl.col("t_s") - origin_s)
    return _read(path, "wifi", ("t_s",), origin_s, _wifi)


def wifi_in_memory(given: Any) -> pl.DataFrame:
    """As `read_wifi`, of a Polars or pandas table or a dictionary of columns."""
    table = renamed(table_in_memory(given, "wifi"), _COLUMNS["wifi"])
    clock = _numbers(table, ("t_s",))
    table.refuse(clock["t_s"].is_null(), "t_s is empty", "Give every row a time.")
    return clock.hstack(_wifi(table))


def with_gnss_table(recording: Recording, tables: Bundle) -> Recording:
    """The recording with the fixes of the `gnss` table among these files, if there is one."""

    def table() -> Table:
        file = _only(files)
        return documented_table(file.content(), file.label, fixes.COLUMNS, ("t_s",))[0]

    files = _files(tables, "gnss")
    return with_fix_table(recording, table) if files else recording


def _files(bundle: Bundle, kind: str) -> list[File]:
    return [bundle[name] for name in (f"{kind}.parquet", f"{kind}.csv") if name in bundle]


def _only(files: list[File]) -> File:
    if len(files) > 1:
        raise InputError(f"it holds both {files[0].label} and {files[1].label}. Remove one.")
    return files[0]


def _export(
    path: Path, everything: Bundle, read: ReadSettings = INFER
) -> tuple[Reader | None, Bundle]:
    """The reader that `read_recording` takes, and the files that it gets."""
    bundle = sensor_files(everything, path)
    return find_reader(bundle, read), bundle


def _read(
    path: Path,
    kind: str,
    times: tuple[str, ...],
    origin_s: float,
    other_columns: Callable[[Table], pl.DataFrame],
    warnings: list[str] | None = None,
) -> pl.DataFrame | None:
    with open_bundle(path.parent if is_sensors_table(path) else path, any_kind=True) as bundle:
        if not (files := _files(bundle, kind)):
            return None
        data = _only(files).content()
        table, unused = documented_table(data, files[0].label, _COLUMNS[kind], times)
        clock = _numbers(table, times)
        for column in clock:
            table.refuse(column.is_null(), f"{column.name} is empty", "Give every row a time.")
        frame = (clock - origin_s).hstack(other_columns(table))
        warn_of_guessed_letters(data, frame, f"{path}: {files[0].label}")
        if kind == "known" and "latitude" not in frame and _filled(table, DEGREES).any():
            both = (
                f"{table.label} has points in metres, so its latitude and longitude were not used."
            )
            unused = f"{both} {unused}".strip()
        if unused and warnings is not None:
            warnings.append(unused)
        elif unused:
            _warn_of_the_first_few(path, unused)
        if kind == "truth" and "latitude" in frame:
            return usable_places(frame)
    if kind == "truth":
        frame = frame.drop_nulls(["x_m", "y_m"])
    return frame.sort(times, maintain_order=True)


def documented_table(
    data: bytes, label: str, columns: tuple[str, ...], times: tuple[str, ...]
) -> tuple[Table, str]:
    """The table under the documented names, and a sentence on its other columns."""

    def has_time(names: list[str]) -> bool:
        return len(names) > 1 and times[0] in names

    def spells_time(names: list[str]) -> bool:
        # A remark above the header may begin with "Time" too.
        meant = {meant_by(name, columns) for name in names} - {None}
        return len(meant) > 1 and times[0] in meant

    is_header = spells_time if find_header(data, spells_time) else has_time
    table = read_table(data, label, is_header, " and ".join(times))
    if columns == _COLUMNS["truth"] and "latitude" in table and "x_m" not in table:
        # Beside degrees, a bare x and y may be anything.
        columns = tuple(column for column in columns if column not in ("x_m", "y_m"))
    table = renamed(table, columns)
    return table, not_understood(table, columns)


def _warn_of_the_first_few(path: Path, text: str) -> None:
    """A set's recordings mostly share their header, and a line for each would bury the rest."""
    named = _named.setdefault((path.absolute().parent, text), set())
    if path in named or len(named) < _MOST_NAMED:
        named.add(path)
        warn(f"{path}: {text}", stacklevel=4)


def _truth(table: Table) -> pl.DataFrame:
    if any(column in table for column in QUATERNION):
        table.require(*QUATERNION)
    place = DEGREES if "x_m" not in table and "latitude" in table else ("x_m", "y_m")
    frame = _numbers(table, (*place, *(column for column in TRUTH if column in table)))
    return frame.drop(c.name for c in frame if c.name in TRUTH and c.null_count() == len(c))


def _labels(table: Table) -> pl.DataFrame:
    backwards = pl.Series(table.numbers("end_s") < table.numbers("start_s"))
    table.refuse(backwards, "end_s lies before start_s", "Swap or correct them.")
    return pl.DataFrame([table.words(name) for name in _any_of(table, LABELS)])


def _known(table: Table) -> pl.DataFrame:
    in_metres = _filled(table, KNOWN[:2])
    in_degrees = _filled(table, DEGREES) & ~in_metres
    if in_metres.any():
        cause = "this point is in degrees, but others are in metres"
        table.refuse(
            in_degrees, cause, "Give all as x_m and y_m, or all as latitude and longitude."
        )
    if in_degrees.any() or not any(column in table for column in KNOWN):
        _any_of(table, (*KNOWN, *DEGREES))
        columns = (*DEGREES, *(column for column in KNOWN[2:] if column in table))
    else:
        columns = _any_of(table, KNOWN)
    frame = _numbers(table, (*columns, "sigma_m") if "sigma_m" in table else columns)
    if "sigma_m" in frame:
        table.refuse(frame["sigma_m"] < 0, "sigma_m is negative", "Correct it, or leave it empty.")
    if "latitude" in frame:
        _check_degrees(table, frame)
    return frame


def _filled(table: Table, columns: tuple[str, ...]) -> pl.Series:
    """Whether each row has something in any of these columns."""
    filled = pl.repeat(False, len(table), eager=True)
    for column in columns:
        if column in table:
            filled |= ~table.text(column).str.to_lowercase().fill_null("").is_in([*NO_VALUE, "nan"])
    return filled


def _check_degrees(table: Table, frame: pl.DataFrame) -> None:
    latitude, longitude = frame["latitude"], frame["longitude"]
    table.refuse(
        latitude.is_null() != longitude.is_null(),
        "it has only one of latitude and longitude",
        "Give both or neither.",
    )
    table.refuse(
        ~frame.select(fixes.ON_EARTH).to_series(),
        "latitude and longitude are no place on Earth",
        "Give decimal degrees, and check that the two are not swapped.",
    )
    table.refuse(
        (latitude == 0) & (longitude == 0),
        "latitude and longitude are both 0, which apps write for no place",
        "Leave them empty where the place is unknown.",
    )


def _wifi(table: Table) -> pl.DataFrame:
    table.require("bssid", "rssi_dbm")
    frame = _numbers(table, ("rssi_dbm", "age_s") if "age_s" in table else ("rssi_dbm",))
    table.refuse(frame["rssi_dbm"] > 0, "rssi_dbm is positive", "Give dBm, such as -67.")
    bssid = table.text("bssid").str.to_lowercase()
    if 0 < len(bssid) == bssid.null_count():
        raise InputError(f"{table.label}: bssid is empty in every row. Name each access point.")
    return frame.insert_column(0, bssid)


def _any_of(table: Table, columns: tuple[str, ...]) -> tuple[str, ...]:
    if present := tuple(column for column in columns if column in table):
        return present
    raise InputError(
        f"{table.label} has none of the columns {', '.join(columns)}, only "
        f"{', '.join(table.frame.columns)}. Add or rename one."
    )


def _numbers(table: Table, columns: tuple[str, ...]) -> pl.DataFrame:
    table.require(*columns)
    series = []
    for name in columns:
        values = pl.Series(name, table.numbers(name), pl.Float64, nan_to_null=True)
        table.refuse(values.is_infinite(), f"{name} is infinite", "Correct it.")
        if name == "floor":
            whole = (values == values.round()) & (values.abs() < 1e6)
            table.refuse(~whole, "floor is not a whole number", "Use z_m for heights.")
            values = values.cast(pl.Int64)
        series.append(values)
    return pl.DataFrame(series)
