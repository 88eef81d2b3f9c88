"""Phones that an arm or a thigh swings. Angles are positive when the limb swings forward."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from haapdr_jax.simulate import gaits
from haapdr_jax.simulate.gaits import Gait
from haapdr_jax.simulate.noise import Floats, stream, wander
from haapdr_jax.simulate.placement import Body, Grip, any_way_round
from haapdr_jax.simulate.rotations import about_body, compose, to_world, turned

_WALKING_REACH, _RUNNING_REACH = 0.41, 0.56
"""Step length over body height at which the limbs swing by their nominal angles."""
_UNBLURRED = 1.3
"""People differ in the phases of their higher harmonics, so an average has too little of them."""


@dataclass(frozen=True)
class Arm(Grip):
    """A phone in a hand that swings at the walker's side.

    The arm swings from the shoulder once in a stride, and further with longer steps. The elbow
    bends on the way forward, and stays bent at a run.

    Attributes:
        pitch_deg: The phone's pitch as in `Grip`, while the arm hangs straight down.
        roll_deg: Its roll then.
        yaw_deg: Its yaw then.
        wander_deg: The standard deviation of each angle's slow wander.
        tremor: The size of the tremor, which is 1 for an ordinary hand.
        at_m: The shoulder's place to the right of, ahead of and above the ground under the walker.
        pose: The pose to write in the labels.
        slip_deg: The standard deviation of each angle's slipping over a minute or so.
        side: 1 for the right side of the body, and -1 for the left. It does not move `at_m`.
        surge_deg: How far the shoulder's forward acceleration leads its vertical one.
        surge: The size of that forward acceleration as a share of the vertical one.
        length_m: The distance from the shoulder to the phone along the straight arm.
        swing_deg: How far the forearm swings either way at an ordinary step length.
        elbow_deg: How far the elbow is bent on average while walking.
        inward_deg: How far the plane of the swing is turned towards the front of the body.

    Examples:
        >>> from haapdr_jax.simulate import Arm, Straight, Walker, simulate
        >>> walk = simulate([Straight(10)], walker=Walker(grip=Arm(swing_deg=25)))
        >>> walk.labels["pose"].to_list()
        ['swing']
    """

    pitch_deg: float = -45.0
    roll_deg: float = -90.0
    at_m: tuple[float, ...] = (0.2, 0.0, 1.43)
    pose: str = "swing"
    surge_deg: float | None = 85.0
    length_m: float = 0.66
    swing_deg: float = 20.0
    elbow_deg: float = 20.0
    inward_deg: float = 8.0

    @classmethod
    def draw(cls, rng: np.random.Generator, height_m: float = 1.75) -> Self:
        side = int(rng.choice([-1, 1]))
        # Mostly the phone lies in the palm, with either end ahead and either face out.
        palm = rng.normal(-35, 25) + 180 * (rng.random() < 0.25), rng.choice([-90, 90]), 0
        pitch, roll, yaw = any_way_round(rng) if rng.random() < 0.3 else rng.normal(palm, 15)
        return cls(
            pitch,
            roll,
            yaw,
            wander_deg=rng.uniform(2, 6),
            slip_deg=rng.exponential(4),
            at_m=(side * 0.12 * height_m, 0.0, 0.82 * height_m),
            side=side,
            surge_deg=rng.normal(85, 15),
            surge=rng.uniform(0.3, 0.7),
            length_m=0.37 * height_m * rng.lognormal(0, 0.04),
            swing_deg=rng.triangular(3, 20, 46),
            elbow_deg=rng.uniform(8, 35),
            inward_deg=rng.normal(7, 8),
        )

    def carry(self, body: Body, rng: np.random.Generator) -> tuple[Floats, Floats]:
        shoulder_m, in_hand = self.seat(rng, body.t_s)
        person = stream(body.style, "arm")
        running = body.share("run")
        stairs = body.share("stairs_up", "stairs_down")
        walking_rad = np.radians(self.swing_deg) * (1 - 0.4 * stairs)
        walking_rad *= 0.1 + 0.9 * body.reach / _WALKING_REACH
        running_rad = 0.48 * person.lognormal(0, 0.25) * (0.5 + 0.5 * body.reach / _RUNNING_REACH)
        sizes, lags, planes = wander(rng, body.t_s, 2.5, channels=3).T
        size_rad = (walking_rad + running * (running_rad - walking_rad)) * np.exp(0.13 * sizes)
        size_rad = body.striding * np.tanh(size_rad)
        # A walker's arm turns back as the other foot lands, and a runner's hangs at mid-stance.
        lead_deg = person.normal(28, 12) * (1 - running) + person.normal(80, 10) * running
        phase_rad = np.pi * body.steps + np.radians(lead_deg + 5 * lags)
        swing_rad = size_rad * np.cos(phase_rad)

        bent = running + body.share("vehicle")
        elbow_rad = np.radians(self.elbow_deg + bent * (person.uniform(65, 105) - self.elbow_deg))
        upper_rad = (person.uniform(0.55, 0.85) + 0.4 * running) * swing_rad
        upper_rad += np.radians(person.normal(-2, 3) - person.uniform(5, 25) * running)
        fore_rad = swing_rad + person.uniform(0.15, 0.8) * (1 - 0.7 * running) * swing_rad**2
        fore_rad += elbow_rad - np.radians(10) * running
        # A loose elbow gives a little with each step.
        fore_rad += (1 - 0.7 * running) * (body.gait[:, 1:3] * person.normal(0, [1.6, 0.8])).sum(
            axis=1
        )
        inward_deg = self.inward_deg + 3 * planes + person.uniform(0, 20) * running
        # The shoulders twist with the arm, and the forearm turns about its own axis.
        twist = person.normal(0.25, 0.2) + person.uniform(0.1, 0.8) * running
        plane = (2, self.side * (np.radians(inward_deg) + twist * swing_rad))
        pronation_rad = size_rad * np.cos(phase_rad + person.normal(0, 0.7))
        pronation = (2, self.side * person.normal(0.1, 0.25) * pronation_rad)

        arm_m = turned((0, 0, -0.5 * self.length_m), plane, (0, upper_rad))
        arm_m += turned((0, 0, -0.5 * self.length_m), plane, (0, fore_rad))
        offset_m = shoulder_m + body.gait[:, :3] + body.hand[:, :3] + arm_m
        wrist = about_body(body.gait[:, 3:])
        turns = *body.turns, plane, (0, fore_rad), pronation, *wrist, *in_hand
        return to_world(offset_m, body.heading_rad), compose(*turns)


@dataclass(frozen=True)
class Thigh(Grip):
    """A phone in a trouser pocket.

    The thigh swings from the hip once in a stride, faster forward than back, and further with
    longer steps. Each landing of its foot jolts the phone. On a ride the thigh is raised, and on a
    bicycle it pedals.

    Attributes:
        pitch_deg: The phone's pitch as in `Grip`, while the walker stands.
        roll_deg: Its roll then.
        yaw_deg: Its yaw then.
        wander_deg: The standard deviation of each angle's slow wander.
        tremor: The size of the tremor, which is 1 for an ordinary hand.
        at_m: The hip joint's place to the right of, ahead of and above the ground under the walker.
        pose: The pose to write in the labels.
        slip_deg: The standard deviation of each angle's slipping over a minute or so.
        side: 1 for the right side of the body, and -1 for the left. It does not move `at_m`.
        surge_deg: How far the hip's forward acceleration leads its vertical one.
            With None, it is as measured in real pockets.
        surge: The size of that forward acceleration as a share of the vertical one.
        pocket_m: The phone's position to the outside of, ahead of and above the hip joint.
        follows: The share of the thigh's swing that the pocket follows. It is near 1 for a front
            pocket, and under a half for a back pocket.

    Examples:
        >>> from haapdr_jax.simulate import Straight, Thigh, Walker, simulate
        >>> back_pocket = Thigh(pocket_m=(0, -0.12, -0.03), follows=0.35)
        >>> simulate([Straight(10)], walker=Walker(grip=back_pocket)).labels["pose"].to_list()
        ['pocket']
    """

    pitch_deg: float = -90.0
    tremor: float = 0.3
    at_m: tuple[float, ...] = (0.09, 0.0, 0.93)
    pose: str = "pocket"
    pocket_m: tuple[float, float, float] = (0.04, 0.07, -0.1)
    follows: float = 1.0

    @classmethod
    def draw(cls, rng: np.random.Generator, height_m: float = 1.75) -> Self:
        side, back = int(rng.choice([-1, 1])), rng.random() < 0.25
        # The phone lies flat against the leg, anywhere from its front round to its side.
        around_deg = rng.normal(165, 12) if back else rng.uniform(0, 85)
        outside_m, ahead_m = (0.12 if back else 0.085) * np.array(
            [np.sin(np.radians(around_deg)), np.cos(np.radians(around_deg))]
        )
        upright = rng.choice([-90, 90]), rng.choice([0, 180]), side * around_deg
        loose = rng.random() < 0.25
        pitch, roll, yaw = any_way_round(rng) if loose else rng.normal(upright, 12)
        depth_m = rng.uniform(0, 0.08) if back else rng.triangular(0.02, 0.1, 0.3)
        return cls(
            pitch,
            roll,
            yaw,
            wander_deg=rng.uniform(0.5, 2),
            slip_deg=rng.exponential(3),
            at_m=(side * 0.05 * height_m, 0.0, 0.53 * height_m),
            side=side,
            pocket_m=(outside_m, ahead_m if back else 0.03 + 0.6 * ahead_m, -depth_m),
            follows=rng.uniform(0.2, 0.55) if back else rng.triangular(0.45, 1.05, 1.2),
        )

    def felt(self, gait: Gait, activity: str, style: int) -> Gait:
        if activity in ("lateral", "stepping"):
            return super().felt(gait, activity, style)
        hip = gaits.HIP.get(activity, gaits.HIP["walk"])
        hip = hip.like(gait, stream(style, "hip"))
        gains = np.where(gaits.HALF_CYCLES_PER_STEP > 2, _UNBLURRED, 1.0)
        if activity.startswith("stairs"):
            gains *= 0.7  # An arm that is held out bounces more on stairs than the hip does.
        return super().felt(replace(hip, amplitudes=gains * hip.amplitudes), activity, style)

    def carry(self, body: Body, rng: np.random.Generator) -> tuple[Floats, Floats]:
        hip_m, in_pocket = self.seat(rng, body.t_s)
        swing_rad = self._swing_rad(body) * np.exp(0.04 * wander(rng, body.t_s, 1.0, channels=3))
        # A raised thigh also falls outwards and twists.
        splay = stream(body.style, "splay").normal([1, -0.1, 0.2], [0, 0.15, 0.25])
        swing_rad += np.outer(body.thigh_rad, splay)
        swing_rad *= [self.follows, self.side * self.follows, self.side]
        thigh = about_body(swing_rad)
        outside_m, ahead_m, above_m = self.pocket_m
        offset_m = hip_m + turned((self.side * outside_m, ahead_m, above_m), *thigh)
        jolt = self._jolt(body, rng)
        offset_m += body.gait[:, :3] + body.hand[:, :3] + jolt[:, :3]
        turns = *body.turns, *thigh, *about_body(body.gait[:, 3:] + jolt[:, 3:]), *in_pocket
        return to_world(offset_m, body.heading_rad), compose(*turns)

    def _swing_rad(self, body: Body) -> Floats:
        """The right thigh's pitch, roll and yaw: [time, 3]."""
        person = stream(body.style, "thigh")
        departure = np.exp(person.normal(0, 0.25, (3, 4)) + 1j * person.normal(0, 0.3, (3, 4)))
        departure[0, 0] **= 0.35  # The step length fixes most of the main swing.
        departure[:, 1:] *= _UNBLURRED
        departure[1] *= _UNBLURRED
        departure[2] *= person.triangular(-0.3, 1.1, 2.2)
        shares = {kind: body.share(kind) for kind in ("run", "stairs_up", "stairs_down")}
        walking = body.striding - sum(shares.values())
        shares["walk"] = walking * (0.05 + 0.95 * body.reach / _WALKING_REACH)
        shares["run"] = shares["run"] * (0.3 + 0.7 * body.reach / _RUNNING_REACH)
        # A thigh that steps on the spot is lifted as it is on stairs.
        shares["stairs_up"] = shares["stairs_up"] + person.uniform(0.4, 1) * body.share("stepping")
        waves = np.vander(np.exp(1j * np.pi * body.steps), 5, increasing=True)[:, 1:]
        swing_rad = np.zeros((len(waves), 3))
        for kind, share in shares.items():
            if share.max() > 1e-9:
                mean_deg, sizes_deg, phases_deg = gaits.THIGH[kind]
                harmonics = np.array(sizes_deg) * np.exp(1j * np.radians(phases_deg)) * departure
                angles_deg = np.einsum("th,ch->tc", waves, harmonics).real + np.array(
                    [mean_deg, 0, 0]
                )
                swing_rad += share[:, None] * np.radians(angles_deg)
        return swing_rad

    def _jolt(self, body: Body, rng: np.random.Generator) -> Floats:
        """How the phone rings after each landing, most after its own leg's: [time, 6]."""
        person = stream(body.style, "jolt")
        running = body.share("run")
        since_rad = np.pi * body.steps + person.normal(0.1, 0.1) + 0.4 * running
        burst = np.exp(14 * (np.cos(since_rad) - 1)) + 0.4 * np.exp(-14 * (np.cos(since_rad) + 1))
        size = person.lognormal(0, 0.4) * body.striding * (0.15 + 0.85 * body.speed_m_s / 1.3)
        size *= 1 + 0.6 * body.share("stairs_up") + 1.5 * body.share("stairs_down") + 0.3 * running
        cycles = person.integers(9, 14, 6)  # In a stride.
        ringing = np.sin(
            cycles * since_rad[:, None]
            + person.uniform(0, 2 * np.pi, 6)
            + 0.7 * wander(rng, body.t_s, 0.5, channels=6)
        )
        per_s = np.pi * cycles * body.cadence_hz[:, None].clip(1.2)
        peaks = np.array([4.5, 7, 7.5, 1.3, 1.1, 1.7]) / per_s ** np.repeat([2, 1], 3)
        return (size * burst)[:, None] * peaks * ringing
