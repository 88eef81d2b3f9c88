import gc
import os
import time
from pathlib import Path
from types import SimpleNamespace

import jax
import pytest
from hypothesis import settings

from haapdr_jax.cli.main import main
from haapdr_jax.kernels.forms import traced_as
from haapdr_jax.runtime import cpu, devices, executables
from haapdr_jax.runtime.accelerator import batches
from haapdr_jax.runtime.cpu.options import has_quick_emitters
from haapdr_jax.runtime.memory import spare_mappings

# Compiling is most of the tests' time. The engine's programs set this option themselves.
if has_quick_emitters():
    flags = os.environ.get("XLA_FLAGS", "")
    os.environ["XLA_FLAGS"] = f"{flags} --xla_cpu_use_fusion_emitters=false".strip()

# As the command does. Tracing makes millions of objects, and they stay in JAX's caches.
gc.set_threshold(100_000)

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")

# Before any test module computes, and so that they all share compiled programs.
cpu.start(keep_programs=True)


@pytest.fixture(scope="session", autouse=True)
def one_form():
    """Tracing the accelerator's form too takes twice as long. Its own tests ask for it."""
    with traced_as("sequential"):
        yield


@pytest.fixture(autouse=True)
def room_for_programs():
    """XLA crashes once Linux lets it map no more, and one process may run all the tests."""
    began_s = time.monotonic()
    yield
    # Only a slow test can have compiled much, and counting the mappings takes time too.
    if time.monotonic() - began_s > 1 and spare_mappings() < 20_000:
        executables._programs.clear()
        jax.clear_caches()
        gc.collect()


@pytest.fixture(params=["sequential", "parallel"])
def form(request):
    """Runs a test in the CPU's form of every scan, and again in the accelerator's."""
    with traced_as(request.param):
        yield


@pytest.fixture
def accelerator(monkeypatch):
    """Has the engine take the CPU for an accelerator, with so many bytes `free`."""
    card = SimpleNamespace(free=80e9)
    monkeypatch.setattr(devices, "on_accelerator", lambda: True)
    monkeypatch.setattr(devices, "free_bytes", lambda device: int(card.free))
    monkeypatch.setattr(batches, "_most_lanes", {})
    # The program that was compiled to size a batch must be the one that runs it.
    card.compiled = cpu.compiled
    monkeypatch.setattr(cpu, "compiled", None)
    return card


@pytest.fixture
def haapdr(capsys, monkeypatch, tmp_path):
    """Run a command line in this process, from an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        assert "Traceback" not in out + err
        return SimpleNamespace(status=status, out=out, err=err)

    return run


@pytest.fixture(scope="session")
def shared():
    """The folder with the real recordings, the app exports and the independent scorer."""
    if not os.environ.get("HAAPDR_SHARED"):
        pytest.skip("needs real recordings: set HAAPDR_SHARED to the folder that holds corpus/")
    return Path(os.environ["HAAPDR_SHARED"]).resolve()
