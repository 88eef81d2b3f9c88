"""The numbers that stages read, each with its default, its meaning and its bounds."""

import math
from dataclasses import KW_ONLY, dataclass
from typing import Any

from haapdr_jax.conventions import FRAME_S, RATE_HZ
from haapdr_jax.errors import UsageError

_LARGEST_FLOAT32 = 3.4e38
_LEAST_POSITIVE = 1e-6


@dataclass(frozen=True)
class Parameter:
    """One number of a stage, which a user can set, sweep and fit.

    A value outside the bounds is refused when the pipeline is loaded, and `fit` stays within them.

    Attributes:
        default: The value unless a pipeline sets another. A bool makes it a switch, which the
            stage reads as 1 or 0.
        meaning: A few words on what it does, and its unit.
        lowest: The least value that is allowed.
        highest: The greatest value that is allowed.
        trainable: Whether `fit` may change it.
        fit_step: The size of a large change, which sets the pace of `fit`. With a bound it is the
            natural logarithm of a factor, by default 1. Without bounds it is in the parameter's
            own unit, by default the size of its value.
        plausible: The range of values that real people have. A fit that ends outside it is
            refused, since its data are then probably wrong.
        spread: The standard deviation of real people about the default. With little evidence,
            `fit` then stays near its start. Without it, only the recordings count.

    Examples:
        >>> from haapdr_jax.stages import Parameter
        >>> metres = Parameter(0.7, "length of every step", lowest=0.1, highest=2.0)
        >>> metres.default, metres.trainable
        (0.7, True)
    """

    default: float
    meaning: str = ""
    _: KW_ONLY
    lowest: float = -math.inf
    highest: float = math.inf
    trainable: bool = True
    fit_step: float | None = None
    plausible: tuple[float, float] | None = None
    spread: float | None = None


class Block:
    """Parameters that belong together, and are read as `walk.params[name][key]`.

    Args:
        name: The block's key in a pipeline's config.
        about: A few words on the block, such as the paper that its numbers come from.
        **parameters: Its parameters, by key.

    Examples:
        >>> from haapdr_jax.stages import Block, Parameter
        >>> mine = Block("mine", metres=Parameter(0.7, "length of every step", lowest=0.1))
        >>> list(mine.parameters)
        ['metres']
    """

    def __init__(self, name: str, about: str = "", /, **parameters: Parameter) -> None:
        for key, parameter in parameters.items():
            if not isinstance(parameter, Parameter):
                raise UsageError(f"{name}.{key} is {parameter!r}. Declare it as Parameter(...).")
        self.name, self.about, self.parameters = name, about, parameters


def positive(default: float, meaning: str = "", **options: Any) -> Parameter:
    """Declare a number above zero."""
    return Parameter(default, meaning, lowest=_LEAST_POSITIVE, **options)


def share(default: float, meaning: str = "") -> Parameter:
    """Declare a number from 0 to 1."""
    return Parameter(default, meaning, lowest=0.0, highest=1.0)


def angle(default: float, meaning: str = "") -> Parameter:
    """Declare an angle in degrees, of either sign."""
    return Parameter(default, meaning, fit_step=math.degrees(1))


def cutoff(default: float, meaning: str = "") -> Parameter:
    """Declare a filter's cut-off in Hz, which stays below the Nyquist frequency."""
    return Parameter(default, meaning, lowest=0.01, highest=0.49 * RATE_HZ)


def duration(default: float, meaning: str = "", highest: float = math.inf) -> Parameter:
    """Declare a time in seconds that lasts at least one frame."""
    return Parameter(default, meaning, lowest=FRAME_S, highest=highest)


def peak_threshold(default: float, meaning: str = "") -> Parameter:
    """Declare a threshold that includes gravity, so that a fifth of it is a large change."""
    return positive(default, meaning, fit_step=0.2)


def checked_value(name: str, value: Any, parameter: Parameter) -> float:
    """Return a value as a float, or refuse it. `name` is `block.key`, for the message."""
    if isinstance(parameter.default, bool):
        if value not in (True, False):
            raise UsageError(f"pipeline.{name} is {value!r}. Give true or false.")
        return float(value)
    try:
        number = math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    lowest, highest = parameter.lowest, parameter.highest
    if not (math.isfinite(number) and lowest <= number <= highest):
        limits = [f" of at least {lowest:g}"] * math.isfinite(lowest)
        limits += [f" at most {highest:g}"] * math.isfinite(highest)
        raise UsageError(f"pipeline.{name} is {value!r}. Give a number{' and'.join(limits)}.")
    if abs(number) > _LARGEST_FLOAT32:
        raise UsageError(
            f"pipeline.{name} is {number:g}, which the pipeline's 32-bit numbers cannot "
            f"hold. Give one of a size under {_LARGEST_FLOAT32:g}."
        )
    return number
