"""One walk in every app's format, and every real sample."""

import csv
from dataclasses import replace

import numpy as np
import pytest
import writers_plain
import writers_tables
import writers_tagged

import haapdr_jax as hp
from haapdr_jax.simulate import Stand, Turn, Walk, simulate

WRITERS = writers_tables.WRITERS | writers_tagged.WRITERS | writers_plain.WRITERS
REFUSED = {
    "phyphox/ios-xls-custom-columns": "reports at 5 Hz",
    "physics-toolbox/android-semicolon-clock": r"reports at 5\.\d Hz",
    "gnsslogger/v3-0-thinned": r"reports at 0\.0\d+ Hz",
}
COUNTED = {
    "sensor-logger/ios-2021-28-steps": 28,
    "phyphox/ios-loop-168-steps": 168,
    "physics-toolbox/android-linear-114-steps": 114,
}


@pytest.fixture(scope="module")
def walk():
    route = [Stand(2), Walk(12), Turn(90), Walk(9), Turn(-45), Walk(8), Stand(2)]
    recording = simulate(route, seed=4, start_heading_deg=30).recording
    return recording


@pytest.mark.parametrize("app", WRITERS)
def test_the_same_walk_gives_the_same_track(walk, app, tmp_path):
    found = hp.track(WRITERS[app](walk, tmp_path))
    # That logger has no record for air pressure.
    expected = hp.track(replace(walk, pressure_hpa=None) if "competition" in app else walk)
    assert found.summary["steps"] == expected.summary["steps"]
    assert found.summary["north"] == expected.summary["north"]
    ours, theirs = found.table, expected.table
    for axis in ("x_m", "y_m", "z_m"):
        apart_m = np.interp(theirs["t_s"], ours["t_s"], ours[axis]) - theirs[axis].to_numpy()
        assert abs(apart_m).max() < 0.01 * expected.summary["distance_m"]


def test_every_sample_is_tracked_or_refused_for_its_rate(shared):
    with (shared / "formats" / "index.csv").open(encoding="utf-8") as file:
        samples = {row["sample"]: row for row in csv.DictReader(file)}
    assert REFUSED.keys() | COUNTED.keys() <= samples.keys()
    for sample, row in samples.items():
        path = shared / "formats" / sample
        if sample in REFUSED:
            assert float(row["acc_rate_hz"]) < 8
            with pytest.raises(hp.InputError, match=REFUSED[sample]):
                hp.read_recording(path)
            continue
        found = hp.track(path)
        rate_hz = found.summary["rates_hz"]["acc"]
        assert rate_hz == pytest.approx(float(row["acc_rate_hz"]), rel=0.1), sample
        assert np.isfinite(found.table.select("x_m", "y_m", "z_m").to_numpy()).all(), sample
        if row["is_walk"] != "unknown":
            assert (found.summary["steps"] >= 5) == (row["is_walk"] == "yes"), sample


@pytest.mark.parametrize("sample, steps", COUNTED.items())
def test_counted_samples(shared, sample, steps):
    found = hp.track(shared / "formats" / sample).summary["steps"]
    assert abs(found - steps) <= max(2, 0.05 * steps)


def test_a_header_cell_as_long_as_a_file_is_refused(tmp_path):
    (tmp_path / "line.csv").write_text("time,x,y,z," + "accx1lin" * 7000 + "\n1,2,3,4,5\n")
    with pytest.raises(hp.InputError):
        hp.read_recording(tmp_path / "line.csv")
