"""How the engine fills an accelerator. The CPU stands in for one."""

import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

import haapdr_jax as hp
from haapdr_jax.errors import InputError
from haapdr_jax.io.recording import Recording
from haapdr_jax.runtime.accelerator.batches import compute, run_in_batches
from haapdr_jax.runtime.accelerator.planning import Ladder, plan_batches
from haapdr_jax.runtime.executables import Call
from haapdr_jax.runtime.planning import padded_length
from haapdr_jax.simulate import Turn, Walk, simulate

LADDER = Ladder(padded_length)
KINDS = st.lists(st.tuples(st.integers(50, 500_000), st.integers(1, 300)), min_size=1, max_size=5)


def planned(lengths, most_samples=2**40, compiled=(), devices=1):
    def fitting(lanes, samples):
        return min(lanes, 1 << (most_samples // samples).bit_length() >> 1)

    places = range(len(lengths))
    return plan_batches(lengths, places, LADDER, fitting, lambda *s: s in compiled, devices)


@given(KINDS, st.integers(100_000, 10_000_000), st.integers(1, 4))
def test_every_recording_is_in_one_batch_that_fits_or_is_too_large(kinds, most, devices):
    lengths = [length + step for length, count in kinds for step in range(count)]
    batches, too_large = planned(lengths, most, devices=devices)
    placed = [place for batch in batches for place in batch.members]
    assert sorted(placed + too_large) == list(range(len(lengths)))
    assert all(padded_length(lengths[place]) > most for place in too_large)
    for members, lanes, samples in batches:
        assert len(members) <= lanes and lanes * samples <= most
        assert max(lengths[place] for place in members) <= samples


@pytest.mark.parametrize(
    ("lengths", "keys", "shapes"),
    [
        ([9000] * 195, {}, [(256, 10240)]),
        ([30_000] * 256, {}, [(256, 40960)]),
        ([9000] * 195, {"devices": 2}, [(128, 10240)] * 2),
        ([9000] * 40, {"compiled": [(128, 20480)]}, [(128, 20480)]),
        ([1_800_000] + [9000] * 20, {}, [(1, 2621440), (32, 10240)]),
    ],
)
def test_a_job_takes_few_batches_and_few_new_shapes(lengths, keys, shapes):
    assert [batch[1:] for batch in planned(lengths, **keys)[0]] == shapes


def doubled(values):
    return {"twice": 2 * values}


def doubled_lengths(lengths, holds=np.inf, failure="RESOURCE_EXHAUSTED: Out of memory"):
    """A program of 8 bytes a sample, on a device that fails beyond the samples that it `holds`."""
    recordings = [Recording(f"r{n}", np.arange(n) / 50, np.zeros((n, 3))) for n in lengths]
    tried, heard = [], []

    def run(batch, device):
        tried.append(batch.lanes)
        if batch.lanes * batch.samples > holds:
            raise jax.errors.JaxRuntimeError(failure)
        values = np.zeros(batch[1:], np.float32)
        values[: len(batch.members), 0] = [lengths[place] for place in batch.members]
        return list(compute(Call(doubled, (values,)), device)["twice"][: len(batch.members), 0])

    def call_of(*shape):
        return Call(doubled, (jax.ShapeDtypeStruct(shape, np.float32),))

    found = run_in_batches(recordings, LADDER, call_of, run, jax.devices()[:1], heard.append)
    assert sum(heard) == len(lengths)
    return found, tried


@pytest.mark.parametrize(("free_lanes", "lanes"), [(1000, [64]), (45, [32, 32]), (33, [16] * 4)])
def test_the_compilers_analysis_sizes_a_batch_and_leaves_a_margin(accelerator, free_lanes, lanes):
    accelerator.free = free_lanes * 1280 * 8
    assert doubled_lengths(range(100, 164)) == (list(range(200, 328, 2)), lanes)


def test_a_batch_that_runs_out_of_memory_is_halved_and_later_ones_start_smaller(accelerator):
    found, tried = doubled_lengths(range(100, 228), holds=8 * 1280)
    assert found == list(range(200, 456, 2))
    assert sorted(set(tried)) == [8, 16, 32, 64, 128] and tried.count(8) == 16
    assert set(doubled_lengths(range(100, 228), holds=8 * 1280)[1]) == {8}


@pytest.mark.parametrize(("free", "holds"), [(8 * 2560, np.inf), (80e9, 2560)])
def test_a_recording_that_does_not_fit_alone_fails_alone(accelerator, free, holds):
    accelerator.free = free
    short, long, other = doubled_lengths([100, 9000, 200], holds)[0]
    assert (short, other) == (200, 400)
    assert isinstance(long, InputError)
    assert all(words in str(long) for words in ("r9000", "3.0 minutes", "JAX_PLATFORMS=cpu"))


def test_another_error_is_not_taken_for_a_lack_of_memory(accelerator):
    with pytest.raises(jax.errors.JaxRuntimeError, match="INTERNAL"):
        doubled_lengths([100], holds=0, failure="INTERNAL: the card fell off the bus")


def test_the_tracks_are_those_of_the_cpu(request):
    walks = [simulate([Walk(4 + 3 * n), Turn(90), Walk(3)], seed=n).recording for n in range(3)]
    walks[1] = hp.tell(walks[1], loop=True)
    expected = hp.track(walks, "plain")
    request.getfixturevalue("accelerator")
    for found, alone in zip(hp.track(walks, "plain"), expected, strict=True):
        assert_frame_equal(found.table, alone.table, abs_tol=2e-3)
        assert found.summary["steps"] == alone.summary["steps"] > 5
