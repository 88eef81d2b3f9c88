"""What the user knows about a walk, checked against its recording."""

from dataclasses import replace

import polars as pl

from haapdr_jax.errors import InputError
from haapdr_jax.io.recording import Recording

# People mark the start just before the sensors begin, and the end just after they stop.
_SLACK_S = 5.0


def with_known(recording: Recording, known: pl.DataFrame | None) -> Recording:
    """The recording with these rows, whose `t_s` counts from its first sample."""
    if known is None or known.is_empty():
        return recording
    where = recording.source.get("path") or recording.name
    outside = known.filter(~pl.col("t_s").is_between(-_SLACK_S, recording.duration_s + _SLACK_S))
    if len(outside):
        raise InputError(
            f"{where}: a known row lies {outside['t_s'][0]:g} s after the first sample, but the "
            f"recording lasts {recording.duration_s:g} s. Give t_s on the sensors' clock."
        )
    x, y = (
        known.get_column(name, default=pl.Series([None] * len(known))) for name in ("x_m", "y_m")
    )
    if (x.is_null() != y.is_null()).any():
        raise InputError(f"{where}: a known row has only one of x_m and y_m. Give both or neither.")
    return replace(recording, known=known)
