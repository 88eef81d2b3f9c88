"""Which cards each process would claim. A plugin of JAX notes that, where CUDA's would start."""

import json
import os
import subprocess
import sys

import pytest

from haapdr_jax.jobs.workers import Workers
from haapdr_jax.runtime.accelerator import sharing
from haapdr_jax.simulate import demo_route, simulate

PLUGIN = """
import json, os, pathlib, jax
def initialize():
    if jax.config.jax_platforms != "cpu":
        claim = os.environ["CUDA_VISIBLE_DEVICES"], os.environ.get("XLA_CLIENT_MEM_FRACTION")
        pathlib.Path(__file__).with_name(f"{os.getpid()}.json").write_text(json.dumps(claim))
"""
SETTINGS = "CUDA_VISIBLE_DEVICES", "XLA_CLIENT_MEM_FRACTION", "XLA_PYTHON_CLIENT_MEM_FRACTION"


@pytest.fixture
def plugins(tmp_path, monkeypatch):
    (folder := tmp_path / "path/jax_plugins").mkdir(parents=True)
    (folder / "noting.py").write_text(PLUGIN)
    monkeypatch.syspath_prepend(folder.parent)
    kept = {k: v for k, v in os.environ.items() if k not in (*SETTINGS, "JAX_PLATFORMS")}
    monkeypatch.setattr(os, "environ", kept)
    sharing.visible_gpus.cache_clear()
    yield folder
    sharing.visible_gpus.cache_clear()


@pytest.fixture
def new_process(plugins, tmp_path, monkeypatch):
    """Takes a share as another process would. Gives its cards and its fraction, or 0."""
    locks = set()

    def take(cards, processes, **settings):
        monkeypatch.setattr(os, "environ", {"CUDA_VISIBLE_DEVICES": cards} | settings)
        monkeypatch.setattr(sharing, "_held", [])
        sharing.visible_gpus.cache_clear()
        for _ in range(2):
            sharing.take_share(tmp_path, processes)
        locks.update(sharing._held)
        return os.environ[SETTINGS[0]], float(os.environ.get(SETTINGS[1], 0))

    take.locks = locks
    yield take
    for lock in locks:
        os.close(lock)


@pytest.mark.parametrize(
    ("cards", "shares"),
    [
        ("0,1", [("0,1", 0)]),
        ("2,3,5", [("2,5", 0), ("3", 0)]),
        ("GPU-b,GPU-a", [("GPU-a", 0.375), ("GPU-b", 0), ("GPU-a", 0.375)]),
        ("0", [("0", 0.25)] * 3),
        ("-1", [("-1", 0)] * 2),
        ("", [("", 0)] * 2),
    ],
)
def test_processes_get_their_own_cards_or_parts_of_one(new_process, cards, shares):
    assert [new_process(cards, len(shares)) for _ in shares] == shares


def test_a_successor_takes_the_card_of_the_dead_and_a_latecomer_doubles_up(new_process):
    assert new_process("0,1", 2) == ("0", 0)
    [first] = new_process.locks
    assert new_process("0,1", 2) == ("1", 0)
    new_process.locks.remove(first)
    os.close(first)
    assert [new_process("0,1", 2) for _ in range(2)] == [("0", 0), ("0", 0.375)]


def test_the_users_own_settings_hold(new_process):
    assert new_process("0", 2, XLA_CLIENT_MEM_FRACTION="0.1") == ("0", 0.1)
    assert new_process("0", 2, XLA_PYTHON_CLIENT_MEM_FRACTION="0.1") == ("0", 0)
    assert new_process("0,1", 2, JAX_PLATFORMS="cpu") == ("0,1", 0)


def test_the_driver_lists_the_cards_if_the_user_does_not(plugins, monkeypatch):
    monkeypatch.setattr(sharing, "_LISTING", (sys.executable, "-c", "print('GPU-1\\nGPU-2')"))
    assert sharing.visible_gpus() == ("GPU-1", "GPU-2")
    sharing.visible_gpus.cache_clear()
    monkeypatch.setattr(sharing, "_LISTING", (str(plugins / "no driver"),))
    assert sharing.visible_gpus() == ()


def test_a_process_that_reads_and_writes_is_kept_off_the_gpus(monkeypatch):
    monkeypatch.delenv("JAX_PLATFORMS", raising=False)
    workers = Workers(1)
    try:
        assert workers.call(os.getenv, "JAX_PLATFORMS") == "cpu"
    finally:
        workers.close()


@pytest.mark.parametrize(
    ("cards", "keys", "claims", "said"),
    [
        ("0,1", "engine=dask", [["0", None], ["1", None]], "2 Dask workers with the CPU"),
        (
            "3",
            "-m seed=0,1 hydra/launcher=joblib hydra.launcher.n_jobs=2",
            [["3", "0.3750"]] * 2,
            "the CPU",
        ),
    ],
    ids=["dask", "joblib"],
)
def test_workers_divide_the_cards_and_the_command_takes_none(plugins, cards, keys, claims, said):
    simulate(demo_route(), 0).write(plugins.parent / "walk")
    # A user's module may start JAX as soon as it is imported, in the command too.
    (plugins.parent / "eager.py").write_text(
        "import jax, haapdr_jax\njax.devices()\ndef read(p): return haapdr_jax.read_recording(p)"
    )
    call = f"track walk read.reader=eager.read pipeline=plain picture=false report=false {keys}"
    path = os.pathsep.join([str(plugins.parent), *sys.path])
    printed = subprocess.check_output(
        [sys.executable, "-m", "haapdr_jax", *call.split()],
        cwd=plugins.parent,
        env=os.environ | {"CUDA_VISIBLE_DEVICES": cards, "PYTHONPATH": path},
        text=True,
    )
    assert sorted(json.loads(file.read_text()) for file in plugins.glob("*.json")) == claims
    assert f"Computing on {said}" in printed
