import jax
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from haapdr_jax.kernels import angles, paths, quaternions

A, B = (Rotation.random(200, np.random.default_rng(seed)) for seed in (0, 1))
VECTORS = np.random.default_rng(2).normal(size=(200, 3))


def parts(rotation):
    return tuple(np.roll(rotation.as_quat(), 1, -1).T)


def rotation(quaternion):
    return Rotation.from_quat(np.roll(np.stack(quaternion, -1), -1, -1))


def test_quaternion_algebra_matches_scipy():
    product = quaternions.multiply(parts(A), quaternions.conjugate(parts(B)))
    assert (rotation(product) * B * A.inv()).magnitude().max() < 1e-6
    turned = quaternions.rotate(parts(A), tuple(VECTORS.T))
    np.testing.assert_allclose(np.stack(turned, 1), A.apply(VECTORS), atol=1e-6)
    up = quaternions.up_in_phone(parts(A))
    np.testing.assert_allclose(np.stack(up, 1), A.inv().apply([0, 0, 1]), atol=1e-6)


def test_small_rotations_hold_up_to_a_gyroscopes_full_scale():
    turns = 0.7 * VECTORS / np.linalg.norm(VECTORS, axis=1).max()
    found = rotation(quaternions.from_small_rotation(tuple(turns.T)))
    assert (found * Rotation.from_rotvec(turns).inv()).magnitude().max() < 1e-5


def test_levelling_turns_any_vector_up():
    vectors = np.r_[VECTORS, [[0, 0, -9.8], [0, 0, 9.8]]]
    level = rotation(quaternions.levelling(tuple(vectors.T))).apply(vectors)
    np.testing.assert_allclose(level[:, 2], np.linalg.norm(vectors, axis=1), rtol=1e-4)


@pytest.mark.parametrize("pitch, spin", [(0, 0), (40, 0), (90, 0), (90, 90), (90, -90)])
def test_facing_is_the_heading_whether_flat_upright_or_in_landscape(pitch, spin):
    attitude = Rotation.from_euler("ZXZ", [-70, pitch, spin], degrees=True)
    assert np.degrees(angles.heading_of(*angles.facing(parts(attitude)))) == pytest.approx(70, 1e-4)


def test_unwrap_matches_numpy():
    heading = np.random.default_rng(0).normal(size=300).cumsum() * 0.7
    wrapped = np.angle(np.exp(1j * heading))
    found = angles.unwrap(wrapped.astype(np.float32), np.ones(300, bool))
    np.testing.assert_allclose(found, np.unwrap(wrapped) - wrapped[0], atol=1e-4)


def test_gradients_are_finite_at_zero():
    assert np.isfinite(jax.grad(angles.heading_of, (0, 1))(0.0, 0.0)).all()
    assert np.isfinite(jax.grad(quaternions.norm)((0.0, 0.0, 0.0))).all()


def test_steps_integrate_to_a_square():
    x, y = paths.integrate(paths.displacements(np.full(4, 2.0), np.radians([0, 90, 180, 270])))
    np.testing.assert_allclose([x, y], [[0, 2, 2, 0], [2, 2, 0, 0]], atol=1e-6)


def test_step_heading_is_the_mean_over_the_step():
    found = paths.step_heading(np.arange(6, dtype=np.float32), np.ones(6, bool))
    np.testing.assert_allclose(found, [0, 0.5, 1, 2, 3, 4], atol=1e-6)


def test_a_segment_turns_about_its_first_point_and_carries_the_rest_along():
    path = VECTORS[:30, :2].cumsum(0) @ [1, 1j]
    expected = path.copy()
    expected[10:20] = path[9] + (path[10:20] - path[9]) * np.exp(-0.4j)
    expected[20:] += expected[19] - path[19]
    turn = np.where((np.arange(30) >= 10) & (np.arange(30) < 20), 0.4, 0)
    x, y = paths.integrate(paths.rotate_segments(tuple(VECTORS[:30, :2].T), turn))
    np.testing.assert_allclose(x + 1j * y, expected, atol=1e-5)


def test_heading_of_matches_numpy_all_round():
    angle = np.linspace(-np.pi, np.pi, 2001)[1:-1]
    found = angles.heading_of(3 * np.sin(angle), 3 * np.cos(angle))
    np.testing.assert_allclose(found, angle, atol=1e-6)
