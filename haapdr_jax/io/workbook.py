"""The sheets of an Excel workbook, each as the text of a CSV file."""

import csv
import datetime
import io
import re
from typing import Any

from haapdr_jax.errors import InputError
from haapdr_jax.io import limits
from haapdr_jax.io.packing import ZIP, open_zip, read_member

OLD_EXCEL = b"\xd0\xcf\x11\xe0"
WORKBOOK_MEMBER = "[Content_Types].xml"
"""A zip with this member is an Office document."""


def read_sheets(data: bytes, label: str) -> dict[str, bytes]:
    """Sheets that are not empty, by name. Numbers keep every digit, and dates become ISO text."""
    from python_calamine import CalamineWorkbook

    limits.check_size(label, len(data), limits.MAX_WORKBOOK_BYTES)
    if data.startswith(ZIP):
        _check_extent(data, label)
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = {
            name: _as_csv(book.get_sheet_by_name(name).to_python(skip_empty_area=False))
            for name in book.sheet_names
        }
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException:  # A panic in the library is no Exception.
        raise InputError(
            f"{label} is a damaged or password-protected spreadsheet, or another kind of "
            "document. Export the recording again, or save it as CSV."
        ) from None
    return {name: text for name, text in sheets.items() if text.strip(b',"\n')}


def _check_extent(data: bytes, label: str) -> None:
    """A sheet is held as a full rectangle, so one far cell could take all memory."""
    with open_zip(io.BytesIO(data)) as archive:
        unpacked = sum(member.file_size for member in archive.infolist())
        limits.check_size(f"{label}, unpacked,", unpacked, limits.MAX_WORKBOOK_BYTES)
        for member in archive.infolist():
            text = read_member(archive, member)
            letters = set(re.findall(rb"""\sr=["']([A-Za-z]{1,9})\d""", text))
            rows = max(
                map(int, set(re.findall(rb"""\sr=["'][A-Za-z]*(\d{1,18})""", text))), default=0
            )
            columns = max(map(_column_number, letters), default=0)
            if rows * columns > limits.MAX_SHEET_CELLS:
                raise InputError(
                    f"{label} has a sheet of {rows} rows by {columns} columns, and the limit is "
                    f"{limits.MAX_SHEET_CELLS:,} cells. Delete stray cells, or save it as CSV."
                )


def _column_number(letters: bytes) -> int:
    return sum((code - 64) * 26**place for place, code in enumerate(reversed(letters.upper())))


def _as_csv(rows: list[list[Any]]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_cell, row) for row in rows)
    return text.getvalue().encode(errors="replace")


def _cell(value: Any) -> Any:
    if isinstance(value, float):
        return int(value) if value.is_integer() and abs(value) < 2**63 else value
    if isinstance(value, str):
        return " ".join(value.splitlines())
    if isinstance(value, datetime.timedelta):
        return value.total_seconds()
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ", "milliseconds")
    if isinstance(value, datetime.time):
        return value.isoformat("milliseconds")
    if isinstance(value, datetime.date):
        # A time at midnight comes as a bare date.
        return f"{value.isoformat()} 00:00:00.000"
    return value
