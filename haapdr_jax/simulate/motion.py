"""The one motion of body and phone from which every reading is derived."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from haapdr_jax.conventions import RATE_HZ
from haapdr_jax.simulate.gaits import HALF_CYCLES_PER_STEP
from haapdr_jax.simulate.noise import Floats, shake, stream, wander
from haapdr_jax.simulate.placement import Body, Grip, Regrip
from haapdr_jax.simulate.rotations import rotation, to_world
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
    """What doors and vehicles add to the building's field, in world axes."""


def move(timeline: Timeline, walker: Walker, seed: int, start_heading_deg: float) -> Motion:
    heading_rad = np.radians(start_heading_deg) + integrate(timeline.turn_rad_s)
    body_m = integrate(to_world(timeline.velocity_m_s, heading_rad))
    offset_m, quaternions, steps = _carry(walker.grip, timeline, walker, seed, body_m, heading_rad)
    phone_m = body_m + offset_m
    crests = np.arange(np.ceil(steps[1]), steps[-2])
    crests_s = np.interp(crests, np.maximum.accumulate(steps), timeline.t_s)
    step_times_s = crests_s[timeline.stepping[np.searchsorted(timeline.t_s, crests_s) - 1]]

    between = rotation(quaternions[::2])
    return Motion(
        t_s=timeline.t_s[1::2],
        body_m=body_m[1::2],
        phone_m=phone_m[1::2],
        attitude=rotation(quaternions[1::2]),
        acc_world_m_s2=np.diff(phone_m, 2, axis=0)[::2] * FINE_HZ**2,
        rate_phone_rad_s=(between[:-1].inv() * between[1:]).as_rotvec() * RATE_HZ,
        step_times_s=step_times_s,
        field_ut=to_world(timeline.field_ut[1::2], heading_rad[1::2]),
    )


def _carry(
    grip: Grip | Regrip,
    timeline: Timeline,
    walker: Walker,
    seed: int,
    path_m: Floats,
    heading_rad: Floats,
) -> tuple[Floats, Floats, Floats]:
    """The phone's offset in world axes, its attitude as quaternions, and the count of steps."""
    if isinstance(grip, Regrip) and not grip.on_trunk:
        (from_m, start, steps), (to_m, end, _) = (
            _carry(each, timeline, walker, seed, path_m, heading_rad)
            for each in (grip.before, grip.after)
        )
        share = grip.progress(timeline.t_s)
        halfway = np.abs(share - 0.5).argmin()
        end *= np.copysign(1, start[halfway] @ end[halfway])  # The shorter way round.
        return from_m + share * (to_m - from_m), start + share * (end - start), steps
    gait, steps = _gait(timeline, grip if isinstance(grip, Grip) else Grip(), walker, seed)
    striding = sum((share for share, _, _ in timeline.shapes), np.zeros(len(steps)))
    speed_m_s = np.abs(timeline.velocity_m_s[:, 1]) * (1 - timeline.share("vehicle"))
    body = Body(
        t_s=timeline.t_s,
        path_m=path_m,
        heading_rad=heading_rad,
        speed_m_s=speed_m_s,
        cadence_hz=timeline.cadence_hz,
        steps=steps,
        striding=striding,
        reach=np.abs(speed_m_s / timeline.cadence_hz.clip(0.1) / walker.height_m),
        share=timeline.share,
        gait=gait,
        hand=timeline.hand,
        thigh_rad=timeline.thigh_rad,
        style=walker.style,
    )
    return *grip.carry(body, stream(seed, "grip")), steps


def _gait(timeline: Timeline, grip: Grip, walker: Walker, seed: int) -> tuple[Floats, Floats]:
    """The displacement and rocking by the steps, [time, 6], and the count of steps."""
    rng, t_s, variability = stream(seed, "gait"), timeline.t_s, walker.variability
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
    for share, held, activity in timeline.shapes:
        gait = grip.felt(held, activity, walker.style)
        displacement, residual = gait.displacement, np.asarray(gait.residual)
        on = np.flatnonzero(share > 1e-12)
        harmonics = np.einsum("th,ch->tc", waves[on].view(float), displacement.conj().view(float))
        motion[on] += (share * vigour)[on, None] * (harmonics + residual * broadband[on])
    return motion, steps


def integrate(per_s: Floats) -> Floats:
    """Zero at time 0. A tick's rate holds until the next tick."""
    total = (np.cumsum(per_s, axis=0) - per_s) / FINE_HZ
    return total - total[1]
