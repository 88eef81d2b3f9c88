"""The overview of a batch or an evaluation. See docs/reference/results.md."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from haapdr_jax.report.curves import Chart, with_lines
from haapdr_jax.report.markup import Header, counted, definitions, figure_text, hidden_unless
from haapdr_jax.report.names import COUNTS, described, rank
from haapdr_jax.report.page import REPORT_FILE, cell, write_page
from haapdr_jax.report.table import (
    NOT_MEASURED,
    Row,
    Status,
    Table,
    figure_column,
    link_to,
    table_markup,
)

SCRIPTS, STYLES = ("table.js", "charts.js"), ("overview.css",)
_TOTALS = (*COUNTS, "steps", "distance_m", "duration_s")
_HEADLINES = (
    *("position_m", "position_p75_m", "within_95_pct", "floor_pct"),
    *("steps_pct", "distance_pct", "attitude_deg", "activity_pct"),
)
_NO_PAGES = "Run with report=true to get a report for each recording, linked from the table."


@dataclass(frozen=True)
class Entry:
    """A row of the table: a recording, or a job of a sweep."""

    name: str
    figures: Mapping[str, float | None]
    """None stands for what the pipeline does not estimate."""
    failure: str = ""
    warnings: Sequence[str] = ()
    page: Path | None = None
    """Its own report, relative to the overview's folder."""


def write_batch_overview(
    out: Path,
    title: str,
    about: str,
    entries: Sequence[Entry],
    figures: Mapping[str, float | None],
    charts: Sequence[Chart],
    settings: Mapping[str, str] | None = None,
) -> None:
    """`figures` are the totals of a batch, and the pooled scores of an evaluation.

    A job of a sweep gives its `settings`, and its page then links to the sweep's.
    """
    keys = figure_keys(entries)
    troubled_first = sorted(entries, key=lambda entry: (not entry.failure, -len(entry.warnings)))
    table = Table([*map(figure_column, keys)], [row_of(entry, keys) for entry in troubled_first])
    headlines = [key for key in _HEADLINES if figures.get(key) is not None][:3]
    unlinked = not any(entry.page for entry in entries) and not all(e.failure for e in entries)
    header = Header(
        about,
        _trouble(entries),
        "Needs a look",
        notes=[_NO_PAGES] * unlinked,
        totals=_named(figures, [*filter(figures.get, _TOTALS), *headlines]),
        back=None if settings is None else f"../{REPORT_FILE}",
    )
    scores = _named(figures, [key for key in figures if key not in _TOTALS])
    markup = {
        "settings": definitions((settings or {}).items()),
        "settings_hidden": hidden_unless(settings),
        "table": table_markup("table", "Recordings", table),
        "scores": definitions(scores),
        "scores_hidden": hidden_unless(scores),
    }
    data = table._asdict() | {"charts": [with_lines(chart, [chart["line"]]) for chart in charts]}
    page: dict[str, Any] = {"header": header, "markup": markup, "styles": STYLES}
    write_page(out / REPORT_FILE, title, "overview.html", (*SCRIPTS, "overview.js"), data, **page)


def figure_keys(entries: Iterable[Entry]) -> list[str]:
    """The figures that any entry has, in the order of the columns."""
    return sorted({key for entry in entries for key in entry.figures}, key=rank)


def row_of(entry: Entry, keys: Sequence[str]) -> Row:
    """An entry as a row, with a value for each key."""
    status = Status("ok", "ok")
    if entry.failure:
        status = Status("failed", "failed")
    elif entry.warnings:
        status = Status("warned", counted(len(entry.warnings), "warning"))
    return {
        "name": entry.name,
        "link": link_to(entry.page),
        "failure": entry.failure,
        "warnings": list(entry.warnings),
        "status": status,
        "settings": [],
        "values": [_value(entry.figures, key) for key in keys],
    }


def _value(figures: Mapping[str, float | None], key: str) -> Any:
    return NOT_MEASURED if key in figures and figures[key] is None else cell(figures.get(key))


def _named(figures: Mapping[str, float | None], keys: Iterable[str]) -> list[tuple[str, str]]:
    texts = {
        key: NOT_MEASURED if figures[key] is None else figure_text(key, figures[key])
        for key in keys
    }
    return [(described(key)["label"], text) for key, text in texts.items()]


def _trouble(entries: Sequence[Entry]) -> list[str]:
    of_all, sentences = f"of {counted(len(entries), 'recording')}", []
    if failed := sum(bool(entry.failure) for entry in entries):
        sentences.append(f"{failed:,} {of_all} failed. The table says why.")
    if warned := sum(bool(entry.warnings) and not entry.failure for entry in entries):
        have = "has" if warned == 1 else "have"
        sentences.append(f"{warned:,} {of_all} {have} warnings. The table lists them.")
    return sentences
