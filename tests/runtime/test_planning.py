from hypothesis import given, settings
from hypothesis import strategies as st

from haapdr_jax.runtime.devices import CPU_ROOM as CPU
from haapdr_jax.runtime.planning import plan_batches

TEN_SECONDS, TWO_HOURS = 500, 360_000


def padding(lengths, repeats=None):
    batches = plan_batches(lengths, CPU, repeats)
    computed = (-(-len(each.members) // each.block) * each.block * each.samples for each in batches)
    return 1 - sum(lengths) / sum(computed)


KINDS = st.lists(st.tuples(st.integers(50, 500_000), st.integers(1, 300)), min_size=1, max_size=5)
REPEATS = st.sampled_from([None, 1, 32])


@settings(max_examples=100)
@given(KINDS, REPEATS)
def test_every_recording_is_in_one_batch_that_fits_it_and_the_device(kinds, repeats):
    lengths = [length + step for length, count in kinds for step in range(count)]
    batches = plan_batches(lengths, CPU, repeats)
    assert sorted(p for batch in batches for p in batch.members) == list(range(len(lengths)))
    for members, lanes, samples, block in batches:
        assert len(members) <= lanes and lanes % block == 0
        assert max(lengths[place] for place in members) <= samples
        assert block == 1 or block * samples <= CPU.most


@settings(max_examples=200)
@given(st.integers(1, 5000), st.integers(1, 200), st.integers(-40_000, 40_000), REPEATS)
def test_seconds_mixed_with_hours_waste_under_a_quarter(short, long, off, repeats):
    assert padding([TEN_SECONDS] * short + [TWO_HOURS + off] * long, repeats) < 0.25


def test_commands_on_different_sets_of_files_share_two_shapes():
    sets = [range(100, 6000, 5), range(14_000, 15_000, 7), range(100, 18_000, 60)]
    plans = [plan_batches(list(lengths), CPU, 1) for lengths in sets]
    assert [len({batch[1:] for batch in plan}) for plan in plans] == [1, 1, 2]
    assert len({batch[1:] for plan in plans for batch in plan}) == 2


def test_a_small_job_has_one_shape_and_a_sweep_of_it_less_padding():
    lengths = list(range(500, 6000, 40))
    assert len({batch[1:] for batch in plan_batches(lengths, CPU, 1)}) == 1
    assert padding(lengths, 32) < 0.4 < padding(lengths, 1)
