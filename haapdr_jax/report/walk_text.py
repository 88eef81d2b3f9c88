"""The parts of a walk's page that are text: its totals, its scores and what was read."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from haapdr_jax.conventions import CIRCLE_95, OPTIONAL_RESULTS
from haapdr_jax.evaluation.position import Curve
from haapdr_jax.io.results.not_estimated import not_estimated
from haapdr_jax.io.results.track import Track
from haapdr_jax.report.fixes import shown_fixes
from haapdr_jax.report.markup import (
    NORTH_TEXT,
    Header,
    definitions,
    escaped,
    figure_text,
    fixed,
    hidden_unless,
    lasting,
    metres,
)
from haapdr_jax.report.names import described

if TYPE_CHECKING:
    from haapdr_jax.evaluation.truth import Truth

_EVENTS = {"turns": ("turn_90", "turn_180"), "doors": ("door",)}


def header_of(
    track: Track, scores: Mapping[str, Any], notes: Sequence[str], simulated: bool, back: str | None
) -> Header:
    """`scores` is the recording's row of `scores.csv`, or empty."""
    summary = track.summary
    warnings = list(summary.get("warnings", ()))
    if message := scores.get("message"):
        warnings.append(message if scores.get("status") == "ok" else f"Not scored. {message}")
    about = (
        "A simulated walk" if simulated else None,
        summary.get("pipeline") and f"pipeline={summary['pipeline']}",
        "positions are in the map's frame" if "frame" in summary else NORTH_TEXT[summary["north"]],
    )
    return Header(
        about=" · ".join(filter(None, about)),
        warnings=warnings,
        notes=[*_lacks(track), *notes],
        totals=_totals(track, scores),
        back=back,
    )


def body_of(track: Track, scores: Mapping[str, Any], alignment: str) -> dict[str, str]:
    """HTML for the places in `walk.html` that hold text."""
    figures = [
        (described(key)["label"], figure_text(key, value))
        for key, value in scores.items()
        if isinstance(value, float)
    ]
    floors = _floors(track)
    return {
        "floor": f", floor {fixed(floors[0])}" if len(floors) == 1 else "",
        "alignment": escaped(alignment),
        "scores": definitions(figures),
        "scores_hidden": hidden_unless(figures),
        "read": definitions(_what_was_read(track.summary)),
    }


def unmeasured(track: Track) -> list[str]:
    """Those of `OPTIONAL_RESULTS` that the pipeline, or the sensors, cannot tell."""
    lacking, table = set(not_estimated(track)), track.table
    if not table["heading_deg"].count():
        lacking.add("turns")
    if _level_for_want_of_a_barometer(track):
        # A map, or a known point, still tells the floor.
        told = "frame" in track.summary or (table["floor"] != 0).any()
        lacking |= {"height"} if told else {"height", "floor"}
    return [name for name in OPTIONAL_RESULTS if name in lacking]


def alignment_text(track: Track, truth: "Truth") -> str:
    """Say what was done to lay the two over each other, since that hides a part of the error."""
    if truth.table is None or (placed := truth.drawn_over(track)) is None:
        return ""
    if (frame := truth.frame).absolute:
        return "The track was neither moved nor turned to fit the truth."
    given, drawn = (Curve.of(table).xy_m @ np.array([1, 1j]) for table in (truth.table, placed))
    # The truth is drawn turned one way, which is the track turned the other.
    clockwise_deg = np.degrees(np.angle(np.vdot(given - given[0], drawn - drawn[0])))
    moved = "For the scores, the track was moved onto the first true point"
    if frame.north_known and abs(clockwise_deg) < 0.05:
        return f"{moved}, but not turned."
    if frame.north_known:
        why = "for the declination"
    elif frame.fitted_m is None:
        why = "to fit the truth"
    else:
        why = f"to fit the first {frame.fitted_m:g} m of the truth"
    way = "anticlockwise" if clockwise_deg < 0 else "clockwise"
    return (
        f"{moved} and turned {abs(clockwise_deg):.1f}° {way} {why}. "
        "Here the truth is turned the other way instead."
    )


def _level_for_want_of_a_barometer(track: Track) -> bool:
    # Some pipelines climb by the steps on stairs, and known points give heights too.
    sensors = track.summary.get("sensors", ["pressure"])
    level = all(track.table[name].drop_nulls().n_unique() <= 1 for name in ("z_m", "floor"))
    return level and "pressure" not in sensors


def _lacks(track: Track) -> list[str]:
    sentences = []
    if names := not_estimated(track):
        listed = " or ".join(filter(None, (", ".join(names[:-1]), names[-1])))
        sentences.append(f"This pipeline does not estimate {listed}.")
    if _level_for_want_of_a_barometer(track):
        sentences.append("There is no barometer, so height was not measured.")
    return sentences


def _floors(track: Track) -> list[int]:
    return (
        [] if "floor" in unmeasured(track) else sorted(track.table["floor"].drop_nulls().unique())
    )


def _totals(track: Track, scores: Mapping[str, Any]) -> list[tuple[str, str]]:
    summary, lacking = track.summary, unmeasured(track)
    totals = {
        "Distance": metres(summary["distance_m"]),
        "Steps": fixed(summary["steps"]),
        "Duration": lasting(summary["duration_s"]),
    }
    if len(floors := _floors(track)) > 1:
        totals["Floors"] = f"{fixed(floors[0])} to {fixed(floors[-1])}"
    elif floors:
        counted_from_start = floors == [0] and "frame" not in summary
        totals["Floor, from the start" if counted_from_start else "Floor"] = fixed(floors[0])
    for name, kinds in _EVENTS.items():
        count = int(track.events["kind"].is_in(kinds).sum())
        # A result of an earlier release does not tell whether any were looked for.
        if count or ("not_estimated" in summary and name not in lacking):
            totals[name.capitalize()] = fixed(count)
    if fixes := {name: shown.total for name, shown in shown_fixes(track).items()}:
        totals["Fixes used"] = f"{fixes.get('used', 0):,} of {sum(fixes.values()):,}"
    if len(track.table) and (sigma_m := track.table["sigma_m"][-1]) is not None:
        totals["Final 95% radius"] = metres(CIRCLE_95 * sigma_m)
    if isinstance(error_m := scores.get("position_m"), float):
        totals["Mean error"] = figure_text("position_m", error_m)
    return list(totals.items())


def _what_was_read(summary: Mapping[str, Any]) -> list[tuple[str, ...]]:
    rates_hz = summary.get("rates_hz") or {}
    sensors = [
        f"{name} at {rates_hz[name]:.4g} Hz" if rates_hz.get(name) else name
        for name in summary.get("sensors", ())
    ]
    facts = {
        "Recording": summary.get("path"),
        "Format": summary.get("format"),
        "Sensors": sensors,
        "Inferred": summary.get("inferred") or "Nothing had to be inferred.",
        "Calibration": (summary.get("calibration") or {}).get("source"),
        "Pipeline": summary.get("pipeline"),
    }
    if (angle_deg := summary.get("declination_deg")) is not None:
        facts["Declination"] = f"{angle_deg:.2f}° on {summary.get('declination_date')}"
    return [(label, *_lines(value)) for label, value in facts.items() if value]


def _lines(value: Any) -> list[str]:
    if isinstance(value, Mapping):
        return [f"{key}: {each}" for key, each in value.items()]
    return [str(each) for each in value] if isinstance(value, list | tuple) else [str(value)]
