"""OxIOD: `imuN.csv`, with its truth in `viN.csv`, `handN.csv` or `tangoN.csv`."""

import re
from collections.abc import Set
from pathlib import Path

import numpy as np
import polars as pl

from haapdr_jax.conventions import GRAVITY
from haapdr_jax.errors import InputError
from haapdr_jax.io.readers.base import NotedTruth, Reader
from haapdr_jax.io.readers.benchmarks.base import Benchmark, Layout, existing, head_of, named
from haapdr_jax.io.readers.benchmarks.poses import Floats, Poses, lag_of, without_jumps
from haapdr_jax.io.sensors.readings import Readings
from haapdr_jax.io.sensors.stream import NS, Stream
from haapdr_jax.io.tables.archives import without_gz
from haapdr_jax.io.tables.bundle import Bundle, File
from haapdr_jax.io.tables.headless import first_row, read_numbers

SENSORS = re.compile(r"imu(\d+)\.csv")
TRUTHS = "vi", "hand", "tango"
IPHONE, NEXUS_ROWS, NEXUS_EVENTS = 16, 10, 5
"""The three layouts of the sensors, by their number of columns."""
ANDROID_TYPES = 1, 4, 2
"""The accelerometer, the gyroscope and the magnetometer."""
ROW_S = 0.01
NEAR_S, FAR_S = 3.0, 30.0
"""How far the truth's lag is sought where the files claim one clock, and where they have none."""
LEAST_LAG_S = 0.15
"""A lag below this may be only how the phone turns ahead of the tracker."""

_TRUTH = re.compile(rf"({'|'.join(TRUTHS)})\d+\.csv")
_APP_LOG = re.compile(r"\d{4}-\d\d-\d\d_\d\d-\d\d-\d\d_[a-z]+\.csv")


def _layout_of(head: bytes) -> int | None:
    """Each layout begins with a time since 1970: in s, in hundredths of a second or in ms."""
    row = first_row(head)
    if len(row) >= IPHONE and 1e9 < row[0] < 1e12:
        return IPHONE
    if len(row) == NEXUS_ROWS and 1e11 < row[0] < 1e12:
        return NEXUS_ROWS
    if len(row) == NEXUS_EVENTS and 1e12 < row[0] < 1e13 and row[1].is_integer():
        return NEXUS_EVENTS
    return None


def _locate(path: Path) -> Layout | None:
    if not (match := SENSORS.fullmatch(without_gz(path.name))) or not _layout_of(head_of(path)):
        return None
    names = [f"{kind}{match[1]}.csv" for kind in TRUTHS]
    truth = existing(path.parent, *names)
    if path.parent.name == "raw":
        truth += existing(path.parent.parent / "tango", names[-1])
    # In the download, a file lies three folders deep, and it takes all three to tell it apart.
    name = "-".join([*path.parent.parts[1:][-3:], f"imu{match[1]}"]).replace(" ", "-")
    return Layout(name, [path], truth[:1])


def _is_companion(path: Path, holders: Set[Path]) -> bool:
    name = without_gz(path.name)
    if _TRUTH.fullmatch(name):
        return path.parent in holders or len(first_row(head_of(path))) >= 9
    if _APP_LOG.fullmatch(name):
        # The Android apps' own logs, of which the numbered files are copies.
        return not {"tango", "nexus"}.isdisjoint(path.parts[-3:-1])
    is_sheet = path.suffix == ".xlsx" and path.stem in path.parts[-3:-1]
    return (is_sheet or name in ("Train.txt", "Test.txt")) and path.parent in holders


def _sensors(bundle: Bundle) -> tuple[File, str] | None:
    """The file and its number."""
    found = [(bundle[key], match[1]) for key in bundle if (match := SENSORS.fullmatch(key))]
    return found[0] if len(found) == 1 else None


def _recognises(bundle: Bundle) -> bool:
    return (found := _sensors(bundle)) is not None and _layout_of(found[0].head()) is not None


def _read(bundle: Bundle) -> Readings:
    return _readings(bundle)[0]


def _readings(bundle: Bundle) -> tuple[Readings, bool]:
    """The sensors, and whether they have times of their own."""
    found = _sensors(bundle)
    assert found is not None
    file, layout = found[0], _layout_of(found[0].head())
    assert layout is not None
    warnings: list[str] = []
    rows = read_numbers(file, layout, warnings)
    if layout == NEXUS_EVENTS:
        events = (rows[rows[:, 1] == kind] for kind in ANDROID_TYPES)
        acc, gyr, mag = (Stream(each[:, 0] / 1000, each[:, 2:]) for each in events)
        if not _are_times(acc.t):
            raise InputError(
                f"{file.label} has lost the digits of its times, as in a spreadsheet, or has no "
                "acceleration. Use the file as it was downloaded."
            )
        inferred = [_read_as("a row for each event of the Nexus 5, with its time in ms")]
        return Readings(acc, gyr, mag, inferred=inferred, warnings=warnings), True
    if layout == IPHONE:
        values = -GRAVITY * (rows[:, 7:10] + rows[:, 10:13]), rows[:, 4:7], rows[:, 13:16]
        inferred = [
            _read_as("an iPhone's attitude, turning rate, gravity, acceleration and field"),
            "Acceleration is the sum of gravity and the rest, in g and with iOS signs.",
        ]
    else:
        values = rows[:, 1:4], rows[:, 4:7], rows[:, 7:10]
        inferred = [_read_as("the acceleration, turning rate and field of the Nexus 5")]
    if not (timed := _are_times(rows[:, 0])):
        inferred.append("The times have lost their digits, so the rows were put 10 ms apart.")
    t_s = rows[:, 0] if timed else ROW_S * np.arange(len(rows))
    acc, gyr, mag = (Stream(t_s, each) for each in values)
    readings = Readings(acc, gyr, mag, inferred=inferred, warnings=warnings)
    readings.acc_sign = "ios" if layout == IPHONE else "android"
    return readings, timed


def _read_as(what: str) -> str:
    return f"The file has no header, and was read as OxIOD's: {what}."


def _are_times(column: Floats) -> bool:
    return len(np.unique(column)) > len(column) / 2


def _truth(bundle: Bundle) -> NotedTruth | None:
    found = _sensors(bundle)
    assert found is not None
    if (file := named(bundle, *(f"{kind}{found[1]}.csv" for kind in TRUTHS))) is None:
        return None
    (readings, timed), notes = _readings(bundle), list[str]()
    start_s, end_s = np.nanmin(readings.acc.t), np.nanmax(readings.acc.t)
    rows = read_numbers(file, 9, notes)
    is_tango = Path(file.label).name.lower().startswith("tango")
    t_s = _own_times(rows, is_tango)
    in_step = timed and t_s is not None and np.nanmin(t_s) < end_s and np.nanmax(t_s) > start_s
    if t_s is None:
        t_s, in_step = start_s + ROW_S * np.arange(len(rows)), len(rows) == len(readings.acc.t)
        notes.append(f"The rows of {file.label} were put 10 ms apart, like those of the sensors.")
    elif not in_step:
        t_s = t_s - np.nanmin(t_s) + start_s
    poses = without_jumps(Poses(t_s, rows[:, 2:5], rows[:, 5:9]), start_s, notes)
    # The Tango's clock was never set by the phone's, whatever its files say.
    trusted = in_step and not is_tango
    lag_s = lag_of(poses, readings, NEAR_S if trusted else FAR_S)
    if lag_s is None and not trusted:
        raise InputError(
            f"{file.label} has no clock in common with the sensors, and its turns match the "
            f"gyroscope's at no lag within {FAR_S:g} s. Check that both files are of one walk, or "
            "remove it to do without truth."
        )
    if lag_s is None or abs(lag_s) < LEAST_LAG_S:
        lag_s = 0.0
    else:
        notes.append(f"The truth was moved by {-lag_s:+.2f} s, to match the gyroscope's turns.")
    # The quaternion is that of the markers or the Tango, and the height is not the walker's.
    x_m, y_m, _ = poses.position_m.T
    table = pl.DataFrame({"t_s": poses.t_s - lag_s, "x_m": x_m, "y_m": y_m})
    table = table.filter(pl.col("t_s").is_between(start_s, end_s))
    if len(table) < 2:
        raise InputError(
            f"{file.label} has no positions from the time of the sensors. Check that both files "
            "are of one walk, or remove it to do without truth."
        )
    return NotedTruth(table, notes)


def _own_times(rows: Floats, is_tango: bool) -> Floats | None:
    """Seconds since 1970, unless the file has lost their digits."""
    if not _are_times(rows[:, 1 if is_tango else 0]):
        return None
    if not is_tango:
        return rows[:, 0] * NS
    # The first column is even but counts from the boot. The second has the date, and jitters.
    return rows[:, 0] + np.nanmedian(rows[:, 1] / 1000 - rows[:, 0])


BENCHMARK = Benchmark(
    Reader("oxiod", frozenset(), _recognises, _read, _truth), frozenset(), _locate, _is_companion
)
