import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from scipy.spatial.transform import Rotation

import haapdr_jax as hp

OFFSET_UT = np.array([60.0, -75.0, 410.0])
SOFT_IRON = np.array([[1.05, 0.04, 0], [0.04, 0.95, -0.03], [0, -0.03, 1]])


def distorted(recording):
    return replace(recording, mag=recording.mag @ SOFT_IRON + OFFSET_UT)


def write(recording, name):
    columns = {"t_s": recording.t_s}
    for sensor in ("acc", "gyr", "mag"):
        values = getattr(recording, sensor).T
        columns |= {f"{sensor}_{axis}": part for axis, part in zip("xyz", values, strict=True)}
    pl.DataFrame(columns).write_csv(name)
    return name


def summary(folder):
    return json.loads(Path(folder, "summary.json").read_text())


@pytest.fixture(scope="module")
def turns():
    """A phone with a raw magnetometer, turned in all directions."""
    t_s = np.arange(1500) / 50
    attitude = Rotation.from_euler("zxz", t_s[:, None] * [0.5, 1.1, 1.9])
    gyr = 50 * (attitude[:-1].inv() * attitude[1:]).as_rotvec()
    acc, mag = (attitude.inv().apply(vector) for vector in ([0, 0, 9.81], [0, 20, -43]))
    return distorted(hp.Recording("turns", t_s, acc, np.vstack([gyr, gyr[-1:]]), mag))


def test_a_calibration_recording_restores_north_where_it_fits(haapdr, walk, turns):
    raw, good = write(distorted(walk.recording), "raw.csv"), write(walk.recording, "good.csv")
    path = write(turns, "my turns, ${1}.csv")
    ran = haapdr("track", raw, good, f"calibration={path}", "pipeline=plain", "out=out")
    assert ran.status == 0
    assert summary("out/raw")["north"] == "magnetic"
    assert summary("out/raw")["calibration"]["source"].endswith(path)
    np.testing.assert_allclose(summary("out/raw")["calibration"]["offset_ut"], OFFSET_UT, atol=0.1)
    restored, expected = (hp.read_track(f"out/{name}").table for name in ("raw", "good"))
    np.testing.assert_allclose(restored["x_m", "y_m"], expected["x_m", "y_m"], atol=0.05)
    assert "calibration" not in summary("out/good")
    assert "not the Earth's" in " ".join(summary("out/good")["warnings"])


def test_walk_calibrates_what_it_can_and_warns_of_the_rest(haapdr, walk, turns):
    paths = write(distorted(walk.recording), "raw.csv"), write(turns, "turns.csv")
    assert haapdr("track", *paths, "calibration=walk", "pipeline=plain", "out=out").status == 0
    found = summary("out/turns")["calibration"]
    np.testing.assert_allclose(found["offset_ut"], OFFSET_UT, atol=0.1)
    assert "calibration" not in summary("out/raw")
    assert "cannot be calibrated" in " ".join(summary("out/raw")["warnings"])


@pytest.mark.parametrize("command", ["track", "evaluate"])
@pytest.mark.parametrize(("path", "cause"), [("raw.csv", "all three axes"), ("7", "7")])
def test_a_useless_calibration_recording_is_a_wrong_call(haapdr, walk, command, path, cause):
    raw = write(distorted(walk.recording), "raw.csv")
    ran = haapdr(command, raw, f"calibration={path}", "out=out")
    assert ran.status == 2
    assert cause in ran.err
    assert not Path("out").exists()


def test_a_recording_without_readings_is_refused_by_name(turns):
    with pytest.raises(hp.InputError, match="turns: there is no magnetometer"):
        hp.calibrate_magnetometer(replace(turns, mag=None))
    with pytest.raises(hp.InputError, match="fewer than 100 readings"):
        hp.calibrate_magnetometer(replace(turns, mag=turns.mag * np.nan))
