"""Our figures against the independent scorer's, on real recordings."""

import json
import subprocess
import sys

import numpy as np
import polars as pl
import pytest

from haapdr_jax.cli.main import main
from haapdr_jax.evaluation.scores import score
from haapdr_jax.io.results.files import read_track, write_track
from haapdr_jax.io.sets.discover import find_recordings

POSES = ["hold", "pocket", "swing", "call", "bag", ""]
ACTIVITIES = ["walk", "still", "run", "stairs_up", "stairs_down", "lift_up", "vehicle"]


def assert_agree(ours, shared, corpus, out, only, *flags):
    command = [sys.executable, shared / "score.py", corpus, out, "--only", only, *flags]
    theirs = json.loads(subprocess.check_output(command))
    # The scorer prints two decimals.
    assert {name: ours.get(name) for name in theirs} == pytest.approx(theirs, abs=0.006)
    return theirs


@pytest.mark.parametrize("absolute", [False, True])
def test_the_command_agrees(shared, tmp_path, absolute):
    corpus, only = shared / "corpus/malls", "site1-F1"
    keys = ["split=test", f"only={only}", f"absolute={absolute}", f"out={tmp_path}"]
    assert main(["evaluate", str(corpus), *keys]) == 0
    ours = json.loads((tmp_path / "metrics.json").read_text())
    assert "position_m" in assert_agree(
        ours, shared, corpus, tmp_path, only, *["--absolute"] * absolute
    )


@pytest.mark.parametrize(
    ("name", "only", "absolute", "figure"),
    [
        ("museum", "", False, "within_95_pct"),
        ("campus", "", False, "floor_pct"),
        ("campus", "", True, "height_m"),
        ("advio", "walk0", False, "position_pct"),
        ("mocap", "nexus5", False, "attitude_deg/clean"),
        ("outdoor", "", False, "direction_deg/bag"),
        ("joined", "", False, "activity/level"),
        ("motionsense", "p1", False, "pose/pocket"),
        ("steps", "", False, "steps_pct"),
        ("lengths", "p1", False, "distance_pct"),
        ("rides", "", False, "ride_m_per_min"),
    ],
)
def test_every_figure_agrees(shared, tmp_path, make_track, name, only, absolute, figure):
    """Random tracks need no compilation, and fill columns that a pipeline may leave empty."""
    corpus, rng = shared / "corpus" / name, np.random.default_rng(0)
    sources = find_recordings([corpus], split="test", site=None, only=only or None)
    for source in sources:
        t_s = np.arange(0, float(source.info["duration_s"]) + 1, 0.6)
        drift = rng.normal(0, 0.3, (8, len(t_s))).cumsum(axis=1)
        x_m, y_m, z_m, floor = drift[:4]
        if (source.path / "truth.parquet").exists():
            truth = pl.read_parquet(source.path / "truth.parquet")
            x_m = x_m + np.interp(t_s, truth["t_s"], truth["x_m"])
            y_m = y_m + np.interp(t_s, truth["t_s"], truth["y_m"])
        turning = drift[4:] / 10 + rng.normal(size=(4, 1))
        turning *= rng.choice([-1, 1], len(t_s)) / np.linalg.norm(turning, axis=0)
        starts_s = t_s[::5]
        track = make_track(
            t_s,
            x_m=x_m,
            y_m=y_m,
            z_m=z_m,
            floor=(floor / 3).round(),
            step=1,
            sigma_m=0.1 + 0.25 * np.sqrt(t_s),
            segments={
                "start_s": starts_s,
                "end_s": starts_s + 3,
                "activity": rng.choice(ACTIVITIES, len(starts_s)),
                "pose": rng.choice(POSES, len(starts_s)),
            },
            events={"kind": rng.choice(["door", "gap"], 4)},
            attitude=dict(zip(("t_s", "qw", "qx", "qy", "qz"), (t_s, *turning), strict=True)),
            summary={
                "steps": len(t_s),
                "distance_m": t_s[-1],
                "north": str(rng.choice(["true", "magnetic"])),
            },
        )
        write_track(track, tmp_path / source.name)
    tracks = (read_track(tmp_path / source.name) for source in sources)
    ours = score(sources, tracks, absolute=absolute).metrics
    assert figure in assert_agree(ours, shared, corpus, tmp_path, only, *["--absolute"] * absolute)


@pytest.mark.parametrize(("name", "only"), [("campus", ""), ("advio", "walk0")])
def test_tables_of_another_tool_agree(shared, tmp_path, name, only):
    corpus, rng = shared / "corpus" / name, np.random.default_rng(0)
    sources = find_recordings([corpus], split="test", only=only or None)
    for source in sources:
        truth = pl.read_parquet(source.path / "truth.parquet")
        t_s = np.arange(0, float(source.info["duration_s"]), 0.6)
        table = {"t_s": t_s, "sigma_m": np.sqrt(t_s), "floor": (t_s // 100).astype(int)}
        for axis in ("x_m", "y_m", "z_m"):
            drift_m = rng.normal(0, 0.3, len(t_s)).cumsum()
            table[axis] = np.interp(t_s, truth["t_s"], truth[axis]) + drift_m
        (folder := tmp_path / source.name).mkdir()
        pl.DataFrame(table).write_csv(folder / "track.csv")
        (folder / "summary.json").write_text("{}")
    ours = score(sources, [tmp_path / source.name / "track.csv" for source in sources]).metrics
    assert "within_95_pct" in assert_agree(ours, shared, corpus, tmp_path, only)
