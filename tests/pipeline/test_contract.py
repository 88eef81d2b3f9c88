"""What every pipeline, and so every stage, promises."""

import os
from dataclasses import asdict, replace

import jax
import numpy as np
import pytest
from loops import loop_trips

import haapdr_jax as hp
from haapdr_jax.conventions import FRAME
from haapdr_jax.evaluation import contract
from haapdr_jax.kernels.forms import traced_as
from haapdr_jax.pipeline.catalogue import shipped_records
from haapdr_jax.pipeline.loading import pipeline_names
from haapdr_jax.runtime.packing import unpack
from haapdr_jax.simulate import Straight, simulate

# Each costs a compilation, so stages that no other pipeline has ride in one that has room.
# `pca` needs the poses that `modes` finds, and falls back on `pose_offset` for some of them.
OF_DEFAULT_V1 = dict.fromkeys(("recogniser", "steps", "length", "direction"), "network")
MIXED = {
    "modes pca": (
        "modes",
        {"recogniser": "modes_published", "direction": "pca", "heading": "complementary"},
    ),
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


@pytest.fixture
def unoptimised():
    """The contract's eager run compiles up to a thousand small programs, and runs each once."""
    jax.config.update("jax_disable_most_optimizations", True)
    yield
    jax.config.update("jax_disable_most_optimizations", False)


def test_the_contract_covers_every_implementation():
    used = {pair for pipeline in PIPELINES.values() for pair in asdict(pipeline.stages).items()}
    assert used == {(record.kind, record.name) for record in shipped_records()}


# A warning would mean that the batches had fallen back on the very `vmap` that they must equal.
@pytest.mark.filterwarnings("error:The tuning")
@pytest.mark.usefixtures("unoptimised")
def test_the_contract_holds(pipeline):
    hp.stages.check_contract(pipeline)
    assert np.any(contract.gradients_are_finite(pipeline).gyr)
    jitted = contract._jit(contract._each)
    compiled = jitted._cache_size()
    contract._vmapped(replace(pipeline, params=jax.tree.map(lambda v: v * 1.01, pipeline.params)))
    assert jitted._cache_size() == compiled > 0


def test_the_accelerators_form_has_no_loop_over_time_and_gives_the_same(pipeline):
    # The contract's shapes and functions, whose traces serve again. Its second lane has padding.
    packed = contract._packed()
    packed[:, 0, 300:360] = packed[3:9, 1, 200:240] = np.nan
    each, given = contract._jit(contract._each), (pipeline.params, unpack(packed), pipeline.stages)
    with traced_as("parallel"):
        # Unlike an export, this puts the thread kernels through Pallas's lowering for Triton.
        on_cuda = each.trace(*given).lower(lowering_platforms=("cuda",))
    assert max(loop_trips(on_cuda)) < packed.shape[2] / FRAME / 2
    # The dearest is compared on real walks instead, in test_parallel_form.py, if there are any.
    if pipeline is PIPELINES["default"] and os.environ.get("HAAPDR_SHARED"):
        return
    expected = each(*given)
    with traced_as("parallel"):
        found = each(*given)
    assert expected.step.sum() > 30
    contract._compare(found, expected, "The accelerator's form changes {}.")


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_with_64_bits_enabled_the_result_has_the_signals_type(pipeline, recording, dtype):
    signals = jax.tree.map(lambda a: a.astype(dtype), hp.to_signals(hp.tell(recording, loop=True)))
    with jax.enable_x64(True):
        found = jax.eval_shape(hp.estimate, pipeline.params, signals, pipeline.stages)
    assert {a.dtype for a in jax.tree.leaves(found) if a.dtype.kind == "f"} == {np.dtype(dtype)}
