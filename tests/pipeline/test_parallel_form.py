"""The accelerator's form at full size. test_contract.py has every pipeline on a short walk."""

import jax
import numpy as np
import pytest
from loops import loop_trips

import haapdr_jax as hp
from haapdr_jax.kernels.forms import traced_as
from haapdr_jax.runtime.packing import pack, unpack

TWO_HOURS = 360_000


def test_the_count_sees_a_loop_over_time_and_one_within_it():
    def nested(values):
        return jax.lax.map(lambda row: jax.lax.scan(lambda a, b: (a + b, a), 0.0, row)[0], values)

    assert loop_trips(jax.jit(nested).lower(np.zeros((500, 3), np.float32))) == [500, 1500]


@pytest.mark.parametrize(("name", "known"), [("default", False), ("haapdr", True)])
def test_a_users_vmap_of_ten_minutes_loops_little_on_cuda(name, known):
    """A trip is about seven launches, and one loop over the frames would add 3,000 trips."""
    pipeline = hp.load_pipeline(name)
    long = hp.Recording("long", np.arange(30_000) / 50, np.ones((30_000, 3)))
    signals = hp.to_signals(hp.tell(long, loop=True) if known else long)
    batch = jax.tree.map(lambda part: jax.ShapeDtypeStruct((256, *part.shape), part.dtype), signals)
    with traced_as(None):
        each = jax.jit(jax.vmap(hp.estimate, (None, 0, None)))
        traced = each.trace(pipeline.params, batch, pipeline.stages)
    trips = sum(loop_trips(traced.lower(lowering_platforms=("cuda",))))
    assert 100 < trips < 2500


def test_both_forms_agree_over_two_hours_in_float32(shared):
    """With a gap and padding. The default has every kind of scan."""
    walks = [hp.read_recording(each.path) for each in hp.find_recordings(shared / "corpus/outdoor")]
    samples = np.concatenate([pack([walk], 1, len(walk.t_s)) for walk in walks], 2)
    packed = np.take(samples, np.arange(TWO_HOURS + 5000), 2, mode="wrap")
    packed[..., 100_000:100_200] = packed[..., TWO_HOURS:] = np.nan
    pipeline, signals = hp.load_pipeline("default"), jax.tree.map(lambda a: a[0], unpack(packed))

    def found(form):
        with traced_as(form):
            estimate = jax.jit(lambda *given: hp.estimate(*given)._replace(attitude=None))
            return jax.device_get(estimate(pipeline.params, signals, pipeline.stages))

    looped, scanned = found("sequential"), found("parallel")
    assert looped.length_m.sum() > 5000 and scanned.x_m.dtype == np.float32
    for field in ("valid", "step", "activity", "pose", "floor", "door"):
        np.testing.assert_array_equal(getattr(scanned, field), getattr(looped, field), field)
    for field in ("x_m", "y_m", "z_m"):
        np.testing.assert_allclose(getattr(scanned, field), getattr(looped, field), atol=0.2)
