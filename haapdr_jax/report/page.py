"""A self-contained HTML page: data, styles, scripts and Plotly in one file."""

import html
import json
import math
from collections.abc import Mapping, Sequence
from functools import cache
from importlib.metadata import version
from importlib.resources import files
from importlib.util import find_spec
from pathlib import Path
from string import Template
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from haapdr_jax.errors import UsageError
from haapdr_jax.io.results.files import write_atomically
from haapdr_jax.report.markup import Header, header_markup

REPORT_FILE = "report.html"


def write_page(
    path: Path,
    title: str,
    body: str,
    scripts: Sequence[str],
    data: Mapping[str, Any],
    tile_origin: str | None = None,
    *,
    header: Header | None = None,
    markup: Mapping[str, str] | None = None,
    styles: Sequence[str] = (),
) -> None:
    """`body`, `scripts` and `styles` name assets. `markup` is HTML for each `$name` in the body.

    User text in `markup` must be escaped by the caller. The class `with-scripts` shows an element
    only where scripts run, and `without-scripts` only where they do not, as in a mail preview.
    The browser lets the page fetch nothing but images from `tile_origin`.
    """
    page = Template(_asset("page.html")).substitute(
        title=html.escape(title),
        version=html.escape(version("haapdr-jax")),
        image_origin=f" {html.escape(tile_origin)}" if tile_origin else "",
        unless=", unless you load the street map" if tile_origin else "",
        style="".join(map(_asset, ("page.css", *styles))),
        dark=_asset("dark.css"),
        theme=_asset("theme.js"),
        **header_markup(header or Header()),
        body=Template(_asset(body)).substitute(markup or {}),
        # With no `<` in it, no text can end the script element or open a comment.
        data=json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c"),
        plotly=_plotly(),
        script="\n".join(map(_asset, ("common.js", *scripts))),
    )
    write_atomically(path, page)


def numbers(values: ArrayLike, decimals: int = 2) -> list[float | None]:
    """For JSON, which has no NaN."""
    rounded = np.asarray(values, np.float64).round(decimals) + 0.0
    return [value if math.isfinite(value) else None for value in rounded.tolist()]


def cell(value: Any) -> Any:
    """One value for JSON: a short number, text, or None."""
    if isinstance(value, float):
        return round(value, 4) if math.isfinite(value) else None
    return value


def spread(count: int, most: int) -> np.ndarray:
    """At most `most` evenly spaced indices, with the first and the last."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)


@cache
def _asset(name: str) -> str:
    return (files("haapdr_jax.report") / "assets" / name).read_text("utf-8")


@cache
def _plotly() -> str:
    # The file is found without importing the package, of which nothing else is needed.
    spec = find_spec("plotly")
    if spec is None or spec.origin is None:
        raise UsageError("The report needs Plotly. Run: python -m pip install plotly")
    return (Path(spec.origin).parent / "package_data" / "plotly.min.js").read_text("utf-8")
