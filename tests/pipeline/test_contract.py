"""What every pipeline, and so every stage, promises."""

from dataclasses import asdict, replace
from functools import partial

import jax
import numpy as np
import pytest

import haapdr_jax as hp
from haapdr_jax.evaluation import contract
from haapdr_jax.pipeline.catalogue import shipped_records
from haapdr_jax.pipeline.loading import pipeline_names
from haapdr_jax.runtime.packing import pack
from haapdr_jax.runtime.program import estimate_batch
from haapdr_jax.simulate import Straight, simulate

# Each costs a compilation, so stages that no other pipeline has ride in one that has room.
# `pca` needs the poses that `modes` finds, and falls back on `pose_offset` for some of them.
OF_DEFAULT_V1 = dict.fromkeys(("recogniser", "steps", "length", "direction"), "network")
MIXED = {
    "modes pca": ("modes", {"direction": "pca", "heading": "complementary"}),
    "convlstm": ("convlstm", {"direction": "pose_offset"}),
    "default_v1": ("plain", OF_DEFAULT_V1 | {"heading": "solver", "position": "solver"}),
}
PIPELINES = {name: hp.load_pipeline(name) for name in pipeline_names()} | {
    name: hp.load_pipeline(base, {f"stages.{kind}": choice for kind, choice in stages.items()})
    for name, (base, stages) in MIXED.items()
}


@pytest.fixture(scope="module", params=PIPELINES)
def pipeline(request):
    return PIPELINES[request.param]


@pytest.fixture(scope="module")
def recording():
    return simulate([Straight(9)], seed=3).recording


def test_the_contract_covers_every_implementation():
    used = {pair for pipeline in PIPELINES.values() for pair in asdict(pipeline.stages).items()}
    assert used == {(record.kind, record.name) for record in shipped_records()}


# A warning would mean that the batches had fallen back on the very `vmap` that they must equal.
@pytest.mark.filterwarnings("error:The tuning")
def test_the_contract_holds(pipeline):
    hp.stages.check_contract(pipeline)
    assert np.any(contract.gradients_are_finite(pipeline).gyr)
    jitted = contract._jit(contract._each)
    compiled = jitted._cache_size()
    contract._vmapped(replace(pipeline, params=jax.tree.map(lambda v: v * 1.01, pipeline.params)))
    assert jitted._cache_size() == compiled > 0


def test_the_program_of_an_accelerator_lowers_for_cuda(recording, monkeypatch):
    # The contract lowers each pipeline under `vmap`. The loop around that is the same for all.
    pipeline = PIPELINES["plain"]
    monkeypatch.setenv("HAAPDR_CPU_TUNING", "0")
    batch = jax.jit(partial(estimate_batch, stages=pipeline.stages, block=16, attitude=True))
    given = pipeline.params, pack([recording], 32, 1280), None, np.int32(1)
    assert jax.export.export(batch, platforms=["cuda"])(*given).platforms == ("cuda",)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_with_64_bits_enabled_the_result_has_the_signals_type(pipeline, recording, dtype):
    signals = jax.tree.map(lambda a: a.astype(dtype), hp.to_signals(hp.tell(recording, loop=True)))
    with jax.enable_x64(True):
        found = jax.eval_shape(hp.estimate, pipeline.params, signals, pipeline.stages)
    assert {a.dtype for a in jax.tree.leaves(found) if a.dtype.kind == "f"} == {np.dtype(dtype)}
