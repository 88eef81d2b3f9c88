"""A `Track` to its folder of files and back. See docs/results.md."""

import csv
import json
import os
import re
import uuid
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from haapdr_jax.errors import InputError
from haapdr_jax.io.track import (
    ATTITUDE_SCHEMA,
    EVENT_SCHEMA,
    FORMAT_VERSION,
    SEGMENT_SCHEMA,
    TRACK_SCHEMA,
    Columns,
    Track,
)

PICTURE_FILE = "track.png"
EXPORT_FILES = {name: f"track.{name}" for name in ("parquet", "tum", "geojson", "gpx")}
RESULT_FILES = (
    "summary.json",
    "track.csv",
    "segments.csv",
    "events.csv",
    "attitude.csv",
    PICTURE_FILE,
    "report.html",
    *EXPORT_FILES.values(),
)
"""Everything that a recording's result folder may hold."""

_DECIMALS_BY_UNIT = {"s": 3, "m": 3, "deg": 2, "qw": 6, "qx": 6, "qy": 6, "qz": 6}
# A spreadsheet would run such a cell. Apostrophes count in, so that adding one can be undone.
_FORMULA = re.compile(r"'*([\t\r]|\s*[-=+@])")
_NEGATIVE_NUMBER = re.compile(r"-(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")


def write_track(track: Track, folder: str | os.PathLike[str]) -> None:
    """Write a result, in place of any earlier one in `folder`. Other files there are left alone.

    `summary.json` is removed first and written last, so a folder that has it is complete.
    """
    write_result(track, Path(folder), {})


def write_result(track: Track, folder: Path, exports: Mapping[str, bytes]) -> None:
    """As `write_track`, with further files by name."""
    folder.mkdir(parents=True, exist_ok=True)
    remove_track(folder)
    for name, columns, schema in (
        ("track.csv", track._rows, TRACK_SCHEMA),
        ("segments.csv", track._segments, SEGMENT_SCHEMA),
        ("events.csv", track._events, EVENT_SCHEMA),
        ("attitude.csv", track._attitude, ATTITUDE_SCHEMA),
    ):
        if columns is not None:
            table = pl.DataFrame(
                [_written(key, columns[key], kind) for key, kind in schema.items()]
            )
            write_atomically(folder / name, table.write_csv())
    for name, content in exports.items():
        write_atomically(folder / name, content)
    write_json(folder / "summary.json", rounded_summary(track))


def remove_track(folder: Path) -> None:
    """Remove the files of an earlier result, so that none passes for part of a new one."""
    for name in RESULT_FILES:
        (folder / name).unlink(missing_ok=True)


def read_track(folder: str | os.PathLike[str]) -> Track:
    """Read what `haapdr track` wrote for one recording: `OUT/NAME`."""
    folder = Path(folder)
    path = folder / "summary.json"
    try:
        summary = json.loads(path.read_bytes())
    except (OSError, ValueError) as error:
        raise InputError(
            f"{path}: cannot be read ({error}). Give the folder OUT/NAME of a finished run."
        ) from error
    version = summary.get("format_version") if isinstance(summary, dict) else None
    if version not in range(1, FORMAT_VERSION + 1):
        raise InputError(
            f"{path}: its format_version is {version}, and this release reads up to "
            f"{FORMAT_VERSION}. Upgrade haapdr-jax, or track the recording again."
        )
    attitude = folder / "attitude.csv"
    return Track(
        folder.absolute().name,
        summary,
        _read_columns(folder / "track.csv", TRACK_SCHEMA),
        _read_columns(folder / "segments.csv", SEGMENT_SCHEMA),
        _read_columns(folder / "events.csv", EVENT_SCHEMA),
        _read_columns(attitude, ATTITUDE_SCHEMA) if attitude.exists() else None,
    )


def rounded_summary(track: Track) -> dict[str, Any]:
    """The summary as it is written: its figures to the millimetre and the millisecond."""
    figures = {key: round(float(track.summary[key]), 3) for key in ("distance_m", "duration_s")}
    return track.summary | figures


def write_json(path: Path, content: Mapping[str, Any]) -> None:
    write_atomically(path, json.dumps(content, indent=1) + "\n")


def write_rows(path: Path, rows: Sequence[Mapping[str, Any]], first: Sequence[str] = ()) -> None:
    """Write a CSV with the columns `first`, then every other key that any row has.

    Text that a spreadsheet would take for a formula gets an apostrophe in front.
    """
    columns = list(dict.fromkeys([*first, *(key for row in rows for key in row)]))
    lines: list[Sequence[Any]] = [
        columns,
        *([row.get(column) for column in columns] for row in rows),
    ]
    write_atomically(path, "".join(",".join(map(_cell, line)) + "\n" for line in lines))


def read_rows(path: Path) -> list[dict[str, str]]:
    """What `write_rows` wrote, as text and without its apostrophes."""
    with path.open(encoding="utf-8", newline="") as file:
        columns, *lines = (
            [cell[1:] if cell[:1] == "'" and _FORMULA.match(cell) else cell for cell in line]
            for line in csv.reader(file)
        )
    return [dict(zip(columns, line, strict=False)) for line in lines]


def _cell(value: Any) -> str:
    text = "" if value is None else str(value)
    is_number = isinstance(value, float) or _NEGATIVE_NUMBER.fullmatch(text)
    if _FORMULA.match(text) and not is_number:
        text = f"'{text}"
    # Spreadsheets may also split at semicolons and tabs, which the csv module leaves unquoted.
    return '"' + text.replace('"', '""') + '"' if re.search(r'[",;\t\r\n]', text) else text


def write_atomically(path: Path, content: str | bytes) -> None:
    """A reader, or a crash, finds the old file or the whole new one."""
    if isinstance(content, str):
        # File names, which results quote, need not be valid UTF-8.
        content = content.encode(errors="backslashreplace")
    partial = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        partial.write_bytes(content)
        partial.replace(path)
    except BaseException:
        partial.unlink(missing_ok=True)
        raise


def _written(name: str, values: np.ndarray, kind: pl.DataType) -> pl.Series:
    """A column as it is stored. Built without Polars expressions, which cost more than the rest."""
    if kind == pl.String:
        return pl.Series(name, [text or None for text in values.tolist()], kind)
    values = np.asarray(values, np.float64)
    if kind == pl.Int64:
        return pl.Series(name, values, nan_to_null=True).cast(kind)
    # Adding zero turns -0.0 into 0.0.
    values = values.round(_DECIMALS_BY_UNIT[name.rpartition("_")[2]]) + 0.0
    if name == "heading_deg":
        values[values == 360] = 0
    return pl.Series(name, values, nan_to_null=True)


def _read_columns(path: Path, schema: pl.Schema) -> Columns:
    try:
        table = pl.read_csv(path.read_bytes(), infer_schema=False)
        return {
            name: np.array([text or "" for text in table[name].to_list()], str)
            if kind == pl.String
            else table[name].cast(pl.Float64).to_numpy()
            for name, kind in schema.items()
        }
    except (OSError, pl.exceptions.PolarsError) as error:
        cause = str(error).partition("\n")[0]
        raise InputError(f"{path}: cannot be read ({cause}). Track the recording again.") from error
