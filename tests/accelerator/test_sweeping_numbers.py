"""A sweep of numbers on an accelerator, for which the CPU stands in."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

import haapdr_jax as hp
from haapdr_jax.cli.main import main
from haapdr_jax.errors import InputError
from haapdr_jax.jobs import sweeping
from haapdr_jax.runtime import devices, engine
from haapdr_jax.runtime.accelerator import sweeps
from haapdr_jax.simulate import Turn, Walk, simulate

PLAIN = hp.load_pipeline("plain")


def test_one_batch_serves_all_the_jobs(request, tmp_path, monkeypatch, capsys):
    for number in range(2):
        simulate([Walk(6), Turn(90), Walk(3 + number)], number).write(tmp_path / f"set/w{number}")
    values = [(k, offset) for k in (0.3, 0.5) for offset in (0, 40)]
    changes = [{"weinberg.k": k, "phone.offset_deg": offset} for k, offset in values]
    expected = [hp.track(tmp_path / "set/w1", hp.load_pipeline("plain", each)) for each in changes]

    request.getfixturevalue("accelerator")
    calls, real = [], sweeps.estimate_widely
    monkeypatch.setattr(sweeps, "estimate_widely", lambda *a, **k: calls.append(1) or real(*a, **k))
    monkeypatch.setattr(engine, "estimate_widely", None)
    swept = "pipeline.weinberg.k=0.3,0.5", "pipeline.phone.offset_deg=0,40"
    keys = "pipeline=plain", "report=false", f"out={tmp_path}/o"
    assert main(["track", str(tmp_path / "set"), *keys, "-m", *swept]) == 0
    assert len(calls) == capsys.readouterr().out.count("Computing on") == 1
    for job, alone in enumerate(expected):
        found = hp.read_track(tmp_path / f"o/{job}/w1").table
        np.testing.assert_allclose(found["x_m", "y_m"], alone.table["x_m", "y_m"], atol=2e-3)


def test_cards_are_named_by_kind(monkeypatch):
    cards = [SimpleNamespace(platform="gpu", device_kind=kind) for kind in ("A100", "A100", "T4")]
    monkeypatch.setattr(devices, "local_devices", lambda: cards)
    assert (devices.described(), devices.described(1)) == ("2 x A100 and T4", "A100")


@pytest.fixture
def sweep(tmp_path, monkeypatch):
    """Five jobs in groups of up to three. A result is the job's number, and who computed it."""
    monkeypatch.setattr(sweeping, "MOST_VALUES", 4)
    jobs = [replace(PLAIN, params=PLAIN.params | {"weinberg": {"k": k}}) for k in range(5)]
    (file := tmp_path / "walk.csv").write_text("one")
    recording = hp.Recording("walk", np.arange(10), np.zeros((10, 3)), source={"path": file})
    sweep, heard = sweeping.NumberSweep(jobs), []

    def together(recordings, group, keys, width, attitude):
        assert (keys, width) == (["weinberg.k"], 3)
        return [[(jobs.index(each), jobs.index(group[0])) for each in group]]

    def run(*numbers):
        return [
            sweep.track([recording], jobs[n], lambda _, n=n: [(n, "alone")], False, heard.append)[0]
            for n in numbers
        ]

    monkeypatch.setattr(sweeps, "track_with_each", together)
    return SimpleNamespace(run=run, file=file, heard=heard)


def test_the_first_job_of_each_group_that_is_not_resumed_tracks_for_it(sweep):
    assert sweep.run(1, 2, 3, 4) == [(1, 1), (2, 1), (3, 3), (4, 3)]
    assert sum(sweep.heard) == 4


def test_a_file_that_changes_between_jobs_is_tracked_again(sweep):
    sweep.run(0)
    sweep.file.write_text("another")
    assert sweep.run(1, 2) == [(1, 1), (2, 1)]


def test_a_job_tracks_alone_if_the_host_or_the_device_lacks_room(sweep, monkeypatch):
    monkeypatch.setattr(sweeping, "MOST_KEPT_BYTES", 100)
    assert sweep.run(0, 1, 2) == [(0, "alone"), (1, 1), (2, 1)]
    monkeypatch.setattr(sweeps, "track_with_each", lambda *_: [InputError("too large")])
    assert sweep.run(3) == [(3, "alone")]
