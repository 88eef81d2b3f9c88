import numpy as np
import pytest
from scipy import signal
from scipy.spatial.transform import Rotation
from sklearn.decomposition import PCA

from haapdr_jax.kernels import mode_peaks, principal_axes, stride_windows
from haapdr_jax.pipeline.mode_features import smoothed, spectral_peak


@pytest.fixture(scope="module")
def clouds():
    """Accelerations [cloud, sample, 3] about gravity, each in a phone turned at random."""
    rng = np.random.default_rng(0)
    turns = Rotation.random(20, rng).as_matrix()
    return (rng.normal(size=(20, 55, 3)) * [0.7, 2, 3] + [0, 0, 9.8]) @ turns


def covariances(clouds):
    return np.float32([np.cov(cloud.T) for cloud in clouds])


def test_pca_ga_is_the_third_component_of_scikit_learn(clouds):
    expected = [PCA().fit(cloud).components_[2] for cloud in clouds]
    found = principal_axes.narrowest_axis(covariances(clouds))
    np.testing.assert_allclose(abs((found * np.array(expected)).sum(1)), 1, atol=1e-4)


def test_plain_pca_is_square_to_the_first_level_component(clouds):
    ups = clouds.mean(1) / np.linalg.norm(clouds.mean(1), axis=1, keepdims=True)
    found = principal_axes.across_widest_level_axis(covariances(clouds), np.float32(9.8 * ups))
    for cloud, up, axis in zip(clouds, ups, np.asarray(found), strict=True):
        ahead = PCA().fit(cloud - np.outer(cloud @ up, up)).components_[0]
        assert abs(axis @ np.cross(ahead, up)) == pytest.approx(1, abs=1e-4)


def test_the_heading_is_the_walkers_however_the_phone_lies():
    heading = np.linspace(-3, 3, 20)
    to_phone = Rotation.random(20, np.random.default_rng(1))
    right = np.column_stack([np.cos(heading), -np.sin(heading), np.full(20, 0.3)])
    vectors = (np.float32(to_phone.apply(v)) for v in (right, [0, 0, 9.8], [0, 20, -40]))
    np.testing.assert_allclose(principal_axes.heading_from_right(*vectors), heading, atol=1e-4)


def test_peaks_are_scipys_that_stand_highest_nearby():
    noise = np.random.default_rng(2).normal(size=2000)
    wave = np.float32(10 + signal.filtfilt(*signal.butter(2, 4, fs=50), noise))
    peaks = signal.find_peaks(wave)[0]
    expected = [p for p in peaks if wave[p] == wave[peaks[abs(peaks - p) <= 30]].max()]
    height, sample = mode_peaks.frame_peaks(wave)
    assert sample[mode_peaks.highest_nearby(height, sample, 30)].tolist() == expected


def test_the_interval_counts_from_the_last_peak_that_was_kept():
    sample = np.array([5, 15, 26, 39, 46], np.int32)
    kept = mode_peaks.spaced(np.ones(5, bool), sample, np.full(5, 20))
    assert sample[np.asarray(kept)].tolist() == [5, 26, 46]


def test_a_stride_has_its_other_step_halfway():
    sample = np.arange(20, dtype=np.int32) * 10 + 4
    is_peak = np.isin(sample, [54, 104, 164, 194])
    is_other, at = mode_peaks.halfway_steps(is_peak, sample < 190, sample)
    assert at[is_other].tolist() == [19, 79, 134]


def test_a_stride_spans_two_steps():
    is_step, values = np.isin(np.arange(16), [5, 8, 10, 14]), np.arange(16, dtype=np.float32)
    duration_s = stride_windows.stride_duration_s(is_step, np.zeros(16, np.int32))
    np.testing.assert_allclose(duration_s[is_step], [1.1, 1.1, 1.0, 1.2], atol=1e-6)
    mean = stride_windows.stride_mean(values[:, None], np.ones(16, bool), duration_s)
    assert mean[14, 0] == pytest.approx(values[9:15].mean(), abs=1e-4)
    assert stride_windows.stride_max(-values, duration_s)[14] == -9


def test_smoothing_and_spectral_peaks_are_scipys():
    noise = np.float32(np.random.default_rng(3).normal(size=400))
    low = signal.filtfilt(*signal.butter(2, 15, fs=50), noise)
    expected = np.convolve(low, np.ones(3) / 3, "same")
    np.testing.assert_allclose(smoothed(noise)[30:-30], expected[30:-30], atol=1e-4)
    power = signal.periodogram(noise.reshape(4, 100), 50, scaling="spectrum")[1]
    np.testing.assert_allclose(spectral_peak(noise.reshape(4, 100)), power[:, 1:11].max(1), 1e-4)
