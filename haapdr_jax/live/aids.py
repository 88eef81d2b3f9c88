"""Satellite fixes and Wi-Fi scans as they arrive, kept until the piece that they belong to."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from haapdr_jax.conventions import FRAME
from haapdr_jax.io.annotations.scans import find_scans
from haapdr_jax.io.annotations.tables import wifi_in_memory
from haapdr_jax.io.gnss.fixes import COLUMNS
from haapdr_jax.io.gnss.table import checked_fixes
from haapdr_jax.io.tables.column_names import renamed
from haapdr_jax.io.tables.in_memory import table_in_memory
from haapdr_jax.live.arrivals import PIECE_ROWS, Arrivals
from haapdr_jax.live.clock import LATE_S, SAME_S
from haapdr_jax.live.on_map import Scan
from haapdr_jax.live.placing import Placement
from haapdr_jax.live.state import State
from haapdr_jax.live.step import Piece
from haapdr_jax.mapping.particle_filter.handover import READINGS, leg_of_scan, pack_readings

# An earlier scan shows which readings a later one only repeats.
_SCANS_KEPT_S = 60.0
_STALE_S = 6.0
_MOST_ROWS = 20_000
_VAGUE_M = 100.0


def fix_rows(gnss: Any) -> NDArray[np.float64]:
    """The argument `gnss` of `push`, as rows of time, latitude, longitude and accuracy or 0."""
    fixes = checked_fixes(renamed(table_in_memory(gnss, "gnss"), COLUMNS), is_whole=False)
    return np.empty((0, 4)) if fixes is None else fixes.select(COLUMNS[:4]).fill_null(0).to_numpy()


def reading_rows(wifi: Any, numbers: dict[str, int]) -> NDArray[np.float64]:
    """The argument `wifi`, as rows of time, age, level and the access point's number or -1."""
    table = wifi_in_memory(wifi).drop_nulls(["bssid", "rssi_dbm"])
    age_s = table["age_s"].fill_null(0) if "age_s" in table else np.zeros(len(table))
    known = [numbers.get(name, -1) for name in table["bssid"]]
    return np.column_stack([table["t_s"], age_s, table["rssi_dbm"], known]).astype(np.float64)


@dataclass
class Aids:
    """Times are on the user's clock. The fields hold only arrays and what JSON can."""

    fixes: NDArray[np.float64] = field(default_factory=lambda: np.empty((0, 4)))
    readings: NDArray[np.float64] = field(default_factory=lambda: np.empty((0, 4)))
    used_s: float = -1e300
    """The time of the latest reading that the filter has had."""

    def add(self, fixes: Any, readings: Any, arrivals: Arrivals, warnings: list[str]) -> None:
        if fixes is not None:
            self.fixes = np.r_[self.fixes, fixes]
        if readings is not None:
            self.readings = np.r_[self.readings, readings]
        kinds = ("Satellite fixes", fixes, LATE_S), ("Wi-Fi scans", readings, _STALE_S + LATE_S)
        for name, rows, late_s in kinds:
            if rows is None or not len(rows) or not arrivals.rows:
                continue
            since_s = rows[:, 0] - arrivals.clock.time_of(arrivals.rows)
            ahead_s = rows[:, 0] - arrivals.clock.latest_s
            if since_s.max() < -late_s or ahead_s.min() > _SCANS_KEPT_S:
                warnings.append(
                    f"{name} came with times far from those of the samples, and cannot be used. "
                    "Give their t_s in seconds on the sensors' clock, as soon as they arrive."
                )

    def fixes_of_piece(
        self, arrivals: Arrivals, placement: Placement, here: complex, warnings: list[str]
    ) -> NDArray[np.float32]:
        """The best fix in each frame of the latest piece. The very first is taken to be `here`."""
        clock, first = arrivals.clock, arrivals.rows - PIECE_ROWS
        t_s = self.fixes[:, 0]
        rows = clock.row_of(t_s) - first
        # Apps begin with the last place that the phone knew, however long ago.
        waits = (rows >= 0) & (t_s > clock.times_s[0] - 1)
        # A vague fix may be a guess from the network, on another continent.
        waits &= (
            (placement.origin_deg is not None)
            | (self.fixes[:, 3] < _VAGUE_M)
            | (rows >= PIECE_ROWS)
        )
        within = np.flatnonzero(waits & (rows < PIECE_ROWS))
        packed = np.full((3, PIECE_ROWS // FRAME), np.nan, np.float32)
        if len(within):
            within = within[np.argsort(self.fixes[within, 3], kind="stable")]
            frames, best = np.unique(rows[within] // FRAME, return_index=True)
            _, latitude, longitude, accuracy_m = self.fixes[within[best]].T
            place = placement.of_fixes(latitude, longitude, here, warnings)
            packed[:, frames] = place.real, place.imag, accuracy_m
        self.fixes = self.fixes[waits]
        return packed

    def scan_of_leg(self, arrivals: Arrivals, leg: int, warnings: list[str]) -> Scan:
        """The readings up to this leg that the filter has not had, unless they are stale."""
        scan, clock = no_scan(), arrivals.clock
        now_s = clock.time_of(arrivals.rows - 1) + SAME_S
        self.readings = self.readings[self.readings[:, 0] > now_s - _SCANS_KEPT_S]
        rows = self.readings[self.readings[:, 0] <= now_s]
        if not (rows[:, 0] > self.used_s).any():
            return scan
        names = "t_s", "age_s", "rssi_dbm", "bssid"
        if (scans := find_scans(pl.DataFrame(rows, names, orient="row"))) is None:
            return scan
        heard_s, number = scans.t_s[scans.scan], scans.bssid.to_numpy().astype(int)
        legs = leg_of_scan(clock.row_of(heard_s) // FRAME)
        due = (legs <= leg) & (scans.reported_s > self.used_s)
        self.used_s = float(scans.reported_s[due].max(initial=self.used_s))
        if due.any() and (rows[:, 3] < 0).all() and now_s - rows[0, 0] > _STALE_S:
            warnings.append(
                "The map knows none of the access points of the last scans. If the walker is in "
                "its building, survey that again."
            )
        due &= (number >= 0) & (heard_s > now_s - _STALE_S - LATE_S)
        readings = number[due], scans.level_db[due]
        pack_readings(0 * legs[due], *readings, scan.access_point[None], scan.level_db[None])
        return scan

    def forget(self) -> None:
        """Rows of another clock would wait for ever."""
        self.fixes, self.readings = self.fixes[-_MOST_ROWS:], self.readings[-_MOST_ROWS:]


def blank_piece(state: State) -> Piece:
    """One without a sample, of the kind that this state takes."""
    samples = np.full((10, PIECE_ROWS), np.nan, np.float32)
    fixes = None if state.earth is None else samples[:3, ::FRAME]
    return Piece(samples, fixes, None if state.on_map is None else no_scan())


def no_scan() -> Scan:
    return Scan(np.zeros(READINGS, np.int32), np.zeros(READINGS, np.float32))
