import jax
import numpy as np
import pytest

from haapdr_jax.kernels.ellipsoid import Status, fit_ellipsoid

COUNT = 4096
OFFSET_UT = np.array([310.0, -640.0, 870.0])
SOFT_IRON = np.array([[1.08, 0.04, -0.03], [0.04, 0.93, 0.05], [-0.03, 0.05, 1.0]])
SOFT_IRON /= np.cbrt(np.linalg.det(SOFT_IRON))


def readings(matrix=SOFT_IRON, offset_ut=OFFSET_UT, radius_ut=48, noise_ut=0, up=(-1, 1)):
    """Fields whose directions are uniform over the band `up`, as the sensor distorts them."""
    rng = np.random.default_rng(0)
    z, angle = rng.uniform(*up, COUNT), rng.uniform(0, 2 * np.pi, COUNT)
    across = np.sqrt(1 - z**2)
    field = radius_ut * np.stack([across * np.cos(angle), across * np.sin(angle), z], 1)
    noise = rng.normal(0, noise_ut, field.shape)
    return (field @ np.linalg.inv(matrix) + offset_ut + noise).astype(np.float32)


def fitted(mag, count=COUNT, soft_iron=True):
    return jax.device_get(fit_ellipsoid(mag, np.arange(COUNT) < count, soft_iron))


@pytest.mark.parametrize("up", [(-1, 1), (0, 1)])
def test_recovers_an_ellipsoid_far_from_the_origin_in_float32(up):
    verdict = fitted(readings(up=up))
    assert verdict.status == Status.ELLIPSOID
    assert verdict.fit.matrix.dtype == np.float32
    np.testing.assert_allclose(verdict.fit.offset_ut, OFFSET_UT, atol=0.01)
    np.testing.assert_allclose(verdict.fit.matrix, SOFT_IRON, atol=2e-4)
    assert verdict.fit.radius_ut == pytest.approx(48, abs=0.01)
    # The standard deviation of a uniform height.
    assert verdict.fit.coverage == pytest.approx((up[1] - up[0]) / 12**0.5, abs=0.02)


def test_discounts_noise_and_outliers():
    mag = readings(noise_ut=0.7)
    mag[::50] += [25, 0, 0]
    verdict = fitted(mag)
    assert verdict.status == Status.ELLIPSOID
    np.testing.assert_allclose(verdict.fit.offset_ut, OFFSET_UT, atol=0.15)


def test_falls_back_to_a_sphere_where_soft_iron_is_not_determined():
    verdict = fitted(readings(np.eye(3), noise_ut=0.7, up=(0.2, 1)))
    assert verdict.status == Status.SPHERE
    np.testing.assert_array_equal(verdict.fit.matrix, np.eye(3))
    np.testing.assert_allclose(verdict.fit.offset_ut, OFFSET_UT, atol=0.5)


def test_an_offset_that_hides_the_raw_spread_is_still_found():
    verdict = fitted(readings(offset_ut=3 * OFFSET_UT, noise_ut=1))
    assert (verdict.spread_after > verdict.spread_before).all()
    assert verdict.status == Status.ELLIPSOID
    np.testing.assert_allclose(verdict.fit.offset_ut, 3 * OFFSET_UT, atol=0.15)


def test_masked_and_missing_readings_do_not_count():
    masked, missing = readings(noise_ut=0.7), readings(noise_ut=0.7)
    masked[3000:], missing[3000:, 1] = 1e30, np.nan
    assert fitted(missing).status == Status.ELLIPSOID
    jax.tree.map(np.testing.assert_array_equal, fitted(masked, 3000), fitted(missing))


@pytest.mark.parametrize(
    ("mag", "status"),
    [
        (np.full((COUNT, 3), np.nan, np.float32), Status.TOO_FEW),
        (readings(radius_ut=0), Status.COVERAGE),
        (readings(noise_ut=0.3, up=(0.8, 0.8)), Status.COVERAGE),
        (readings(noise_ut=12), Status.CONDITIONING),
        (readings(np.eye(3), radius_ut=150), Status.RADIUS),
        (readings(np.eye(3), offset_ut=0, noise_ut=0.7), Status.NO_GAIN),
    ],
    ids=["absent", "still", "one axis", "disturbed", "magnet", "calibrated"],
)
def test_refuses(mag, status):
    assert fitted(mag).status == status


def test_lowers_for_cuda():
    exported = jax.export.export(fit_ellipsoid, platforms=["cuda"])(
        readings(), np.ones(COUNT, bool)
    )
    assert exported.platforms == ("cuda",)
