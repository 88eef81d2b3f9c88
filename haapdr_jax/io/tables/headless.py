"""Tables of numbers that have no header, so that a column is known only by its place."""

import re
from itertools import takewhile

import numpy as np
from numpy.typing import NDArray

from haapdr_jax.errors import InputError
from haapdr_jax.io.tables.bundle import File
from haapdr_jax.io.tables.table import HEAD_BYTES, SEPARATORS, Header, read_body
from haapdr_jax.io.tables.text import to_utf8

_NUMBER = re.compile(r"[-+−]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?")


def first_row(head: bytes) -> list[float]:
    """The numbers with which the first row begins. A table with a header has none."""
    return _first_line(to_utf8(head))[0]


def read_numbers(file: File, width: int, warnings: list[str]) -> NDArray[np.float64]:
    """The first `width` columns, NaN where a cell is empty: [row, column]."""
    data = to_utf8(file.content())
    numbers, header = _first_line(data)
    if len(numbers) < width:
        cause = f"does not begin with a row of {width} numbers" if data.strip() else "is empty"
        raise InputError(f"{file.label} {cause}. Use the file as it was downloaded.")
    table = read_body(data, file.label, header, warnings)
    return table.vectors(header.names[:width]).astype(np.float64, copy=False)


def _first_line(data: bytes) -> tuple[list[float], Header]:
    """Its leading numbers, under the separator that gives the most, and names for its cells."""
    lines = data[:HEAD_BYTES].decode(errors="ignore").split("\n")
    above = len(list(takewhile(lambda line: not line.strip(f'{SEPARATORS} "'), lines[:-1])))
    splits = {mark: lines[above].split(mark) for mark in SEPARATORS} | {" ": lines[above].split()}
    leading = {
        mark: list(takewhile(_NUMBER.fullmatch, (cell.strip(' "') for cell in cells)))
        for mark, cells in splits.items()
    }
    mark = max(leading, key=lambda mark: len(leading[mark]))
    numbers = [float(cell.replace(",", ".").replace("−", "-")) for cell in leading[mark]]
    return numbers, Header([f"column {n + 1}" for n in range(len(splits[mark]))], mark, above)
