"""A set's index.csv, as text."""

from pathlib import Path

from haapdr_jax.errors import InputError, UsageError
from haapdr_jax.io.table import find_header, read_table

INDEX = "index.csv"
Index = dict[str, dict[str, str]]
"""Rows by id, in the file's order. An empty cell is an empty string."""


def read_index(folder: Path) -> Index | None:
    """The folder's index, or None if it has no index.csv with an `id` column."""
    path = folder / INDEX
    try:
        data = path.read_bytes()
    except (FileNotFoundError, NotADirectoryError, IsADirectoryError):
        return None
    except OSError as error:
        raise UsageError(f"{path} cannot be read ({error.strerror}). Check its rights.") from None
    header = find_header(data, _is_header)
    if header is None:
        return None
    try:
        table = read_table(data, str(path), _is_header, "id")
    except InputError as error:
        raise UsageError(str(error)) from None
    columns = {}
    for name in table.frame.columns:
        text = table.text(name).fill_null("")
        if name != "id" and header.separator != ",":
            text = text.str.replace(r"^(-?\d+),(\d+)$", "${1}.${2}")  # a decimal comma
        columns[name] = text.to_list()
    index: Index = {}
    for number, cells in enumerate(zip(*columns.values(), strict=True)):
        row = dict(zip(columns, cells, strict=True))
        if not row["id"]:
            raise UsageError(f"{table.where(number)}: id is empty. Name the recording's folder.")
        if index.setdefault(row["id"], row) != row:
            raise UsageError(f"{table.where(number)}: id {row['id']} is there twice. Remove one.")
    return index


def _is_header(names: list[str]) -> bool:
    return "id" in names
