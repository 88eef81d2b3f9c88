"""Positions from any table, such as another tool's track: in memory, or a CSV or Parquet file."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from haapdr_jax.errors import InputError
from haapdr_jax.io.annotations.tables import QUATERNION, documented_table
from haapdr_jax.io.results.track import Columns
from haapdr_jax.io.tables.archives import read_file
from haapdr_jax.io.tables.column_names import meant_by, renamed
from haapdr_jax.io.tables.in_memory import table_in_memory
from haapdr_jax.io.tables.table import Table, plain_name

NEEDED = ("t_s", "x_m", "y_m")
_NUMBERS = (*NEEDED, "z_m", "floor", "sigma_m", "step", "length_m", *QUATERNION)
_WORDS = ("activity", "pose")
_COLUMNS = (*_NUMBERS, *_WORDS)

AnyTable = Any
"""A Polars or pandas table, a dictionary of arrays, or the path of a CSV or Parquet file."""


def is_table(value: object) -> bool:
    is_polars = isinstance(value, pl.DataFrame | pl.LazyFrame)
    return is_polars or isinstance(value, Mapping | str | os.PathLike) or hasattr(value, "iloc")


def read_positions(given: AnyTable, label: str) -> Columns:
    """The columns that are understood and not empty, checked. `label` names a table in memory."""
    is_path = isinstance(given, str | os.PathLike)
    table = _from_file(Path(given)) if is_path else _from_memory(given, label)
    table.require(*NEEDED)
    if "step" in table:
        flags = table.words("step").replace({"true": "1", "false": "0"})
        is_number = table.frame["step"].dtype.is_numeric()
        table = table if is_number else replace(table, frame=table.frame.with_columns(flags))
    numbers = {name: table.numbers(name).astype(np.float64) for name in _NUMBERS if name in table}
    _check(table, numbers)
    words = {name: table.words(name) for name in _WORDS if name in table}
    return {name: values for name, values in numbers.items() if not np.isnan(values).all()} | {
        name: np.array(cells.fill_null("").to_list(), str)
        for name, cells in words.items()
        if cells.count()
    }


def _from_file(path: Path) -> Table:
    try:
        data = read_file(path, str(path))
    except OSError as error:
        raise InputError(
            f"{path}: it cannot be read ({error.strerror}). Give a CSV or Parquet file."
        ) from None
    return documented_table(data, str(path), _COLUMNS, ("t_s",))[0]


def _from_memory(given: AnyTable, label: str) -> Table:
    given = given.collect() if isinstance(given, pl.LazyFrame) else given
    table = renamed(table_in_memory(given, label, lambda name: meant_by(name, _COLUMNS)), _COLUMNS)
    if missing := [name for name in NEEDED if name not in table]:
        keys = given.columns if isinstance(given, pl.DataFrame) else given.keys()
        names = ", ".join(plain_name(str(key)) for key in keys) or "nothing"
        raise InputError(
            f"{label} has no column {', '.join(missing)}, only {names}. Add or rename it."
        )
    return table


def _check(table: Table, numbers: Columns) -> None:
    def refuse(wrong: np.ndarray, complaint: str) -> None:
        if wrong.any():
            raise InputError(f"{table.where(int(wrong.argmax()))}: {complaint}")

    t_s = numbers["t_s"]
    refuse(np.isnan(t_s), "t_s is empty. Give every row a time.")
    for name, values in numbers.items():
        refuse(np.isinf(values), f"{name} is infinite. Correct it, or leave the cell empty.")
    refuse(np.r_[False, np.diff(t_s) < 0], "t_s runs backwards. Sort the rows by time.")
    if "step" in numbers:
        wrong = ~np.isin(np.nan_to_num(numbers["step"]), (0, 1))
        refuse(wrong, "step is not 0 or 1. Put 1 on each row that is a step, or drop the column.")
    for name in ("sigma_m", "length_m"):
        refuse(numbers.get(name, np.zeros(1)) < 0, f"{name} is negative. Correct it.")
    if np.isfinite(numbers["x_m"] + numbers["y_m"]).sum() < 2:
        raise InputError(f"{table.label} has fewer than two positions. Give the whole track.")
