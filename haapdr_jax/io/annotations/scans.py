"""A recording's Wi-Fi readings, grouped into scans."""

from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from haapdr_jax.conventions import FAINTEST_DBM
from haapdr_jax.errors import InputError
from haapdr_jax.io.annotations.tables import read_wifi
from haapdr_jax.io.recording import Recording

# Readings closer than the first belong to one scan, which lasts no longer than the second.
_PAUSE_S, _LONGEST_S = 0.3, 3.0
# If every scan is further than this from the recording, they have different clocks.
_ASIDE_S = 60.0


class Scans(NamedTuple):
    t_s: NDArray[np.float64]
    """When each scan's signals were heard: [scan]."""
    scan: NDArray[np.intp]
    bssid: pl.Series
    level_db: NDArray[np.float32]
    reported_s: NDArray[np.float64]
    """These four are [reading]."""


def wifi_of(recording: Recording) -> pl.DataFrame | None:
    """The recording's own table, or else the one beside its sensors. Only maps need it."""
    wifi, path = recording.wifi, recording.source.get("path")
    if wifi is None and path:
        wifi = read_wifi(path, recording.origin_s)
    if wifi is None or wifi.is_empty():
        return wifi
    t_s = wifi["t_s"].to_numpy()
    if not ((t_s > -_ASIDE_S) & (t_s < recording.duration_s + _ASIDE_S)).any():
        first_s, last_s = recording.origin_s + np.array([t_s.min(), t_s.max()])
        raise InputError(
            f"{path or recording.name}: its Wi-Fi scans run from {first_s:.0f} to {last_s:.0f} s, "
            f"but its sensors from {recording.origin_s:.0f} to "
            f"{recording.origin_s + recording.duration_s:.0f} s. Give the scans' t_s in seconds "
            "on the sensors' clock."
        )
    return wifi.with_columns(pl.col("bssid").cast(pl.String).str.to_lowercase())


def find_scans(wifi: pl.DataFrame | None) -> Scans | None:
    """The fresh readings. Phones repeat old ones from where the walker was before."""
    if wifi is None:
        return None
    wifi = wifi.drop_nulls(["bssid", "rssi_dbm"]).filter(pl.col("rssi_dbm") < 0).sort("t_s")
    if wifi.is_empty():
        return None
    t_s = wifi["t_s"].to_numpy()
    age_s = wifi["age_s"].fill_null(0).to_numpy() if "age_s" in wifi else np.zeros_like(t_s)
    bursts = np.diff(t_s, prepend=-np.inf) > _PAUSE_S
    part = (t_s - t_s[bursts][np.cumsum(bursts) - 1]) // _LONGEST_S
    opens = bursts | (np.diff(part, prepend=0) > 0)
    scan = np.cumsum(opens) - 1
    newest_s = np.minimum.reduceat(age_s, np.flatnonzero(opens))
    since_s = np.diff(t_s[opens], prepend=-np.inf)
    fresh = age_s <= np.minimum(since_s + 0.1, newest_s + _LONGEST_S)[scan]
    scan = np.unique(scan[fresh], return_inverse=True)[1]
    level_db = (wifi["rssi_dbm"].to_numpy()[fresh] - FAINTEST_DBM).clip(1).astype(np.float32)
    heard_s = np.bincount(scan, (t_s - age_s)[fresh]) / np.bincount(scan)
    return Scans(heard_s, scan, wifi["bssid"].filter(fresh), level_db, t_s[fresh])
