"""The one table reader: Parquet, or CSV as apps, spreadsheets and people save it."""

import csv
import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from haapdr_jax.errors import InputError
from haapdr_jax.io.text import to_utf8

HEAD_BYTES = 16384
"""A header is looked for in this much of a file."""

PARQUET = b"PAR1"
SEPARATORS = ",;\t|"
NO_VALUE = ["", "-", "na", "n/a", "#n/a", "null", "none", "\\n"]
BAD_SHARE = 0.01
"""Up to this share of a sensor table's rows may be unreadable; more means a wrong format."""

IsHeader = Callable[[list[str]], bool]


class Header(NamedTuple):
    names: list[str]
    separator: str
    lines: int
    """Lines up to and including the header."""


@dataclass
class Table:
    """Columns under plain lower-case names. Those from CSV stay text until asked for."""

    label: str
    frame: pl.DataFrame
    warnings: list[str] | None = None
    """Where to report a few skipped cells. With None, any unreadable cell is an error."""
    lines: pl.Series | None = field(default=None, repr=False)

    def __contains__(self, column: str) -> bool:
        return column in self.frame.columns

    def __len__(self) -> int:
        return self.frame.height

    def require(self, *columns: str) -> None:
        if missing := [column for column in columns if column not in self]:
            raise InputError(
                f"{self.label} has no column {', '.join(missing)}, only "
                f"{', '.join(self.frame.columns)}. Add or rename it."
            )

    def where(self, row: int) -> str:
        place = f"row {row + 1}" if self.lines is None else f"line {self.lines[row]}"
        return f"{self.label}, {place}"

    def text(self, column: str) -> pl.Series:
        """Trimmed text, null where a cell is empty."""
        cells = self.frame[column].cast(pl.String).str.replace_all("\0", "", literal=True)
        return cells.str.strip_chars().replace("", None)

    def numbers(self, column: str) -> NDArray[Any]:
        """Floats, NaN where a cell is empty."""
        self.require(column)
        cells = self.frame[column]
        if cells.dtype in (pl.Float32, pl.Float64):
            return cells.to_numpy()
        if cells.dtype.is_numeric() or cells.dtype == pl.Null:
            return cells.cast(pl.Float64).to_numpy()
        if cells.dtype != pl.String:
            raise InputError(
                f"{self.label} holds {cells.dtype} in column {column}. Convert it to numbers."
            )
        values = cells.cast(pl.Float64, strict=False)
        if values.null_count() > cells.null_count():
            values = self._spelled_numbers(column)
        return values.to_numpy()

    def vectors(self, columns: Sequence[str]) -> NDArray[Any]:
        self.require(*columns)
        return np.stack([self.numbers(column) for column in columns]).T

    def _spelled_numbers(self, column: str) -> pl.Series:
        cells = self.frame[column].str.strip_chars().str.strip_chars("\"'")
        values = _plain_digits(cells).cast(pl.Float64, strict=False)
        bad = (values.is_null() & ~cells.str.to_lowercase().is_in(NO_VALUE)).arg_true()
        if len(bad):
            cause = f"{self.where(bad[0])}: {cells[bad[0]][:40]!r} in {column} is not a number"
            self.tolerate(len(bad), cause, "Correct it, or leave the cell empty.")
        return values

    def tolerate(self, count: int, cause: str, remedy: str) -> None:
        """Warn of `count` unreadable rows if they are few, and refuse the table otherwise."""
        if self.warnings is None or count > max(1, BAD_SHARE * len(self)):
            raise InputError(f"{cause}. {remedy}")
        self.warnings.append(f"{cause}; skipped {count} such row(s).")


def plain_name(name: str) -> str:
    """Lower case and trimmed. `Acc X` becomes `acc_x`, while `Time (s)` stays `time (s)`."""
    name = unicodedata.normalize("NFKC", name).strip().strip("\"'#\ufeff\u200b")
    words = name.lower().split()
    return ("_" if all(word.isalnum() for word in words) else " ").join(words)


def find_header(head: bytes, is_header: IsHeader) -> Header | None:
    """The first line of a CSV that `is_header` accepts, under any separator."""
    text = to_utf8(head[:HEAD_BYTES]).decode(errors="ignore")
    lines = list(enumerate(text.split("\n")[:50], 1))
    # Spaces separate cells only as a last resort, because titles and remarks hold them too.
    attempts = [(number, line, SEPARATORS) for number, line in lines]
    attempts += [(number, line, " ") for number, line in lines if not set(line) & set(SEPARATORS)]
    for number, line, separators in attempts:
        headers = [Header(_names(line, separator), separator, number) for separator in separators]
        if accepted := [header for header in headers if is_header(header.names)]:
            return max(accepted, key=lambda header: len(header.names))
    return None


def _names(line: str, separator: str) -> list[str]:
    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    return [plain_name(cell) for cell in cells]


def read_table(
    data: bytes,
    label: str,
    is_header: IsHeader,
    expected: str,
    warnings: list[str] | None = None,
) -> Table:
    """Read a table whose header `is_header` accepts; `expected` describes that header in errors.

    Give `warnings` for a logger's output, which may lose a damaged row or a cut-off end.
    """
    if data.startswith(PARQUET):
        return Table(label, _read_parquet(data, label), warnings)
    data = to_utf8(data)
    if not data or data.isspace():
        raise InputError(f"{label} is empty. Export or copy it again.")
    header = find_header(data, is_header)
    if header is None:
        raise InputError(
            f"{label} has no header with {expected}; it begins {_beginning(data)}. "
            "Save it as CSV or Parquet with the column names on top."
        )
    parts = data.split(b"\n", header.lines)
    body = parts[-1] if len(parts) > header.lines else b""
    if warnings is not None and _is_cut(body, header):
        body = body[: body.rfind(b"\n") + 1]
        warnings.append(f"{label} may be truncated: its last row has no line end and was dropped.")
    return _read_rows(body, label, header, warnings)


def _beginning(data: bytes) -> str:
    line = data[:HEAD_BYTES].lstrip().split(b"\n")[0][:60].decode(errors="replace")
    return repr(line) if line.replace("\t", "").isprintable() else "with binary data"


def _read_parquet(data: bytes, label: str) -> pl.DataFrame:
    try:
        frame = pl.read_parquet(data)
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError):
        raise InputError(
            f"{label} is a truncated or damaged Parquet file. Copy or write it again."
        ) from None
    names = [plain_name(name) for name in frame.columns]
    if names != frame.columns:
        _refuse_twins(names, label)
        frame.columns = names
    return frame


def _refuse_twins(names: list[str], label: str) -> None:
    if twins := sorted({name for name in names if names.count(name) > 1}):
        raise InputError(f"{label} has column {', '.join(twins)} twice. Remove or rename one.")


def _is_cut(body: bytes, header: Header) -> bool:
    """Whether a last row with no line end could have lost cells or digits."""
    *earlier, last = body[-4096:].split(b"\n")
    if not last.strip():
        return False
    separator = header.separator.encode()
    if last.count(separator) < len(header.names) - 1 or last.count(b'"') % 2:
        return True
    if last.endswith((b'"', separator)):
        return False
    # The last number is whole if others above it have its form and none has a longer one.
    *forms, form = (
        re.sub(rb"\d", b"0", row.rsplit(separator, 1)[-1].strip().lstrip(b"-"))
        for row in (*earlier[1:], last)
    )
    return {other for other in forms if other.startswith(form)} != {form}


def _read_rows(body: bytes, label: str, header: Header, warnings: list[str] | None) -> Table:
    width = len(header.names)
    _refuse_twins([name for name in header.names if name], label)
    if header.separator == " ":
        body = re.sub(rb"(?m)^ +| +(?= )", b"", body)
    # One spare column catches rows that are too long, whose cells would be shifted.
    columns = [f"c{index}" for index in range(width + 1)]
    try:
        frame = pl.read_csv(
            header.separator.join(columns).encode() + b"\n" + body,
            separator=header.separator,
            infer_schema=False,
            truncate_ragged_lines=True,
        )
    except pl.exceptions.PolarsError:
        raise InputError(
            f"{label} is not well-formed CSV; a quotation mark may be unclosed. Export it again."
        ) from None
    frame = frame.with_row_index("line", header.lines + 1)
    empty = [pl.col(column).fill_null("").str.strip_chars() == "" for column in columns]
    comment = pl.col("c0").fill_null("").str.starts_with("#") & pl.all_horizontal(empty[1:])
    frame = frame.filter(~pl.all_horizontal(empty) & ~comment)
    table = Table(label, frame, warnings, frame["line"])
    if len(too_long := frame.select(~empty[-1]).to_series().arg_true()):
        table.tolerate(
            len(too_long),
            f"{table.where(too_long[0])} has more cells than the header's {width}",
            "With decimal commas, separate the cells by semicolons or tabs.",
        )
        frame = frame.filter(empty[-1])
    named = {name: frame[f"c{index}"] for index, name in enumerate(header.names) if name}
    return Table(label, pl.DataFrame(named), warnings, frame["line"])


def _plain_digits(cells: pl.Series) -> pl.Series:
    """Numbers with a decimal point, an ASCII minus and no grouping marks."""
    cells = cells.str.replace_all("−", "-", literal=True)
    cells = cells.str.replace_all(r"(\d)[ \u00a0\u202f'’](\d{3})", "${1}${2}")  # noqa: RUF001
    if not cells.str.contains(",", literal=True).any():
        return cells
    # A comma groups thousands only where the column shows it: 1,013.25 or 1,000,000.
    if cells.str.contains(r"^[-+]?\d{1,3}((,\d{3})+\.\d*|(,\d{3}){2,})$").any():
        return cells.str.replace_all(r",(\d{3})", "${1}")
    if cells.str.contains(r"^[-+]?\d{1,3}(\.\d{3})+,\d*$").any():
        cells = cells.str.replace_all(r"\.(\d{3})", "${1}")
    return cells.str.replace(",", ".", literal=True)
