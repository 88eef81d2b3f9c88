"""What each kind of stage returns."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from haapdr_jax.conventions import ACTIVITIES, FRAME, VEHICLE
from haapdr_jax.errors import UsageError
from haapdr_jax.kernels.paths import Moves
from haapdr_jax.kernels.quaternions import Quaternion
from haapdr_jax.kernels.turns import Turns


class Attitude(NamedTuple):
    """What an `attitude` stage returns: how the phone is turned at every sample.

    Attributes:
        quaternion: Four arrays w, x, y and z, each with a value for every sample. They turn phone
            axes into the levelled frame, whose z points up and whose heading may drift.
        acc_vertical: The upward acceleration with gravity in m/s², for every sample. It is NaN in
            gaps.

    Examples:
        >>> import jax.numpy as jnp
        >>> from haapdr_jax.stages import Attitude
        >>> def lying_flat(walk):
        ...     up = walk.sensors.acc[2]
        ...     zero = jnp.zeros_like(up)
        ...     return Attitude((zero + 1, zero, zero, zero), up)
    """

    quaternion: Quaternion
    acc_vertical: Array


class Recognition(NamedTuple):
    """What a `recogniser` stage returns: what the walker does in every frame.

    Attributes:
        activity: An index into `ACTIVITIES`.
        pose: An index into `POSES`, or -1 where the pose is not known.
        probability: The probability of each of `ACTIVITIES`, with the shape [frame, activity], if
            the recogniser has one. The last column, for `vehicle`, may be left out.

    Examples:
        >>> import jax.numpy as jnp
        >>> from haapdr_jax import ACTIVITIES
        >>> from haapdr_jax.stages import Recognition
        >>> def always_walking(walk):
        ...     activity = jnp.full(len(walk.valid), ACTIVITIES.index("walk"))
        ...     return Recognition(activity, pose=jnp.full_like(activity, -1))
    """

    activity: Array
    pose: Array
    probability: Array | None = None


class Steps(NamedTuple):
    """What a `steps` stage returns. Each field has a value for every frame.

    Attributes:
        weight: 1 where the frame holds a step, and 0 elsewhere. A frame holds at most one.
        place: The sample within the frame at which the step lands, from 0 to 9.
        rise: How far the acceleration rose during the step, in m/s². Weinberg's length reads it.

    Examples:
        >>> import jax.numpy as jnp
        >>> from haapdr_jax.stages import Steps
        >>> def metronome(walk):
        ...     is_step = walk.inside & (jnp.arange(len(walk.inside)) % 3 == 0)
        ...     return Steps(1.0 * is_step, jnp.zeros(len(is_step), int), 5.0 * is_step)
    """

    weight: Array
    place: Array
    rise: Array


class Heading(NamedTuple):
    """What a `heading` stage returns: where north lies.

    Attributes:
        offset_rad: For every frame, the angle that turns `walk.direction_rad` into a heading in
            the world, clockwise from y.
        magnetic: A single bool, which tells whether y is then magnetic north.
        sigma_rad: The standard deviation of that angle in every frame, if the stage knows it. The
            default widens `sigma_m` by it.

    Examples:
        >>> import jax.numpy as jnp
        >>> from haapdr_jax.stages import Heading
        >>> def as_the_phone_began(walk):
        ...     return Heading(jnp.zeros_like(walk.direction_rad), magnetic=False)
    """

    offset_rad: Array
    magnetic: Array
    sigma_rad: Array | None = None


class Height(NamedTuple):
    """What a `height` stage returns. Each field has a value for every frame.

    Attributes:
        z_m: The height above the start.
        floor: The floor as a whole number, counted from 0 at the start.

    Examples:
        >>> import jax.numpy as jnp
        >>> from haapdr_jax.stages import Height
        >>> def level(walk):
        ...     return Height(jnp.zeros(len(walk.valid)), jnp.zeros(len(walk.valid), int))
    """

    z_m: Array
    floor: Array


class Position(NamedTuple):
    """What a `position` stage returns: the path. All but `magnetic` have a value for every frame.

    Attributes:
        x_m: The position along x.
        y_m: The position along y.
        sigma_m: The standard deviation along each horizontal axis, or None if there is none.
        rotation_rad: What turn corrections and known headings added to the heading.
        magnetic: A single bool, which tells whether y is still magnetic north.

    Examples:
        >>> import jax.numpy as jnp
        >>> from haapdr_jax.stages import Position
        >>> def summed(walk):
        ...     heading_rad = walk.moves.heading_rad + walk.heading.offset_rad + walk.rotation_rad
        ...     x_m = jnp.cumsum(walk.moves.length_m * jnp.sin(heading_rad))
        ...     y_m = jnp.cumsum(walk.moves.length_m * jnp.cos(heading_rad))
        ...     return Position(x_m, y_m, None, walk.rotation_rad, walk.heading.magnetic)
    """

    x_m: Array
    y_m: Array
    sigma_m: Array | None
    rotation_rad: Array
    magnetic: Array


_OPTIONAL = ("probability", "sigma_rad", "sigma_m")


def result_shapes(frames: int, dtype: Any) -> dict[str, Any]:
    """Describe the result of each kind of stage that other people's code may implement.

    Args:
        frames: How many frames the recording has.
        dtype: The type of its floating-point numbers.

    Returns:
        By kind, the result with a `jax.ShapeDtypeStruct` in the place of each array.
    """
    array: Any = jax.ShapeDtypeStruct
    real, whole = array((frames,), dtype), array((frames,), jnp.int32)
    sampled, flag = array((frames * FRAME,), dtype), array((), bool)
    return {
        "attitude": Attitude((sampled, sampled, sampled, sampled), sampled),
        "recogniser": Recognition(whole, whole, array((frames, len(ACTIVITIES)), dtype)),
        "steps": Steps(real, whole, real),
        "length": real,
        "direction": real,
        "heading": Heading(real, flag, real),
        "height": Height(real, whole),
        "turns": Turns(real, whole),
        "doors": array((frames,), bool),
        "door_correction": Moves(real, real),
        "turn_correction": real,
        "position": Position(real, real, real, real, flag),
    }


def conformed(result: Any, expected: Any, name: str = "its result") -> Any:
    """Check a stage's result against one of `result_shapes`, and give it the expected types.

    Raises:
        UsageError: It has another class or shape. The message follows the stage's name.
    """
    if isinstance(expected, jax.ShapeDtypeStruct):
        shape = () if isinstance(result, bool | int | float) else getattr(result, "shape", None)
        if shape != expected.shape:
            found = f"has the shape {shape}" if shape is not None else f"is {_class_of(result)}"
            raise UsageError(f"{name} {found}. Make it an array of the shape {expected.shape}.")
        return jnp.asarray(result).astype(expected.dtype)
    fields = getattr(expected, "_fields", None)
    if fields is None:
        if not isinstance(result, tuple | list) or len(result) != len(expected):
            raise UsageError(f"{name} is {_class_of(result)}. Make it {len(expected)} arrays.")
        return tuple(conformed(a, b, name) for a, b in zip(result, expected, strict=True))
    if not isinstance(result, type(expected)):
        raise UsageError(
            f"{name} is {_class_of(result)}. "
            f"Return haapdr_jax.stages.{type(expected).__name__}({', '.join(fields)})."
        )
    if isinstance(result, Recognition):
        result = _with_vehicle(result)
    return type(expected)(
        *(
            None if part is None and field in _OPTIONAL else conformed(part, like, f"its {field}")
            for field, part, like in zip(fields, result, expected, strict=True)
        )
    )


def _with_vehicle(found: Recognition) -> Recognition:
    """A recogniser may know only the activities that came before `vehicle`."""
    if found.probability is None or getattr(found.probability, "shape", ())[1:] != (VEHICLE,):
        return found
    unknown = (0, 0), (0, len(ACTIVITIES) - VEHICLE)
    return found._replace(probability=jnp.pad(found.probability, unknown))


def _class_of(value: Any) -> str:
    if value is None:
        return "None"
    return "an array" if hasattr(value, "shape") else f"a {type(value).__name__}"
