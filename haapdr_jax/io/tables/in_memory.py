"""A Polars or pandas table, or a dictionary of columns, as a table like those from files."""

from collections.abc import Callable
from typing import Any

import numpy as np
import polars as pl

from haapdr_jax.errors import InputError
from haapdr_jax.io.tables.table import Table, plain_name


def table_in_memory(
    given: Any, label: str, is_wanted: Callable[[str], object] = lambda _: True
) -> Table:
    """Columns that are not wanted, by their plain name, may hold anything."""
    given = given.collect() if isinstance(given, pl.LazyFrame) else given
    if not isinstance(given, pl.DataFrame) and not hasattr(given, "keys"):
        raise InputError(
            f"{label} is a {type(given).__name__}. Give a Polars or pandas table, or a dictionary "
            "of columns."
        )
    keys = given.columns if isinstance(given, pl.DataFrame) else list(given.keys())
    names = {plain_name(str(key)): key for key in keys}
    columns = [_series(name, given[key], label) for name, key in names.items() if is_wanted(name)]
    if len(set(map(len, columns))) > 1:
        lengths = ", ".join(f"{each.name} has {len(each)}" for each in columns)
        raise InputError(
            f"{label}: its columns differ in length ({lengths}). Give a value per row."
        )
    return Table(label, pl.DataFrame(columns))


def _series(name: str, values: Any, label: str) -> pl.Series:
    if isinstance(values, pl.Series):
        return values.alias(name)
    if (array := np.asarray(values)).ndim != 1:
        raise InputError(f"{label}: {name} has shape {array.shape}. Give one value per row.")
    if array.dtype.kind in "mM":
        return pl.Series(name, array.astype(f"{array.dtype.kind}8[ns]"))
    if array.dtype.kind != "O":
        return pl.Series(name, array)
    # pandas marks an empty cell of such a column in several ways.
    cells = [str(cell) for cell in array]
    return pl.Series(name, [None if c in ("None", "nan", "<NA>") else c for c in cells], pl.String)
