"""The one motion of body and phone from which every reading is derived."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from haapdr_jax.conventions import RATE_HZ
from haapdr_jax.simulate.gaits import HALF_CYCLES_PER_STEP
from haapdr_jax.simulate.noise import Floats, shake, stream, wander
from haapdr_jax.simulate.timeline import FINE_HZ, Timeline
from haapdr_jax.simulate.walker import Walker

if TYPE_CHECKING:
    from scipy.spatial.transform import Rotation


@dataclass(frozen=True, eq=False)
class Motion:
    """A row per sample of the recording."""

    t_s: Floats
    body_m: Floats
    """The point on the ground under the walker, free of bounce and sway."""
    phone_m: Floats
    attitude: "Rotation"
    acc_world_m_s2: Floats
    """Without gravity."""
    rate_phone_rad_s: Floats
    """The mean over the 20 ms centred on the sample."""
    step_times_s: Floats
    field_ut: Floats
    """What doors add to the building's field, in world axes."""


def move(timeline: Timeline, walker: Walker, seed: int, start_heading_deg: float) -> Motion:
    heading_rad = np.radians(start_heading_deg) + integrate(timeline.turn_rad_s)
    body_m = integrate(to_world(timeline.velocity_m_s, heading_rad))
    gait, step_times_s = _gait(timeline, walker.variability, seed)
    offset_m, angles_rad = walker.grip.place(stream(seed, "grip"), timeline.t_s)
    carried = gait + timeline.hand
    phone_m = body_m + to_world(offset_m + carried[:, :3], heading_rad)
    pitch, roll, yaw = (angles_rad + carried[:, 3:]).T
    # Rocking is about the body's axes, while the grip rolls the phone about its own long axis.
    grip_roll = angles_rad[:, 1]
    quaternions = _compose(
        (2, yaw - heading_rad), (1, roll - grip_roll), (0, pitch), (1, grip_roll)
    )

    between = _rotation(quaternions[::2])
    return Motion(
        t_s=timeline.t_s[1::2],
        body_m=body_m[1::2],
        phone_m=phone_m[1::2],
        attitude=_rotation(quaternions[1::2]),
        acc_world_m_s2=np.diff(phone_m, 2, axis=0)[::2] * FINE_HZ**2,
        rate_phone_rad_s=(between[:-1].inv() * between[1:]).as_rotvec() * RATE_HZ,
        step_times_s=step_times_s,
        field_ut=to_world(timeline.field_ut[1::2], heading_rad[1::2]),
    )


def _gait(timeline: Timeline, variability: float, seed: int) -> tuple[Floats, Floats]:
    """The phone's displacement and rocking by the steps, [time, 6], and the steps' times."""
    rng, t_s = stream(seed, "gait"), timeline.t_s
    # The timing's jitter is added to the count, so a flight keeps its number of steps.
    steps = 0.5 + integrate(timeline.cadence_hz)
    steps += 0.05 * variability * wander(rng, t_s, 0.7)[:, 0]
    vigour = timeline.intensity * np.exp(0.15 * variability * wander(rng, t_s, 1.0)[:, 0])
    stride = np.exp(1j * np.pi * steps)
    waves = np.vander(stride, HALF_CYCLES_PER_STEP[-1] + 1, increasing=True)
    waves = waves[:, HALF_CYCLES_PER_STEP]
    # The measured residual is partly the variation above; the rest is a loose arm and, in a
    # burst at each crest, the heel's jolt.
    jolt = (1 + (stride**2).real[:, None]) * shake(rng, len(t_s), FINE_HZ, (7, 10), derivative=2)
    arm = shake(rng, len(t_s), FINE_HZ, (1, 3), derivative=2)
    wrist = shake(rng, len(t_s), FINE_HZ, (0.7, 5), derivative=1)
    broadband = np.hstack([0.45 * arm + 0.3 * jolt, 0.7 * wrist])
    motion = np.zeros((len(t_s), 6))
    for share, displacement, residual in timeline.shapes:
        on = np.flatnonzero(share > 1e-12)
        harmonics = np.einsum("th,ch->tc", waves[on].view(float), displacement.conj().view(float))
        motion[on] += (share * vigour)[on, None] * (harmonics + residual * broadband[on])

    crests = np.arange(np.ceil(steps[1]), steps[-2])
    times_s = np.interp(crests, np.maximum.accumulate(steps), t_s)
    return motion, times_s[timeline.stepping[np.searchsorted(t_s, times_s) - 1]]


def integrate(per_s: Floats) -> Floats:
    """Zero at time 0. A tick's rate holds until the next tick."""
    total = (np.cumsum(per_s, axis=0) - per_s) / FINE_HZ
    return total - total[1]


def to_world(body: Floats, heading_rad: Floats) -> Floats:
    right, forward, up = body.T
    sin, cos = np.sin(heading_rad), np.cos(heading_rad)
    return np.column_stack([right * cos + forward * sin, forward * cos - right * sin, up])


def _compose(*turns: tuple[int, Floats]) -> Floats:
    """Quaternions (x, y, z, w) of successive turns about the moving axes 0, 1 or 2.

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


def _rotation(quaternions: Floats) -> "Rotation":
    from scipy.spatial.transform import Rotation

    return Rotation.from_quat(quaternions)
