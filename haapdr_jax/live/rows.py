"""Lines of CSV in the layout of the `sensors` table, as they arrive, gathered into pieces."""

import csv
import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from haapdr_jax.errors import InputError
from haapdr_jax.live.clock import LATE_S

_VECTORS = {name: [f"{name}_{axis}" for axis in "xyz"] for name in ("acc", "gyr", "mag")}
_TABLES = {
    "gnss": ("latitude", "longitude", "accuracy_m"),
    "wifi": ("bssid", "rssi_dbm", "age_s"),
}
_NUMBERS = {"t_s", "pressure_hpa", "rssi_dbm", "age_s", *_TABLES["gnss"]}.union(*_VECTORS.values())
_EMPTY = ("", "null", "none", "na")
# A clock that stands still must not gather rows for ever.
_MOST_ROWS = 10_000

Row = dict[str, Any]


class Rows:
    """A header, and then a row on each line. Fixes and scans are further columns.

    Args:
        lines: The text, of which the header is read at once.
        label: What messages call it.
        tables: Which of `gnss` and `wifi` are wanted.
    """

    def __init__(self, lines: Iterable[str], label: str, tables: Iterable[str]) -> None:
        self._lines = ((n, text) for n, text in enumerate(lines, 1) if text.strip())
        self._label = label
        example = ",".join(["t_s", *_VECTORS["acc"], *_VECTORS["gyr"]])
        if (first := next(self._lines, None)) is None:
            raise InputError(f"{label} is empty. Send a header such as {example}, and then rows.")
        self._header = first[1].lstrip("\ufeff").strip()
        self._separator = max(",;\t", key=self._header.count)
        try:
            self._names = [cell.lower() for cell in self._cells(self._header)]
        except csv.Error:
            self._names = []
        groups = {"acc": ["t_s", *_VECTORS["acc"]]}
        groups |= {
            n: axes for n, axes in _VECTORS.items() if n != "acc" and {*axes} & {*self._names}
        }
        groups |= {n: list(_TABLES[n][:2]) for n in tables if n == "gnss" or "bssid" in self._names}
        if lacking := [
            name for names in groups.values() for name in names if name not in self._names
        ]:
            raise InputError(
                f"{label}: its first line lacks {', '.join(lacking)}. Begin with a header such as "
                f"{example}."
            )
        if twice := [n for n in _NUMBERS | {"bssid"} if self._names.count(n) > 1]:
            raise InputError(f"{label}: its header has {min(twice)} twice. Rename one of them.")
        self._groups = groups.keys()

    @property
    def unused(self) -> list[str]:
        """The columns that are not read."""
        tables = (_TABLES.get(name) or _VECTORS[name] for name in self._groups)
        used = {"t_s", "pressure_hpa", ""}.union(*tables)
        return [name for name in self._names if name not in used]

    def pieces(self, every_s: float, complain: Callable[[str], None]) -> Iterator[dict[str, Any]]:
        """The arguments of `push` for each `every_s`. A line that is no row is only reported."""
        rows: list[Row] = []
        due_s = math.nan
        for number, text in self._lines:
            if text.lstrip("\ufeff").strip() == self._header:
                continue
            try:
                rows.append(self._row(text))
            except (ValueError, csv.Error) as error:
                complain(f"{self._label}, line {number}: {error}. That line was left out.")
                continue
            t_s = rows[-1]["t_s"]
            due_s = t_s + every_s if math.isnan(due_s) else due_s
            if not due_s - every_s - LATE_S < t_s < due_s - 1e-6 or len(rows) >= _MOST_ROWS:
                yield self._piece(rows)
                # After a gap or a stray time, the count starts anew.
                rows, due_s = [], due_s + every_s if abs(t_s - due_s) < every_s else math.nan
        if rows:
            yield self._piece(rows)

    def _cells(self, text: str) -> list[str]:
        return [cell.strip() for cell in next(csv.reader([text], delimiter=self._separator))]

    def _row(self, text: str) -> Row:
        if len(cells := self._cells(text)) != len(self._names):
            raise ValueError(f"it has {len(cells)} cells, but the header has {len(self._names)}")
        row: Row = dict(zip(self._names, cells, strict=True))
        for name in _NUMBERS.intersection(row):
            cell = row[name] if self._separator == "," else row[name].replace(",", ".")
            try:
                row[name] = math.nan if cell.lower() in _EMPTY else float(cell)
            except ValueError:
                raise ValueError(f"{name} is {row[name][:20]!r}, which is no number") from None
        if not math.isfinite(row["t_s"]):
            raise ValueError("it has no t_s")
        return row

    def _piece(self, rows: list[Row]) -> dict[str, Any]:
        def column(name: str) -> np.ndarray:
            return np.array([row[name] for row in rows])

        piece: dict[str, Any] = {"t_s": column("t_s")}
        if "pressure_hpa" in self._names:
            piece["pressure_hpa"] = column("pressure_hpa")
        for group in self._groups:
            if group in _VECTORS:
                piece[group] = np.stack(list(map(column, _VECTORS[group])), 1)
            elif (given := np.isfinite(column(_TABLES[group][1]))).any():
                names = (name for name in ("t_s", *_TABLES[group]) if name in self._names)
                piece[group] = {name: column(name)[given] for name in names}
        return piece
