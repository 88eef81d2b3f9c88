"""One live walk so far: its state, and all that the host keeps around it."""

import re
import warnings
from dataclasses import asdict
from typing import Any

import jax
import numpy as np

from haapdr_jax.conventions import FRAME
from haapdr_jax.errors import InputError
from haapdr_jax.io.dates import UNIX, Calendar, day_of, start_keys
from haapdr_jax.io.recording import Gap, Recording
from haapdr_jax.io.sensors.readings import Readings
from haapdr_jax.live.aids import Aids, no_scan
from haapdr_jax.live.arrivals import Arrivals
from haapdr_jax.live.clock import Clock
from haapdr_jax.live.history import History, with_settled_of
from haapdr_jax.live.on_map import Scan, is_due
from haapdr_jax.live.opening import blank_recording
from haapdr_jax.live.placing import Placement
from haapdr_jax.live.programs import Program
from haapdr_jax.live.results import Event, new_events
from haapdr_jax.live.saving import by_field, state_like
from haapdr_jax.live.state import HOP, LAG, State
from haapdr_jax.live.step import Piece

_FIELDS = {"gyr": "gyr", "mag": "mag", "pressure": "pressure_hpa"}
_HELD = (
    "The compass was far off at the start. The axes of the live positions stay as they were, and "
    "north_deg tells where north is. The finished track is turned to north."
)


class UnusableStartError(InputError):
    """The first seconds cannot be tracked, so nothing that was made of them holds."""


class Progress:
    """It changes in place, as the pieces are taken in."""

    def __init__(self, name: str, state: State, placement: Placement, keeps_history: bool) -> None:
        self.name, self.placement = name, placement
        # The program goes on from the device's arrays, and the host reads them through NumPy.
        self._on_device = self.state = state
        self.arrivals, self._aids = Arrivals(), Aids()
        self.history = History() if keeps_history else None
        self.warnings: dict[str, str] = {}
        self._source: dict[str, Any] = {}
        self._calendar, self.ended = UNIX, False

    @property
    def duration_s(self) -> float:
        clock = self.arrivals.clock
        return clock.latest_s - clock.times_s[0] if clock.edges else 0.0

    def add(self, readings: Readings, fixes: Any, scans: Any) -> None:
        """Keep what has arrived, or raise an InputError and keep nothing."""
        notes: list[str] = []
        self.arrivals.add(readings, notes)
        self._calendar = readings.calendar() if len(readings.acc.t) else self._calendar
        self._aids.add(fixes, scans, self.arrivals, notes)
        self._warn(notes)

    def catch_up(self, program: Program) -> list[Event]:
        """Run all the pieces that are whole, and return what they settle."""
        events = []
        while (settled := self._next_piece(program)) is not None:
            events += settled
        notes: list[str] = []
        self.arrivals.forget(notes)
        self._aids.forget()
        self._warn(notes)
        return events

    def end(self, program: Program) -> list[Event]:
        """Run the last samples, and return all that was not settled yet."""
        arrivals, events = self.arrivals, list[Event]()
        was_ended, self.ended = self.ended, True
        if was_ended or not arrivals.clock.edges:
            return events
        arrivals.clock.notice(arrivals.times["acc"], np.inf)
        while not arrivals.rows or arrivals.rows < arrivals.clock.end_row():
            events += self._next_piece(program) or []
        # Empty pieces bring the last events over the line. They must not move the path.
        last, end = self.state, arrivals.rows
        while arrivals.rows < end + (LAG + 4 * HOP) * FRAME:
            events += self._next_piece(program, keeps_frames=False) or []
        # But a walk too short for the filter's first leg has no other place on the map.
        if not np.isinf(last.present.sigma_m):
            self.state = with_settled_of(last, self.state)
        return events

    def _next_piece(self, program: Program, keeps_frames: bool = True) -> list[Event] | None:
        arrivals, before = self.arrivals, self.state
        notes: list[str] = []
        if (samples := arrivals.next_piece(self.ended, notes)) is None:
            return None
        self._check_opening(notes)
        piece = Piece(samples, self._fixes(notes), self._scan(notes))
        self._on_device = program(self._on_device, piece)
        self.state = after = jax.tree.map(np.asarray, self._on_device)
        if not np.isfinite(after.present[:2]).all():
            raise InputError(
                f"{self.name}: its position is no longer finite. Look for an extreme value in the "
                "pipeline's settings, its weights or its stages, and start a new tracker."
            )
        origin_s, events = arrivals.clock.times_s[0], new_events(before, after, arrivals.clock)
        for start_s, end_s, sensor in arrivals.ended_gaps(samples, notes):
            events.append(Event("gap", start_s - origin_s, end_s - origin_s, sensor=sensor))
        is_placed = after.on_map is not None or self.placement.origin_deg is not None
        if abs(after.axes.revised_rad) > after.axes.limit_rad and not is_placed:
            notes.append(_HELD)
        self._warn(notes)
        if self.history:
            self.history.add(after if keeps_frames else None, events)
        return events

    def _fixes(self, notes: list[str]) -> Any:
        """The very first also tells where true north is."""
        if self.state.earth is None:
            return None
        was_placed, now = self.placement.origin_deg is not None, self.state.present
        fixes = self._aids.fixes_of_piece(
            self.arrivals, self.placement, complex(now.x_m, now.y_m), notes
        )
        if not was_placed and self.placement.origin_deg is not None:
            north_deg = np.float32(self.placement.declination_deg(day_of(self._dated())))
            told = self._on_device.told._replace(declination_deg=north_deg)
            self._on_device = self._on_device._replace(told=told)
        return fixes

    def _scan(self, notes: list[str]) -> Scan | None:
        if self.state.on_map is None:
            return None
        leg = int(self.state.on_map.legs)
        due = is_due(self.state.frames + HOP, leg)
        return self._aids.scan_of_leg(self.arrivals, leg, notes) if due else no_scan()

    def _check_opening(self, notes: list[str]) -> None:
        """Units and rates show only in some seconds of samples."""
        try:
            opening = None if self._source or self.ended else self.arrivals.opening()
        except InputError as error:
            raise UnusableStartError(f"{self.name}: {error} The walk begins anew.") from None
        if opening is not None:
            self._source = {key: opening.source[key] for key in ("rates_hz", "inferred")}
            notes += opening.warnings

    def _warn(self, notes: list[str]) -> None:
        for note in notes:
            if (kind := re.sub(r"[-+.\de]*\d", "", note)) not in self.warnings:
                self.warnings[kind] = f"After {self.duration_s:.0f} s: {note}"
                warnings.warn(f"{self.name}: {note}", stacklevel=4)

    def _dated(self) -> dict[str, Any]:
        origin_s = self.arrivals.clock.times_s[0]
        return {"origin_s": origin_s, **start_keys(origin_s, self._calendar)}

    def recording(self, events: list[Event]) -> Recording:
        """The walk's clock and what was read, without the samples."""
        clock, dated, sensors = self.arrivals.clock, self._dated(), [*self.arrivals.silent_from]
        return blank_recording(
            name=self.name,
            t_s=clock.time_of(np.arange(clock.end_row())) - clock.times_s[0],
            **{_FIELDS[sensor]: np.empty((0, 3)) for sensor in _FIELDS.keys() & sensors},
            gaps=tuple(
                Gap(each.start_s, each.end_s, each.sensor) for each in events if each.sensor
            ),
            origin_s=dated.pop("origin_s"),
            source={"path": None, "format": "live", "sensors": sensors, **self._source, **dated},
            warnings=tuple(self.warnings.values()),
        )

    def contents(self) -> dict[str, Any]:
        """All of it, as arrays and what JSON can hold."""
        kept = self.history.contents() if self.history else ()
        return {
            "state": by_field(self.state),
            "history": [np.frombuffer(part, np.uint8) for part in kept],
            "arrivals": asdict(self.arrivals),
            "aids": asdict(self._aids),
            "placement": asdict(self.placement),
            "warnings": self.warnings,
            "source": self._source,
            "calendar": self._calendar,
            "ended": self.ended,
        }

    def load(self, saved: dict[str, Any]) -> None:
        """Take the `contents` of a walk that had the same arguments."""
        self._on_device = self.state = state_like(self.state, saved["state"])
        self.history = self.history and History(*(part.tobytes() for part in saved["history"]))
        clock = Clock(**saved["arrivals"]["clock"])
        self.arrivals = Arrivals(**saved["arrivals"] | {"clock": clock})
        self._aids, self.placement = Aids(**saved["aids"]), Placement(**saved["placement"])
        self.warnings, self._source = dict(saved["warnings"]), dict(saved["source"])
        self._calendar, self.ended = Calendar(*saved["calendar"]), bool(saved["ended"])
