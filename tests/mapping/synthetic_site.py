"""A simulated building: a ring of corridors on each of two floors, with a ramp between them."""

import json
from dataclasses import replace

import numpy as np
import polars as pl
import shapely

from haapdr_jax.simulate import Ramp, Sensors, Stand, Turn, Walk, Walker, simulate

STOREY_M = 4.0
RING = [Walk(14), Turn(90), Walk(28), Turn(90), Walk(14), Turn(90), Walk(28), Turn(90)]
ROUTE = [Stand(2), *RING, Ramp(14, STOREY_M), *RING[1:-1], Stand(2)]
SOURCES = np.array(
    [(x, y, floor) for x in range(-6, 42, 9) for y in range(-6, 26, 9) for floor in (0, 1)]
)


def walk_the_site(seed):
    """Every walk takes the same route, so all share their compilations."""
    sensors = Sensors(site=1, heading_drift_deg_s=0.05)
    walk = simulate(ROUTE, seed, walker=Walker(), sensors=sensors, storey_m=STOREY_M)
    return replace(walk, recording=replace(walk.recording, wifi=scans_along(walk.truth, seed)))


def scans_along(truth, seed):
    """Log-distance path loss, 12 dB a ceiling and 2 dB of noise, every 2 s."""
    at = truth[5::20]
    place = at.select("x_m", "y_m", pl.col("z_m") / STOREY_M).to_numpy()
    apart = place[:, None] - SOURCES
    apart_m = np.linalg.norm(apart * [1, 1, STOREY_M], axis=2)
    rssi_dbm = -35 - 32 * np.log10(apart_m + 1) - 12 * abs(apart[..., 2])
    rssi_dbm += np.random.default_rng(seed).normal(0, 2, rssi_dbm.shape)
    scan, source = np.nonzero(rssi_dbm > -88)
    return pl.DataFrame(
        {
            "t_s": at["t_s"].gather(scan),
            "bssid": [f"02:00:00:00:aa:{number:02x}" for number in source],
            "rssi_dbm": rssi_dbm[scan, source].round(),
        }
    )


def write_plan(path, truth, offset_m=(0, 0), scale=1):
    """Corridors 3 m wide along the true route, walled in."""
    points = truth.select("x_m", "y_m").to_numpy()
    corridor = shapely.LineString(points).simplify(0.3).buffer(1.5, quad_segs=2)
    outline = corridor.envelope.buffer(2, join_style="mitre")
    shapes = [
        ("outline", outline),
        ("corridor", corridor),
        ("closed", outline - corridor),
        ("wall", corridor.boundary),
        ("ramp", shapely.box(-1.2, 0, 1.2, 14)),
    ]
    features = [
        {
            "type": "Feature",
            "properties": {"type": kind, "floor": floor},
            "geometry": shapely.transform(
                shape, lambda xy: xy * scale + offset_m
            ).__geo_interface__,
        }
        for floor in (0, 1)
        for kind, shape in shapes
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path


def write_walk(folder, walk, offset_m=(0, 0)):
    moved = walk.waypoints.with_columns(pl.col("x_m") + offset_m[0], pl.col("y_m") + offset_m[1])
    replace(walk, waypoints=moved).write(folder)
    walk.recording.wifi.write_csv(folder / "wifi.csv")
    return folder


def write_set(folder, walks, offset_m=(0, 0)):
    """The last walk is the test split."""
    rows = ["id,split,site,plan"]
    for number, walk in enumerate(walks):
        write_walk(folder / f"w{number}", walk, offset_m)
        rows.append(f"w{number},{'test' if walk is walks[-1] else 'train'},ring,plan.geojson")
    write_plan(folder / "plan.geojson", walks[0].truth, offset_m)
    (folder / "index.csv").write_text("\n".join(rows) + "\n")
    return folder


def spliced(walk, *spans_s):
    """The recording and truth of some spans of a walk, joined with no sign of the cuts."""
    recording, tables, start_s = walk.recording, [], 0
    for first_s, last_s in spans_s:
        within = pl.col("t_s").is_between(first_s, last_s, "left")
        moved = pl.col("t_s") - first_s + start_s
        tables.append([t.filter(within).with_columns(moved) for t in (recording.wifi, walk.truth)])
        start_s += last_s - first_s
    rows = np.concatenate([np.arange(50 * first, 50 * last) for first, last in spans_s])
    sensors = {n: getattr(recording, n)[rows] for n in ("acc", "gyr", "mag", "pressure_hpa")}
    wifi, truth = map(pl.concat, zip(*tables, strict=True))
    return replace(recording, t_s=np.arange(len(rows)) / 50, wifi=wifi, **sensors), truth


def true_at(table, truth, column):
    return np.interp(table["t_s"], truth["t_s"], truth[column])


def errors_m(table, truth):
    return np.hypot(*(table[c].to_numpy() - true_at(table, truth, c) for c in ("x_m", "y_m")))
