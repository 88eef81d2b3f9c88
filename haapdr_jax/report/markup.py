"""The text of a page as HTML, which shows also where no script runs."""

import html
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from haapdr_jax.report.names import COUNTS, described

NORTH_TEXT = {
    "true": "y points to true north",
    "magnetic": "y points to magnetic north",
    "arbitrary": "north is arbitrary",
}
"""By the `north` of a summary."""


@dataclass(frozen=True)
class Header:
    """What stands above the body of every page, as plain text."""

    about: str = ""
    warnings: Sequence[str] = ()
    warnings_heading: str = ""
    """By default, their number."""
    notes: Sequence[str] = ()
    totals: Sequence[tuple[str, str]] = ()
    """A label and a value for each tile."""
    back: str | None = None
    """The relative address of the overview that lists this page."""


def header_markup(header: Header) -> dict[str, str]:
    """HTML for the places in `page.html`."""
    heading = escaped(header.warnings_heading or counted(len(header.warnings), "warning"))
    link = f'<a id="back" href="{escaped(header.back or "")}">← Overview</a>'
    return {
        "back": link if header.back else "",
        "about": escaped(header.about),
        "warnings": f'<section id="warnings" class="warnings"{hidden_unless(header.warnings)}>'
        f"<h2>{heading}</h2><ul>{_items(header.warnings)}</ul></section>",
        "notes": f'<ul id="notes" class="notes"{hidden_unless(header.notes)}>'
        f"{_items(header.notes)}</ul>",
        "totals": definitions(header.totals),
    }


def escaped(text: object) -> str:
    """Any text as HTML, even a file's name with bytes that are not UTF-8."""
    return html.escape(str(text).encode(errors="replace").decode())


def hidden_unless(shown: object) -> str:
    """The attribute that hides an element with nothing to show."""
    return "" if shown else " hidden"


def definitions(rows: Iterable[Sequence[str]]) -> str:
    """The inside of a `<dl>`. Each row is a label and its values."""
    return "".join(
        f"<div><dt>{escaped(label)}</dt>{_items(values, 'dd')}</div>" for label, *values in rows
    )


def figure_text(key: str, value: float | None) -> str:
    """A figure with its unit, or a dash if it has no value."""
    if value is None or not math.isfinite(value):
        return "\N{EN DASH}"
    if key == "duration_s":
        return lasting(value)
    if key == "distance_m":
        return metres(value)
    unit = described(key)["unit"]
    return (
        f"{fixed(value, 2)} m"
        if unit == "m"
        else fixed(value, int(key not in ("steps", *COUNTS))) + unit
    )


def fixed(value: float, digits: int = 0) -> str:
    """With commas between thousands, a true minus sign, and no negative zero."""
    return f"{round(value, digits) + 0.0:,.{digits}f}".replace("-", "\N{MINUS SIGN}")


def counted(count: int, noun: str) -> str:
    """As in "1 step" and "2 steps"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def metres(length_m: float) -> str:
    """In metres, or from 1,000 on in kilometres."""
    return f"{fixed(length_m, 1)} m" if length_m < 1000 else f"{fixed(length_m / 1000, 2)} km"


def lasting(duration_s: float) -> str:
    """In the two largest of hours, minutes and seconds."""
    minutes, seconds = divmod(int(duration_s + 0.5), 60)
    if minutes >= 60:
        return f"{minutes // 60:,} h {minutes % 60} min"
    return f"{minutes} min {seconds} s" if minutes else f"{seconds} s"


def _items(texts: Iterable[str], tag: str = "li") -> str:
    return "".join(f"<{tag}>{escaped(text)}</{tag}>" for text in texts)
