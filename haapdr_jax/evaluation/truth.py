"""Everything that is known to be true of one recording: its tables, and its row of the index."""

import math
from dataclasses import dataclass

import polars as pl

from haapdr_jax.errors import InputError
from haapdr_jax.evaluation.labels import Span
from haapdr_jax.evaluation.position import Curve, TruthFrame, truth_in_track_frame
from haapdr_jax.io.annotations import read_labels, read_truth
from haapdr_jax.io.discover import Source
from haapdr_jax.io.read import read_recording
from haapdr_jax.io.track import Track


@dataclass(frozen=True)
class Truth:
    """On the track's clock. Whatever is not known is None or empty."""

    table: pl.DataFrame | None
    frame: TruthFrame
    spans: list[Span]
    duration_s: float
    steps: float | None
    distance_m: float | None
    pose: str
    field: str
    """The state of the magnetic field, by which attitude errors are grouped."""

    def drawn_over(self, track: Track) -> pl.DataFrame | None:
        """The true positions moved into the track's own frame, as the scores compare them."""
        if self.table is None or len((curve := Curve.of(self.table)).t_s) < 2:
            return None
        t_s, xy_m = truth_in_track_frame(Curve.of(track.table), curve, self.frame)
        return pl.DataFrame({"t_s": t_s, "x_m": xy_m[:, 0], "y_m": xy_m[:, 1]})


def load_truth(source: Source, track: Track, absolute: bool = False) -> Truth:
    info = source.info
    origin_s = track.summary.get("origin_s")
    if origin_s is None:
        origin_s = read_recording(source.path).origin_s
    duration_s = _number(source, "duration_s") or track.summary["duration_s"]
    labels = read_labels(source.path, origin_s)
    if labels is None:
        start_s = _number(source, "walk_start_s") or 0.0
        end_s = _number(source, "walk_end_s") or duration_s
        spans = [Span(start_s, end_s, info.get("activity", ""), info.get("pose", ""))]
    else:
        spans = [
            Span(row["start_s"], row["end_s"], row.get("activity") or "", row.get("pose") or "")
            for row in labels.iter_rows(named=True)
        ]
    corrected = track.summary["north"] == "true"
    declination_deg = 0.0 if corrected else _number(source, "declination_deg") or 0.0
    return Truth(
        table=read_truth(source.path, origin_s),
        frame=TruthFrame(absolute, info.get("north", "").lower() == "true", declination_deg),
        spans=spans,
        duration_s=duration_s,
        steps=_number(source, "steps"),
        distance_m=_number(source, "distance_m"),
        pose=info.get("pose", ""),
        field=info.get("field", ""),
    )


def _number(source: Source, column: str) -> float | None:
    text = source.info.get(column)
    if not text:
        return None
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(
            f"{source.path}: its row of index.csv has {column}={text!r}. "
            "Put a number there, or leave it empty."
        )
    return value
