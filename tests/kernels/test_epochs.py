import jax
import numpy as np
import pytest
from scipy.signal import convolve

from haapdr_jax.kernels.epochs import EPOCH, between_epochs, epoch_mean, epoch_sum


def middles(frames):
    """Where each epoch's middle lies, in frames."""
    return np.arange(0, frames, EPOCH) + (EPOCH - 1) / 2


@pytest.mark.parametrize("frames", [3, 40, 41])
def test_epoch_mean_is_four_moving_averages_read_in_the_middle_of_each_epoch(frames):
    signals = smooth = np.random.default_rng(0).normal(size=(2, frames))
    delay = 0
    for width in (6, 5, EPOCH, EPOCH):
        smooth = convolve(smooth, np.full((1, width), 1 / width))
        delay += (width - 1) / 2
    expected = [np.interp(middles(frames) + delay, np.arange(len(row)), row) for row in smooth]
    np.testing.assert_allclose(jax.jit(epoch_mean)(signals), expected, atol=1e-6)


def test_epoch_sum_of_the_changes_is_the_difference_of_epoch_mean():
    changes = np.random.default_rng(0).normal(size=(2, 41))
    changes[:, :6] = 0  # So that the epoch before the first has a mean of zero.
    changes[:, -1] = -changes[:, :-1].sum(1)  # The signal counts as zero beyond its end.
    in_mid_frame = changes.cumsum(1) - changes / 2
    expected = np.diff(jax.jit(epoch_mean)(in_mid_frame), prepend=0)
    np.testing.assert_allclose(jax.jit(epoch_sum)(changes), expected, atol=1e-5)


def test_between_epochs_interpolates_linearly_and_holds_the_ends():
    values, frames = np.random.default_rng(0).normal(size=(2, 11)), 43
    expected = [np.interp(np.arange(frames), middles(frames), row) for row in values]
    found = jax.jit(between_epochs, static_argnums=1)(values, frames)
    np.testing.assert_allclose(found, expected, atol=1e-6)
