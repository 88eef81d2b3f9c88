"""A job that stops leaves whole results, and the same command does what is missing or outdated."""

import errno
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import haapdr_jax as hp
from haapdr_jax.io.sets import chunks
from haapdr_jax.io.sets.file_states import input_files
from haapdr_jax.jobs import order
from haapdr_jax.mapping import tracking
from haapdr_jax.models.weights import shipped
from haapdr_jax.runtime import engine

OLD_MAP = Path(__file__).parents[1] / "mapping" / "format_1"


@pytest.fixture
def tracked(run, monkeypatch):
    """Run the command, and give the names of the recordings that it read."""
    names, real = [], chunks.read_recording
    monkeypatch.setattr(
        chunks, "read_recording", lambda *a, **k: names.append(a[1]) or real(*a, **k)
    )

    def command(*keys):
        names.clear()
        assert run(*keys).status == 0
        return "".join(sorted(names))

    return command


def test_a_second_run_keeps_everything_and_can_be_scored(run, tracked, files_of):
    assert tracked() == "abcd"
    before = files_of("o")
    assert tracked("progress=true", "seed=5") == ""
    assert files_of("o") == before
    kept, fresh = run(name="evaluate"), run(name="evaluate", out="fresh")
    assert "4 kept" in kept.out
    assert "kept" not in fresh.out
    assert files_of("o") == files_of("fresh")
    assert tracked("resume=false") == "abcd"


def test_a_changed_input_is_done_again(tracked):
    tracked()
    Path("set/a/known.csv").write_text("t_s,x_m,y_m\n0,100,200\n")
    shutil.copy("set/d/sensors.parquet", "set/b")
    Path("set/c/truth.parquet").write_text("track does not read it")
    assert tracked() == "ab"
    # The same size and time, as `cp -p` or `rsync -t` may leave.
    before = Path("set/a/known.csv").stat()
    Path("set/a/known.csv").write_text("t_s,x_m,y_m\n0,300,200\n")
    os.utime("set/a/known.csv", ns=(before.st_atime_ns, before.st_mtime_ns))
    assert tracked() == "a"
    assert hp.read_track("o/a").table["x_m"][0] == 300
    Path("set/a/known.csv").unlink()
    assert tracked() == "a"


def test_a_dangling_link_hides_no_change(tracked):
    Path("set/b/video.bin").symlink_to("nowhere")
    assert [tracked(), tracked()] == ["abcd", ""]
    shutil.copy("set/d/sensors.parquet", "set/b")
    assert tracked() == "b"


def test_a_sweep_reads_again_what_changes_between_its_jobs(run):
    remembering, [source] = chunks.RememberingReader(), hp.find_recordings("set/b")
    before = remembering(source)
    assert remembering(source) is before
    shutil.copy("set/d/sensors.parquet", "set/b")
    np.testing.assert_array_equal(remembering(source).acc, hp.read_recording("set/d").acc)


def test_a_table_given_by_itself_brings_those_beside_it(tmp_path):
    for name in ("sensors.csv", "known.csv", "wifi.csv", "truth.csv", "other.csv"):
        (tmp_path / name).touch()
    names = {file[0] for file in input_files(tmp_path / "sensors.csv", wifi=True)}
    assert names - {""} == {"sensors.csv", "known.csv", "wifi.csv"}


@pytest.mark.parametrize(
    "key", ["pipeline.weinberg.k=0.3", "export=tum", "read.acc_unit=m/s2", "start.z_m=1"]
)
def test_a_changed_config_is_done_again(tracked, key):
    assert [tracked(), tracked(key), tracked(key), tracked()] == ["abcd", "abcd", "", "abcd"]


def test_so_is_a_changed_release_map_or_calibration(tracked, monkeypatch):
    # The stamps are under test, and need no particles and no ellipsoid.
    monkeypatch.setattr(tracking, "track_on_map", lambda r, pipeline, **_: hp.track(r, pipeline))
    monkeypatch.setattr("haapdr_jax.cli.job.load_calibrator", lambda *_: None)
    keys = f"map={shutil.copytree(OLD_MAP, 'map')}", "calibration=turns.csv"
    Path("turns.csv").write_text("one")
    assert [tracked(*keys), tracked(*keys)] == ["abcd", ""]
    Path("set/b/wifi.csv").write_text("t_s,bssid,rssi_dbm\n")
    assert tracked(*keys) == "b"
    for file in ("map/map.json", "turns.csv"):
        Path(file).write_bytes(Path(file).read_bytes() + b"\n")
        assert tracked(*keys) == "abcd"
    assert tracked(*keys, "seed=1") == "abcd"
    monkeypatch.setattr(order, "version", lambda _: "99")
    assert tracked(*keys, "seed=1") == "abcd"


def test_one_changed_weight_changes_the_digest(tmp_path):
    def digest(weights):
        file = tmp_path / "motion.npz"
        file.write_bytes(shipped("motion")._replace(weights=weights).to_bytes())
        return order.Order(hp.load_pipeline("default_v1", {"models.motion": str(file)})).digest()

    weights = {key: np.array(value) for key, value in shipped("motion").weights.items()}
    before = digest(weights)
    assert digest(weights) == before
    largest = max(weights.values(), key=np.size)
    largest.flat[largest.size // 2] += 1
    assert digest(weights) != before


def test_damaged_and_unstamped_results_are_done_again(tracked, files_of):
    tracked()
    before = files_of("o")
    Path("o/a/.stamp").unlink()
    Path("o/b/events.csv").unlink()
    Path("o/c/track.csv").write_bytes(bytes(len(before["c/track.csv"])))
    assert tracked() == "abc"
    assert files_of("o") == before


def test_a_full_disk_stops_the_job_at_once(run, tracked, files_of, statuses, monkeypatch):
    real, room = os.write, iter(range(7))

    def filling(file, content):
        if next(room, None) is None:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        return real(file, content)

    with monkeypatch.context() as patch:
        patch.setattr(os, "write", filling)
        result = run()
    assert result.status == 1
    assert "Free some space" in result.err
    assert len(result.err.splitlines()) == 1
    assert {path.name for path in Path("o").iterdir()} == {"a", "config.yaml", "summary.csv"}
    assert statuses() == {"a": "ok", "b": "failed", "c": "failed", "d": "failed"}
    assert tracked() == "bcd"
    run(out="fresh")
    assert files_of("o") == files_of("fresh")


@pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL")
def test_a_kill_in_mid_write_leaves_whole_results(run, tracked, files_of):
    run("pipeline.weinberg.k=0.3")
    run(out="fresh")
    old, new = files_of("o"), files_of("fresh")
    program = """if True:
        import os, sys
        from haapdr_jax.cli.main import main
        real, room = os.write, iter(range(12))
        os.write = lambda *a: real(*a) if next(room, None) is not None else os.kill(os.getpid(), 9)
        main(["track", "set", "pipeline=plain", "out=o"])"""
    assert subprocess.run([sys.executable, "-c", program]).returncode == -signal.SIGKILL
    left = files_of("o")
    assert any(name.endswith(".partial/track.csv") for name in left)
    for name in (name for name in new if "/" in name):
        assert left[name] == (new if name[0] in "ab" else old)[name]
    assert ".haapdr-lock" in left and "summary.csv" not in left
    assert tracked() == "cd"
    assert files_of("o") == new


def test_a_new_result_leaves_links_and_the_users_files(run, tmp_path):
    run()
    Path("o/a/notes.txt").write_text("mine")
    Path("o/b").rename("elsewhere")
    Path("o/b").symlink_to(tmp_path / "elsewhere")
    assert run("export=tum").status == 0
    assert Path("o/a/notes.txt").read_text() == "mine"
    assert Path("o/a/track.tum").exists()
    assert Path("elsewhere/track.tum").exists()


def test_an_interrupted_run_names_its_folder(run, monkeypatch):
    def interrupted(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr(engine, "track_recordings", interrupted)
    result = run(out=None)
    (folder,) = Path("results").iterdir()
    assert result.status == 130
    assert f"out={folder}" in result.err
