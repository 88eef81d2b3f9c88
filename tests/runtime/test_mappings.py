"""Linux limits how many regions of memory a process may map, and each kernel takes some."""

import mmap
import sys

import jax
import numpy as np
import pytest

from haapdr_jax.runtime import executables, memory


def times(values, factor):
    return {"y": values * factor}


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux has this limit")
def test_mappings_are_counted():
    regions = [mmap.mmap(-1, 1) for _ in range(2000)]
    before = memory.spare_mappings()
    for region in regions:
        region.close()
    assert memory.spare_mappings() - before == pytest.approx(2000, abs=500)


def test_the_program_that_was_used_least_lately_makes_room(monkeypatch):
    programs, made, compiled = {}, [], executables.cpu.compiled
    monkeypatch.setattr(executables, "_programs", programs)
    monkeypatch.setattr(executables, "spare_mappings", lambda: 1e6 * (2 - len(programs)))
    monkeypatch.setattr(executables.cpu, "compiled", lambda *a: made.append(factor) or compiled(*a))
    for factor in (2, 3, 2, 4, 2, 3):
        found = executables.run(times, jax.devices()[0], (np.ones(1, np.float32),), factor)
        assert found["y"].tolist() == [factor]
    assert made == [2, 3, 4, 3]
