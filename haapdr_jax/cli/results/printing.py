"""Closing summaries and tables, for a person at a terminal."""

import shutil
import sys
from collections.abc import Mapping, Sequence
from typing import Any

from haapdr_jax.jobs.outcomes import Outcome
from haapdr_jax.report.markup import NORTH_TEXT, lasting, metres

_MOST_PRINTED = 5
_KEPT = "kept from an earlier run, as nothing has changed: resume=false tracks again"


def outcomes_text(outcomes: Sequence[Outcome]) -> str:
    summaries = [outcome.summary for outcome in outcomes if not outcome.failure]
    if not summaries:
        return "Nothing could be tracked."
    steps, distance_m, duration_s = (
        sum(summary[key] for summary in summaries) for key in ("steps", "distance_m", "duration_s")
    )
    totals = f"{steps:,} steps, {metres(distance_m)} in {lasting(duration_s)}"
    if len(outcomes) == 1:
        frame = (
            "in the map's frame" if "frame" in summaries[0] else NORTH_TEXT[summaries[0]["north"]]
        )
        headline = f"{outcomes[0].source.name}: {totals}; {frame}"
        if used := summaries[0].get("fixes_used"):
            headline += f"; {used:,} of {summaries[0]['fixes']:,} satellite fixes used"
        lines = [headline, *(f"  warning: {text}" for text in summaries[0]["warnings"])]
        return "\n".join(lines + [f"  {_KEPT}"] * outcomes[0].kept)
    lines = [f"Tracked {len(summaries):,} of {len(outcomes):,} recordings: {totals}"]
    if kept := sum(outcome.kept for outcome in outcomes):
        lines.append(f"  {kept:,} {_KEPT}")
    if failed := len(outcomes) - len(summaries):
        lines.append(f"  {failed:,} failed: summary.csv says why")
    if warned := sum(bool(summary["warnings"]) for summary in summaries):
        lines.append(f"  {warned:,} with warnings: summary.csv lists them")
    return "\n".join(lines)


def unused_fixes_text(outcomes: Sequence[Outcome]) -> str:
    """One more line, if any recording has fixes."""
    counts = [count for outcome in outcomes if (count := outcome.summary.get("fixes"))]
    if not counts:
        return ""
    among = f" in {len(counts):,} of the recordings" * (len(outcomes) > 1)
    return f"\n  There are {sum(counts):,} satellite fixes{among}. Give gnss=true to use them."


def print_some(prefix: str, texts: Sequence[str], rest: str) -> None:
    """Print the first few on stderr. `rest` follows the count of the others."""
    for text in texts[:_MOST_PRINTED]:
        print(f"{prefix}: {text}", file=sys.stderr)
    if (more := len(texts) - _MOST_PRINTED) > 0:
        print(f"{prefix}: {more:,} more {rest}.", file=sys.stderr)


def figures_text(figures: Mapping[str, float | None]) -> str:
    return _aligned([[f"  {name}", _cell(value)] for name, value in figures.items()])


def comparison_text(
    rows: Sequence[Mapping[str, Any]], settings: Sequence[str], last: Mapping[str, Sequence[str]]
) -> str:
    """A column for each job, in as many blocks as the terminal needs, ending in `last`."""
    varied = [key for key in settings if len({row.get(key) for row in rows}) > 1]
    names = dict.fromkeys(key for row in rows for key in row)
    shown = [key for key in names if key in varied or key not in settings]
    cells = [[key, *(_cell(row.get(key, "-")) for row in rows)] for key in shown]
    cells += [[key, *texts] for key, texts in last.items()]
    room = shutil.get_terminal_size().columns - max(len(line[0]) for line in cells)
    per_block = max(room // (2 + max(len(cell) for line in cells for cell in line[1:])), 1)
    return "\n\n".join(
        _aligned([[line[0], *line[start : start + per_block]] for line in cells])
        for start in range(1, len(rows) + 1, per_block)
    )


def _aligned(lines: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join(
        "  ".join([name.ljust(widths[0]), *map(str.rjust, cells, widths[1:])])
        for name, *cells in lines
    )


def _cell(value: object) -> str:
    if value is None:
        return "not measured"
    return f"{value:.2f}" if isinstance(value, float) else str(value)
