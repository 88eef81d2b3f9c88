"""The legs' plans laid end to end on one fine clock."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from haapdr_jax.conventions import RATE_HZ
from haapdr_jax.simulate.gaits import Gait
from haapdr_jax.simulate.legs import Kinematics, Profile
from haapdr_jax.simulate.noise import Floats

FINE_HZ = 2 * RATE_HZ
"""Odd ticks are the recording's samples; even ticks lie halfway between and around them."""

BLEND_TICKS = 41
"""Three running means this long take the body from one leg to the next in about a step."""


@dataclass(frozen=True, eq=False)
class Timeline:
    t_s: Floats
    bounds: NDArray[np.int_]
    """The recording's rows at which legs start, and its last row."""
    velocity_m_s: Floats
    """Right, forward, up: [time, 3]."""
    turn_rad_s: Floats
    cadence_hz: Floats
    stepping: NDArray[np.bool_]
    intensity: Floats
    shapes: list[tuple[Floats, Gait, str]]
    """Each distinct gait's share over time, the gait, and the activity that first has it."""
    hand: Floats
    field_ut: Floats
    thigh_rad: Floats
    activities: list[str]
    """Each leg's."""

    def during(self, *activities: str) -> NDArray[np.bool_]:
        """Whether each interval between two of the recording's samples has one of these."""
        return np.repeat(np.isin(self.activities, activities), np.diff(self.bounds))

    def share(self, *activities: str) -> Floats:
        """The same for each tick, and as smooth as the motion."""
        during = self.during(*activities)
        if not during.any():
            return np.zeros(len(self.t_s))
        return _blend(np.pad(np.repeat(during, 2).astype(float), (1, 2)))


def lay_out(plans: Sequence[Kinematics], resting_cadence_hz: float) -> Timeline:
    rows = [max(1, round(plan.duration_s * RATE_HZ)) for plan in plans]
    bounds = np.cumsum([0, *rows])
    ticks = 2 * bounds[-1] + 3
    rates = np.zeros((5, ticks))
    intensity, hand = np.ones(ticks), np.zeros((ticks, 6))
    field_ut, thigh_rad = np.zeros((ticks, 3)), np.zeros(ticks)
    shares: dict[bytes, tuple[Floats, Gait, str]] = {}
    for plan, first, count in zip(plans, 2 * bounds + 1, 2 * np.array(rows), strict=False):
        span, progress = slice(first, first + count), (np.arange(count) + 0.5) / count
        cadence_hz = plan.gait.cadence_hz if plan.gait else resting_cadence_hz
        profiles = plan.right_m_s, plan.forward_m_s, plan.up_m_s, plan.turn_deg_s, cadence_hz
        # The leg was rounded to whole samples; this keeps its metres, degrees and steps.
        haste = plan.duration_s * FINE_HZ / count
        rates[:, span] = [haste * _sample(profile, progress) for profile in profiles]
        rates[4, span] *= _sample(plan.tempo, progress)
        intensity[span] = _sample(plan.intensity, progress)
        if plan.hand:
            hand[span] = plan.hand(progress)
        if plan.field_ut:
            field_ut[span] = plan.field_ut(progress)
        if plan.thigh_rad:
            thigh_rad[span] = plan.thigh_rad(progress)
        if plan.gait:
            key = plan.gait.displacement.tobytes() + np.asarray(plan.gait.residual).tobytes()
            if key not in shares:
                shares[key] = np.zeros(ticks), plan.gait, plan.activity
            shares[key][0][span] = 1
    rates = _blend(rates)
    return Timeline(
        t_s=(np.arange(ticks) - 1) / FINE_HZ,
        bounds=bounds,
        velocity_m_s=rates[:3].T,
        turn_rad_s=np.radians(rates[3]),
        cadence_hz=rates[4],
        stepping=sum((share for share, _, _ in shares.values()), np.zeros(ticks)) > 0,
        intensity=_blend(intensity),
        shapes=[(_blend(share), gait, activity) for share, gait, activity in shares.values()],
        hand=hand,
        field_ut=field_ut,
        thigh_rad=thigh_rad,
        activities=[plan.activity for plan in plans],
    )


def _sample(profile: Profile, progress: Floats) -> Floats:
    return profile(progress) if callable(profile) else np.full_like(progress, profile)


def _blend(values: Floats) -> Floats:
    """Smooth along time, keeping the sum, and fill the ticks that lie outside the route."""
    from scipy.ndimage import uniform_filter1d

    inside = values[..., 1:-2]
    for _ in range(3):
        inside = uniform_filter1d(inside, BLEND_TICKS, mode="reflect")
    return np.pad(inside, [(0, 0)] * (values.ndim - 1) + [(1, 2)], mode="edge")
