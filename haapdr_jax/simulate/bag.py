"""A phone in a bag that hangs from the walker as a driven, damped pendulum."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from haapdr_jax.conventions import GRAVITY
from haapdr_jax.simulate.checks import require_positive
from haapdr_jax.simulate.gaits import Gait
from haapdr_jax.simulate.noise import Floats, stream, wander
from haapdr_jax.simulate.placement import Body, Grip, any_way_round
from haapdr_jax.simulate.rotations import about_body, compose, to_world, turned


@dataclass(frozen=True)
class Bag(Grip):
    """A phone in a shoulder bag, a handbag or a backpack.

    The bag swings under the point that it hangs from, bounces on its strap, and lags when the
    walker turns.

    Attributes:
        pitch_deg: The phone's pitch as in `Grip`, while the bag hangs still.
        roll_deg: Its roll then.
        yaw_deg: Its yaw then.
        wander_deg: The standard deviation of each angle's slow wander.
        tremor: The size of the tremor, which is 1 for an ordinary hand.
        at_m: Where it hangs from, to the right of, ahead of and above the ground under the walker.
        pose: The pose to write in the labels.
        slip_deg: The standard deviation of each angle's slipping over a minute or so.
        side: 1 for the right side of the body, and -1 for the left. It does not move `at_m`.
        surge_deg: How far that point's forward acceleration leads its vertical one.
        surge: The size of that forward acceleration as a share of the vertical one.
        strap_m: The length of the pendulum.
        damping: The damping ratio of its swing, which is 1 if the bag just fails to overshoot.
        freedom: The share of a free pendulum's swing that is left as the bag leans on the body.
        bounce_hz: The natural frequency at which the bag bounces on its strap.
        yaw_hz: The natural frequency at which it turns after the walker.
        push_m: How far the hip or the arm pushes the bag to and fro in each stride.

    Examples:
        >>> from haapdr_jax.simulate import Bag, Straight, Walker, simulate
        >>> backpack = Bag(strap_m=0.3, freedom=0.2, yaw_hz=2.5, push_m=0)
        >>> simulate([Straight(10)], walker=Walker(grip=backpack)).labels["pose"].to_list()
        ['bag']
    """

    pitch_deg: float = 80.0
    yaw_deg: float = 90.0
    tremor: float = 0.3
    at_m: tuple[float, ...] = (0.22, 0.0, 1.43)
    pose: str = "bag"
    surge_deg: float | None = 110.0
    surge: float = 0.8
    strap_m: float = 0.55
    damping: float = 0.4
    freedom: float = 0.4
    bounce_hz: float = 8.0
    yaw_hz: float = 1.2
    push_m: float = 0.015

    def __post_init__(self) -> None:
        super().__post_init__()
        require_positive(self, "strap_m", "damping", "bounce_hz", "yaw_hz")

    @classmethod
    def draw(cls, rng: np.random.Generator, height_m: float = 1.75) -> Self:
        side = int(rng.choice([-1, 1]))
        # Where it hangs, in body heights; then the limits of the six attributes, in their order.
        kinds = (
            ((0.13, 0, 0.82), (0.3, 0.3, 0.05, 6, 1, 0), (0.75, 0.8, 0.6, 12, 2.5, 0.02)),
            ((0.15, 0, 0.45), (0.15, 0.25, 0.4, 7, 0.5, 0), (0.35, 0.7, 1, 12, 1.5, 0.06)),
            ((0, -0.11, 0.82), (0.2, 0.3, 0, 6, 1.5, 0), (0.45, 0.8, 0.25, 12, 3.5, 0.005)),
        )
        at, lowest, highest = kinds[rng.choice(3, p=[0.4, 0.2, 0.4])]
        strap_m, damping, freedom, bounce_hz, yaw_hz, push_m = rng.uniform(lowest, highest)
        pitch, roll, yaw = any_way_round(rng)
        return cls(
            pitch,
            roll,
            yaw,
            wander_deg=rng.uniform(0.5, 2.5),
            slip_deg=rng.exponential(3),
            at_m=(
                side * at[0] * height_m,
                at[1] * height_m + rng.normal(0, 0.05),
                at[2] * height_m,
            ),
            side=side,
            surge_deg=rng.normal(113, 15),
            surge=rng.uniform(0.45, 1.25),
            strap_m=strap_m,
            damping=damping,
            freedom=freedom,
            bounce_hz=bounce_hz,
            yaw_hz=yaw_hz,
            push_m=push_m,
        )

    def felt(self, gait: Gait, activity: str, style: int) -> Gait:
        # A loose phone rattles among the other things in the bag.
        gait = replace(gait, residual=np.asarray(gait.residual) * [2, 1.5, 1.5, 1, 1.3, 1.3])
        return super().felt(gait, activity, style)

    def carry(self, body: Body, rng: np.random.Generator) -> tuple[Floats, Floats]:
        hook_m, in_bag = self.seat(rng, body.t_s)
        person, rate_hz = stream(body.style, "bag"), 1 / (body.t_s[1] - body.t_s[0])
        stride = np.exp(1j * np.pi * body.steps) * body.striding * (0.3 + 1.7 * body.reach)
        stride *= np.exp(0.2 * wander(rng, body.t_s, 2.0)[:, 0])
        push_m = self.push_m * (stride * np.exp(1j * person.normal(0.5, 0.6))).real
        hook_m = hook_m + body.gait[:, :3] + body.hand[:, :3]
        hook_m += np.outer(push_m, [person.normal(0, 0.3), 1, 0])
        hook_m = to_world(hook_m, body.heading_rad)

        path_m = body.path_m + hook_m
        swing_hz = np.sqrt(GRAVITY / self.strap_m) / (2 * np.pi)
        behind_m = _lag(path_m[:, :2], swing_hz, self.damping, rate_hz)
        east_rad, north_rad = np.arctan(self.freedom * behind_m / self.strap_m).T
        tilt = (0, north_rad), (1, -east_rad)
        offset_m = hook_m + turned((0, 0, -self.strap_m), *tilt)
        offset_m[:, 2] += _lag(path_m[:, 2:], self.bounce_hz, 0.5, rate_hz)[:, 0]

        twist_rad = person.uniform(0, 0.05) * (stride * np.exp(1j * person.normal(0.7, 1))).real
        yaw_rad = self.side * twist_rad + 0.5 * body.gait[:, 5] + body.hand[:, 5] - body.heading_rad
        yaw_rad += _lag(yaw_rad[:, None], self.yaw_hz, self.damping, rate_hz)[:, 0]
        # A bag that leans on the body rocks with it, and any bag nods as it bounces.
        rocking_rad = (1 - self.freedom) * (body.gait[:, 3:] + body.hand[:, 3:]) * [1, 1, 0]
        rocking_rad += np.outer(body.gait[:, 2], person.normal(0, 0.6, 3))
        return offset_m, compose(*tilt, (2, yaw_rad), *about_body(rocking_rad), *in_bag)


def _lag(drive: Floats, natural_hz: float, damping: float, rate_hz: float) -> Floats:
    """Solves x'' + 2 ζ ω x' + ω² x = -drive'' from rest, for each column of the drive."""
    from scipy.signal import lfilter

    turn = 2 * np.pi * natural_hz / rate_hz
    # The second difference, with its poles where the equation has them.
    poles = np.exp(turn * np.roots([1, 2 * damping, 1]))
    denominator = np.poly(poles).real
    pull = np.pad(np.diff(drive, 2, axis=0), [(1, 1), (0, 0)])
    return lfilter([0, -denominator.sum() / turn**2], denominator, pull, axis=0)
