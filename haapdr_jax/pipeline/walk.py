"""What stages give, and the one object through which they reach each other."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import jax.numpy as jnp
from jax import Array

from haapdr_jax.kernels import angles, quaternions, windows
from haapdr_jax.kernels.quaternions import Quaternion, Vector
from haapdr_jax.pipeline.config import Params
from haapdr_jax.pipeline.signals import Sensors

T = TypeVar("T")


class Recognition(NamedTuple):
    activity: Array
    """Index into ACTIVITIES: [frame]."""
    pose: Array
    """Index into POSES, or -1: [frame]."""


class Steps(NamedTuple):
    at_sample: Array
    """True at the sample where a step lands, at most once a frame: [time]."""
    count: Array
    """1 where a frame holds a step, else 0: [frame]."""


class Heading(NamedTuple):
    offset_rad: Array
    """Added to a direction, it gives the heading in the world: [frame]."""
    magnetic: Array
    """Whether that counts from magnetic north: scalar."""


class Height(NamedTuple):
    z_m: Array
    floor: Array


class Walk:
    """One recording on its way through the pipeline, during one trace.

    Every stage is a pure function of this object. It asks for the parameters, signals and other
    stages that it needs, and each of those is traced once, on first use.
    """

    def __init__(
        self, params: Params, sensors: Sensors, stages: Mapping[str, Callable[["Walk"], Any]]
    ) -> None:
        self.params = params
        self.sensors = sensors
        self._stages = stages
        self._results: dict[Callable[[Walk], Any], Any] = {}

    def once(self, function: Callable[["Walk"], T]) -> T:
        """The result of `function(self)`, shared by all who ask."""
        if function not in self._results:
            self._results[function] = function(self)
        result: T = self._results[function]
        return result

    @property
    def attitude(self) -> Quaternion:
        """Phone axes to the levelled frame, whose z is up and whose heading drifts: [time]."""
        return self.once(self._stages["attitude"])

    @property
    def recognition(self) -> Recognition:
        return self.once(self._stages["recogniser"])

    @property
    def steps(self) -> Steps:
        return self.once(self._stages["steps"])

    @property
    def length_m(self) -> Array:
        """The length that a step in each frame would have: [frame]."""
        return self.once(self._stages["length"])

    @property
    def direction_rad(self) -> Array:
        """The direction of a step in each frame, on the scale of `facing_rad`: [frame]."""
        return self.once(self._stages["direction"])

    @property
    def heading(self) -> Heading:
        return self.once(self._stages["heading"])

    @property
    def height(self) -> Height:
        return self.once(self._stages["height"])

    @cached_property
    def valid(self) -> Array:
        """The frames that hold any sample."""
        return windows.frames(self.sensors.valid).any(1)

    @cached_property
    def inside(self) -> Array:
        """The valid frames but the first and last of each run, which hold no step."""
        return self.valid & windows.shift(self.valid, 1) & windows.shift(self.valid, -1)

    @cached_property
    def has_gyroscope(self) -> Array:
        return self.sensors.has_gyr.any()

    @cached_property
    def acc_level(self) -> Vector:
        """Acceleration with gravity in the levelled frame: [time]."""
        return quaternions.rotate(self.attitude, self.sensors.acc)

    @cached_property
    def acc_vertical(self) -> Array:
        """With gravity. Without a gyroscope the magnitude is the better estimate: [time]."""
        magnitude = quaternions.norm(self.sensors.acc)
        return jnp.where(self.sensors.has_gyr, self.acc_level[2], magnitude)

    @cached_property
    def mag_level(self) -> Vector:
        """The magnetic field in the levelled frame, or zeros: [frame]."""
        field = quaternions.rotate(self.attitude, self.sensors.mag)
        x, y, z = (windows.frame_mean(part, self.sensors.has_mag) for part in field)
        return x, y, z

    @cached_property
    def facing_level_rad(self) -> Array:
        """Where the phone faces in the levelled frame, wrapped: [frame]."""
        parts = (jnp.where(self.sensors.valid, part, 0) for part in angles.facing(self.attitude))
        return angles.heading_of(*map(windows.frame_sum, parts))

    @cached_property
    def facing_rad(self) -> Array:
        """How far the phone has turned since the start, taking it not to turn in gaps: [frame]."""
        turning = self.valid & self.has_gyroscope
        return angles.unwrap(self.facing_level_rad, turning)
