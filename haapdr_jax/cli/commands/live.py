"""`haapdr live`: rows of samples on standard input, and positions as JSON lines on its output."""

import io
import json
import math
import signal
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Self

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
        sys.stdin.reconfigure(encoding="utf-8", errors="replace", newline=None)
    tables = ["gnss"] * (options["gnss"] is True) + ["wifi"] * (job.site_map is not None)
    rows, failures = Rows(sys.stdin, "standard input", tables), 0
    if rows.unused:
        print(f"warning: The columns {', '.join(rows.unused)} are not used.", file=sys.stderr)

    def complain(message: str) -> None:
        nonlocal failures
        if (failures := failures + 1) <= _MOST_COMPLAINTS:
            print(f"haapdr: {message}", file=sys.stderr, flush=True)

    try:
        _follow(live, rows.pieces(every_s, complain), complain)
    finally:
        # Also when the reader has gone, for a walk cannot be repeated.
        if call.out is not None and live.position is not None:
            write_track(live.finish(), call.out)
            print(f"The whole track is in {call.out}", file=sys.stderr)
    if failures > _MOST_COMPLAINTS:
        print(f"haapdr: {failures:,} lines or pieces were left out in all.", file=sys.stderr)
    if live.position is None:
        raise InputError("standard input ended before there was a position. Send more samples.")
    return failures


def _follow(live: Live, pieces: Iterable[dict[str, Any]], complain: Callable[[str], None]) -> None:
    events: list[Event] = []
    with _Interruptions() as interruptions:
        try:
            for piece in pieces:
                with interruptions.held():
                    events = _say(live, events + _pushed(live, piece, complain))
        except KeyboardInterrupt:
            print("haapdr: Interrupted, so the walk ends here.", file=sys.stderr)
    if events := events + live.flush():
        _say(live, events)


def _pushed(live: Live, piece: dict[str, Any], complain: Callable[[str], None]) -> list[Event]:
    """A bad fix or scan must not cost the samples beside it, so each is pushed by itself."""
    tables = [{name: piece.pop(name)} for name in ("gnss", "wifi") if name in piece]
    events = []
    for part in (*({"t_s": [], "acc": []} | table for table in tables), piece):
        try:
            events += live.push(**part)
        except InputError as error:
            complain(str(error))
    return events


class _Interruptions:
    """Ctrl-C and SIGTERM end the walk, but never in the middle of a piece."""

    def __enter__(self) -> Self:
        self._busy = self._waiting = False
        self._before = {n: signal.signal(n, self._heard) for n in (signal.SIGINT, signal.SIGTERM)}
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._before.items():
            signal.signal(number, handler)

    def _heard(self, *_: object) -> None:
        self._waiting = True
        if not self._busy:
            raise KeyboardInterrupt

    @contextmanager
    def held(self) -> Iterator[None]:
        self._busy = True
        yield
        self._busy = False
        if self._waiting:
            raise KeyboardInterrupt


def _check_out(out: Path | None) -> None:
    """This must not fail only once the walk is over."""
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
