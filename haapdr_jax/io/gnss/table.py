"""The user's own `gnss` table, checked."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from haapdr_jax.errors import InputError
from haapdr_jax.io.gnss.columns import numbers_or_null
from haapdr_jax.io.gnss.fixes import COLUMNS, ON_EARTH, tidy_fixes, with_fixes
from haapdr_jax.io.recording import Recording
from haapdr_jax.io.tables.column_names import not_understood, renamed
from haapdr_jax.io.tables.table import Table
from haapdr_jax.io.tables.times import looks_like_times, parse_times

_SLACK_S = 60.0


def with_fix_table(recording: Recording, read: Callable[[], Table]) -> Recording:
    """The recording with the fixes of a table on its sensors' clock, as `with_fixes` gives it."""
    notes: list[str] = []

    def fixes() -> pl.DataFrame | None:
        table = renamed(read(), COLUMNS)
        if (found := checked_fixes(table)) is not None:
            _check_clock(found["t_s"], recording, table.label)
            notes.extend(filter(None, [not_understood(table, COLUMNS)]))
        return found

    found = with_fixes(recording, fixes)
    if not notes:
        return found
    # Not a warning, which would also meet those who track without the fixes.
    inferred = [*found.source.get("inferred", ()), *notes]
    return replace(found, source=found.source | {"inferred": inferred})


def checked_fixes(table: Table, is_whole: bool = True) -> pl.DataFrame | None:
    """What `tidy_fixes` makes of a table with the names of `COLUMNS`.

    Unless the table `is_whole`, all its fixes may well be marked as invalid.
    """
    table.require(*COLUMNS[:3])
    numbers = {name: table.numbers(name) for name in COLUMNS[1:] if name in table}
    found = pl.DataFrame({"t_s": _times(table), **numbers}, nan_to_null=True)
    has_latitude, has_longitude = (found[name].is_not_null() for name in COLUMNS[1:3])
    table.refuse(
        has_latitude != has_longitude,
        "it has only one of latitude and longitude",
        "Give both or neither.",
    )
    untimed = has_latitude & ~found["t_s"].is_finite().fill_null(False)
    table.refuse(untimed, "t_s is empty or no time", "Give every fix a time.")
    # A receiver may give a few such rows. Where they are the rule, the columns are wrong.
    off_earth = ~found.select(ON_EARTH).to_series()
    if 2 * off_earth.sum() > has_latitude.sum():
        remedy = "Give decimal degrees, and check that the two are not swapped."
        table.refuse(off_earth, "latitude and longitude are no place on Earth", remedy)
    if (
        is_whole
        and "accuracy_m" in found
        and (invalid := found["accuracy_m"] < 0).sum() == len(found)
    ):
        cause = "accuracy_m is negative here and in every row, which marks a fix as invalid"
        table.refuse(invalid, cause, "Leave it empty where it is unknown.")
    return tidy_fixes(found)


def _times(table: Table) -> NDArray[Any]:
    """Dates and times of day are counted as they are in a table of sensors."""
    cells = table.frame["t_s"]
    if not numbers_or_null(cells.drop_nulls().head(1)).count() and looks_like_times(cells):
        return parse_times(cells)
    return table.numbers("t_s").astype(np.float64)


def _check_clock(t_s: pl.Series, recording: Recording, label: str) -> None:
    first_s, last_s = recording.origin_s, recording.origin_s + recording.duration_s
    # Milliseconds that count from zero still put their first fix within the recording.
    if t_s.is_between(first_s - _SLACK_S, last_s + _SLACK_S).sum() < 1 + (len(t_s) > 2):
        raise InputError(
            f"{label} has fixes from t_s={t_s[0]:.12g} to {t_s[-1]:.12g}, but the sensors run from "
            f"{first_s:.12g} to {last_s:.12g}. Give t_s in seconds, on the sensors' clock."
        )
