"""`haapdr live`: rows of samples on standard input, and positions as JSON lines on its output."""

import io
import json
import math
import sys
from pathlib import Path
from typing import Any

from haapdr_jax.cli.arguments import Call
from haapdr_jax.cli.hydra.compose import Composer
from haapdr_jax.cli.job import prepare_job
from haapdr_jax.errors import InputError, UsageError
from haapdr_jax.io.results.files import write_track
from haapdr_jax.live import Event, Live
from haapdr_jax.live.rows import Rows
from haapdr_jax.runtime import cpu

_KEYS = ("start", "floor_heights_m", "lowest_floor", "body_height_m", "gnss", "seed", "steady")
_MOST_COMPLAINTS = 20


def launch(call: Call) -> int:
    """Track until the input ends, and count the lines and pieces that had to be left out."""
    if call.multirun:
        raise UsageError("live has no sweeps. Leave out -m.")
    composer = Composer(call)
    job = prepare_job(call, composer.job(composer.overrides))
    options, every_s = {key: job.config[key] for key in _KEYS}, job.config["every_s"]
    if type(every_s) not in (int, float) or not 0 < every_s < math.inf:
        raise UsageError(f"every_s={every_s} is not understood. Give seconds, such as 0.5.")
    if sys.stdin is None or sys.stdin.isatty():
        raise UsageError(f"live reads rows on standard input, as in: {call.command.examples[0]}")
    _check_out(call.out)
    cpu.start(keep_programs=True)
    live = Live(job.pipeline, map=job.site_map, history=call.out is not None, **options)

    if isinstance(sys.stdin, io.TextIOWrapper):
        sys.stdin.reconfigure(encoding="utf-8", errors="replace")
    tables = ["gnss"] * (options["gnss"] is True) + ["wifi"] * (job.site_map is not None)
    rows, failures = Rows(sys.stdin, "standard input", tables), 0
    if rows.unused:
        print(f"warning: The columns {', '.join(rows.unused)} are not used.", file=sys.stderr)

    def complain(message: str) -> None:
        nonlocal failures
        if (failures := failures + 1) <= _MOST_COMPLAINTS:
            print(f"haapdr: {message}", file=sys.stderr, flush=True)

    events: list[Event] = []
    try:
        for piece in rows.pieces(every_s, complain):
            try:
                events = _say(live, events + live.push(**piece))
            except InputError as error:
                complain(str(error))
    except KeyboardInterrupt:
        print("haapdr: Interrupted, so the walk ends here.", file=sys.stderr)
    if events := events + live.flush():
        _say(live, events)
    if failures > _MOST_COMPLAINTS:
        print(f"haapdr: {failures:,} lines or pieces were left out in all.", file=sys.stderr)
    if live.position is None:
        raise InputError("standard input ended before there was a position. Send more samples.")
    if call.out is not None:
        write_track(live.finish(), call.out)
        print(f"The whole track is in {call.out}", file=sys.stderr)
    return failures


def _check_out(out: Path | None) -> None:
    """A walk cannot be repeated, so this must not fail only once it is over."""
    if out is None:
        return
    try:
        out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise UsageError(f"out={out} cannot be made ({error.strerror}). Name another.") from None
    if any(out.iterdir()):
        raise UsageError(f"out={out} is not empty. Name a new folder, so that no walk is lost.")


def _say(live: Live, events: list[Event]) -> list[Event]:
    """Print a line if there is a position. Returns the events that still wait for one."""
    if (position := live.position) is None:
        return events
    told = [{k: v for k, v in _rounded(e._asdict()).items() if v is not None} for e in events]
    print(json.dumps(_rounded(position._asdict()) | {"events": told}), flush=True)
    return []


def _rounded(fields: dict[str, Any]) -> dict[str, Any]:
    """JSON has no NaN."""
    digits = {"latitude": 8, "longitude": 8}
    return fields | {
        name: round(value, digits.get(name, 3)) if math.isfinite(value) else None
        for name, value in fields.items()
        if isinstance(value, float)
    }
