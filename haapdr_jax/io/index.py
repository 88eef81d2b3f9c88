"""A set's index.csv, as text."""

import math
import os
import unicodedata
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from warnings import warn

import polars as pl

from haapdr_jax.errors import InputError, UsageError
from haapdr_jax.io.packing import read_file
from haapdr_jax.io.spelling import ambiguous_cell, plain_digits, unit_of
from haapdr_jax.io.table import Table, find_header, read_table, warn_of_guessed_letters
from haapdr_jax.io.text import is_utf8, to_utf8

INDEX = "index.csv"
Index = dict[str, dict[str, str]]
"""Rows by id, in the file's order. An empty cell is an empty string."""

_KEYWORDS = ("split", "north", "closed_loop", "activity", "pose")
_PATHS = ("id", "plan")
_TOTALS = ("total", "totals", "grand total", "sum")
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "gbk", "cp932", "cp949", "cp950", "mac_roman")


def read_index(folder: Path) -> Index | None:
    """The folder's index, or None if it has no index.csv with an `id` column."""
    path = folder / INDEX
    try:
        if not path.exists():
            path = next(folder.glob("[Ii][Nn][Dd][Ee][Xx].[Cc][Ss][Vv]"), path)
        data = read_file(path, str(path))
        header = find_header(data, _is_header)
        if header is None:
            return None
        data = _recoded(data, folder)
        table = read_table(data, str(path), _is_header, "id")
        warn_of_guessed_letters(data, table.frame, str(path))
        columns = {
            name: _column(table, name, header.separator).fill_null("").to_list()
            for name in table.frame.columns
        }
    except (FileNotFoundError, NotADirectoryError, IsADirectoryError):
        return None
    except OSError as error:
        raise UsageError(f"{path} cannot be read ({error.strerror}). Check its rights.") from None
    except InputError as error:
        raise UsageError(str(error)) from None
    index: Index = {}
    for number, cells in enumerate(zip(*columns.values(), strict=True)):
        row = dict(zip(columns, cells, strict=True))
        if not row["id"]:
            raise UsageError(f"{table.where(number)}: id is empty. Name the recording's folder.")
        if number == len(table) - 1 and _is_totals(row["id"], folder):
            warn(f"{table.where(number)} was left out as a row of totals.", stacklevel=2)
        elif index.setdefault(row["id"], row) != row:
            raise UsageError(f"{table.where(number)}: id {row['id']} is there twice. Remove one.")
    return index


def number_in(
    row: Mapping[str, str], column: str, recording: Path, lowest: float = -math.inf
) -> float | None:
    """A cell of the recording's row, or None if it is empty."""
    text = row.get(column, "")
    # Scripts write NaN for an empty cell.
    if text.lower() in ("", "nan"):
        return None
    with suppress(ValueError):
        if math.isfinite(value := float(text)) and value >= lowest:
            return value
    wanted = f"a number of {lowest:g} or more" if math.isfinite(lowest) else "a number"
    raise InputError(
        f"{recording}: its row of {INDEX} has {column}={text!r}. "
        f"Put {wanted} there, or leave it empty."
    )


def _is_totals(name: str, folder: Path) -> bool:
    name = name.casefold()
    return name.rstrip(":") in _TOTALS and not any(
        entry.name.casefold().partition(".")[0] == name for entry in folder.iterdir()
    )


def _recoded(data: bytes, folder: Path) -> bytes:
    """UTF-8, if a code page spells any of the folder's names. The usual reading wins a tie."""
    if is_utf8(data) or b"\0" in data:
        return data
    stems = {unicodedata.normalize("NFC", Path(name).stem) for name in os.listdir(folder)}  # noqa: PTH208
    readings = [to_utf8(data).decode()]
    for page in _CODE_PAGES:
        with suppress(UnicodeDecodeError):
            readings.append(data.decode(page))
    foreign = [stem for stem in stems if not stem.isascii()]
    best = max(readings, key=lambda text: sum(stem in text for stem in foreign))
    return best.encode() if any(stem in best for stem in foreign) else data


def _column(table: Table, name: str, separator: str) -> pl.Series:
    if name in _KEYWORDS:
        return table.words(name)
    text = table.text(name)
    if name in _PATHS:
        return text
    text = text.str.normalize("NFC").str.replace_all("[\u00a0\u202f]", " ")
    if name == "steps":
        # A count has no decimals, so either mark groups thousands.
        text = text.str.replace(r"^([1-9]\d{0,2})[.,](\d{3})$", "${1}${2}")
    elif not unit_of(name):
        return text if separator == "," else text.str.replace(r"^(-?\d+),(\d+)$", "${1}.${2}")
    if (row := ambiguous_cell(text, table.frame)) is not None:
        raise table.ambiguous(row, name)
    plain = plain_digits(text, unit_of(name))
    # What is still no number stays as it was typed, for the message of whatever needs it.
    return plain.zip_with(plain.cast(pl.Float64, strict=False).is_not_null(), text)


def _is_header(names: list[str]) -> bool:
    return "id" in names
