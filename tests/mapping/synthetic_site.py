"""A simulated building: a ring of corridors on each of two floors, with a ramp between them."""

import json
from dataclasses import replace

import numpy as np
import polars as pl
import shapely
from scipy.signal import lfilter

from haapdr_jax.io.geodesy import to_degrees
from haapdr_jax.simulate import Ramp, Sensors, Stand, Turn, Walk, Walker, simulate

STOREY_M = 4.0
ORIGIN = (49.46, 11.11)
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


def walk_from_the_street(seed=7, compass_deg=0.0, street_m=45):
    """In at the south-west corner, along two corridors and out, then back in for a third.

    The site's y is `compass_deg` from magnetic north. Also gives a function that tells which times
    are indoors.
    """
    out_and_back = [Walk(30), Turn(90), Walk(14), Turn(90), Walk(30)]
    route = [Stand(2), Walk(street_m), *RING[:3], *out_and_back, Walk(24), Stand(2)]
    sensors = Sensors(heading_drift_deg_s=0.05)
    walk = simulate(route, seed, walker=Walker(), sensors=sensors, start_heading_deg=compass_deg)
    place = walk.truth["x_m"].to_numpy() + 1j * walk.truth["y_m"].to_numpy()
    place *= np.exp(1j * np.radians(compass_deg))
    truth = walk.truth.with_columns(x_m=place.real, y_m=place.imag - street_m)

    def indoors(t_s):
        x_m, y_m = (np.interp(t_s, truth["t_s"], truth[axis]) for axis in ("x_m", "y_m"))
        return (abs(x_m - 14) < 17) & (abs(y_m - 7) < 10)

    own = scans_along(truth, seed)
    street = own.filter(~indoors(own["t_s"].to_numpy())).select("t_s").unique()
    others = pl.DataFrame({"bssid": [f"street{n}" for n in range(200)], "rssi_dbm": -70.0})
    wifi = pl.concat([own, street.join(others, how="cross")]).sort("t_s", "bssid")
    return replace(walk, recording=replace(walk.recording, wifi=wifi), truth=truth), indoors


def in_degrees(x_m, y_m, azimuth_deg):
    place = (np.asarray(x_m) + 1j * np.asarray(y_m)) * np.exp(-1j * np.radians(azimuth_deg))
    return to_degrees(place.real, place.imag, ORIGIN)


def fixes_along(truth, azimuth_deg, indoors=None, seed=0):
    """One a second, with errors that last 20 s. Indoors they are 15 m off, and claim 10 m."""
    at = truth[::10]
    inside = np.ones(len(at), bool) if indoors is None else indoors(at["t_s"].to_numpy())
    noise = np.random.default_rng(seed).normal(size=(2, len(at) + 100))
    error_m = lfilter([0.31], [1, -0.95], noise)[:, 100:] * np.where(inside, 12, 2.4)
    latitude, longitude = in_degrees(at["x_m"] + error_m[0], at["y_m"] + error_m[1], azimuth_deg)
    unknown = dict.fromkeys(("altitude_m", "speed_m_s", "course_deg"), pl.lit(None, float))
    accuracy_m = np.where(inside, 10.0, 4.0)
    return at.select(
        "t_s", latitude=latitude, longitude=longitude, accuracy_m=accuracy_m, **unknown
    )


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


def warnings_of(track):
    return " ".join(track.summary["warnings"])


def true_at(table, truth, column):
    return np.interp(table["t_s"], truth["t_s"], truth[column])


def errors_m(table, truth):
    return np.hypot(*(table[c].to_numpy() - true_at(table, truth, c) for c in ("x_m", "y_m")))
