"""Attitudes as chains of turns about the moving axes, a row per tick."""

from typing import TYPE_CHECKING

import numpy as np

from haapdr_jax.simulate.noise import Floats

if TYPE_CHECKING:
    from scipy.spatial.transform import Rotation

Turns = tuple[tuple[int, Floats], ...]
"""Successive turns, each an axis 0, 1 or 2 and an angle in radians."""


def about_body(angles_rad: Floats) -> Turns:
    """The turns of a pitch, a roll and a yaw about right, forward and up: [time, 3]."""
    return (2, angles_rad[:, 2]), (1, angles_rad[:, 1]), (0, angles_rad[:, 0])


def compose(*turns: tuple[int, Floats]) -> Floats:
    """Quaternions (x, y, z, w) of successive turns, which change smoothly if the angles do.

    `Rotation.from_euler` does the same, but would take longer than the rest of the simulation.
    """
    q = np.zeros((4, len(turns[0][1])))
    q[3] = 1
    for i, angle_rad in turns:
        j, k = (i + 1) % 3, (i + 2) % 3
        turned = np.empty_like(q)
        turned[i], turned[j], turned[k], turned[3] = q[3], q[k], -q[j], -q[i]
        q = q * np.cos(angle_rad / 2) + turned * np.sin(angle_rad / 2)
    return q.T


def turned(vector: tuple[float, float, float], *turns: tuple[int, Floats]) -> Floats:
    """Where the turns take a vector that is fixed to the moving axes: [time, 3]."""
    parts: list = list(vector)
    for i, angle_rad in reversed(turns):
        j, k = (i + 1) % 3, (i + 2) % 3
        sin, cos = np.sin(angle_rad), np.cos(angle_rad)
        parts[j], parts[k] = cos * parts[j] - sin * parts[k], sin * parts[j] + cos * parts[k]
    return np.column_stack(np.broadcast_arrays(*parts))


def to_world(body: Floats, heading_rad: Floats) -> Floats:
    right, forward, up = body.T
    sin, cos = np.sin(heading_rad), np.cos(heading_rad)
    return np.column_stack([right * cos + forward * sin, forward * cos - right * sin, up])


def rotation(quaternions: Floats) -> "Rotation":
    from scipy.spatial.transform import Rotation

    return Rotation.from_quat(quaternions)
