"""Turns in a heading: by its range (Wu 2021, section 3.4), or by its rate."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from haapdr_jax.conventions import FRAME
from haapdr_jax.kernels.compiler_hints import fold, stored
from haapdr_jax.kernels.sliding import max_ahead, range_ahead
from haapdr_jax.kernels.windows import (
    cumulative_sum,
    frame_middle,
    frames,
    hold,
    run_total,
    segment_max,
    segment_total,
    shift,
)

LONGEST_WINDOW = 31


class Turns(NamedTuple):
    """The turns of a walk. Both fields are constant during a turn, and 0 outside one.

    Attributes:
        angle_rad: The measured angle of the turn, clockwise, [frame].
        quarters: The class of the turn in right angles clockwise, as integers, [frame]. It is ±1,
            ±2, or more for turns that ran together.

    Examples:
        A `turns` stage returns it. This one keeps only the about-turns of a shipped stage.

        >>> from haapdr_jax.stages import Turns
        >>> def about_turns(walk):
        ...     found = walk.shipped("turns", "heading_range")
        ...     is_about = abs(found.quarters) == 2
        ...     return Turns(found.angle_rad * is_about, found.quarters * is_about)
    """

    angle_rad: Array
    quarters: Array


def without_swings(heading_rad: Array, swinging: Array) -> Array:
    """Replaces each swing of the heading by an even change of the same net angle.

    Args:
        heading_rad: The unwrapped heading, [frame].
        swinging: Whether each frame belongs to a swing, such as the one round a door, [frame].

    Returns:
        The heading without the swings, in radians, [frame].
    """
    change = heading_rad - shift(heading_rad, 1)
    even = run_total(change, swinging) / jnp.maximum(run_total(jnp.ones_like(change), swinging), 1)
    return cumulative_sum(jnp.where(swinging, even, change))


def find_turns(
    heading_rad: Array,
    valid: Array,
    window: ArrayLike,
    least_range_rad: ArrayLike,
    about_turn_rad: ArrayLike,
) -> Turns:
    """Detects turns as the windows in which the heading ranges far enough.

    This is the heading-range method of Wu 2021, section 3.4 and figure 12. Overlapping windows that
    turn the same way are one turn. Where opposite ones overlap, each frame goes to the side that
    the walker is turning to there. Unlike the paper, we class a turn by its net angle.

    Args:
        heading_rad: The unwrapped heading, [frame].
        valid: Whether each frame holds data, [frame].
        window: The window's length in frames, which may be traced and is at most `LONGEST_WINDOW`.
        least_range_rad: The least range of the heading in a window. The paper takes 75°.
        about_turn_rad: The angle from which a turn is an about-turn. The paper takes 135°.

    Returns:
        The angle and the class of the turn in each frame.
    """
    range_rad = range_ahead(heading_rad, valid, window, LONGEST_WINDOW)
    above = max_ahead(jnp.where(valid, heading_rad, -jnp.inf), window, LONGEST_WINDOW) - heading_rad
    wide, clockwise = stored((range_rad >= least_range_rad, 2 * above > range_rad))

    def covered(starts: Array) -> Array:
        behind = max_ahead(starts[::-1].astype(heading_rad.dtype), window, LONGEST_WINDOW)[::-1]
        return valid & (behind > 0)

    right, left = covered(wide & valid & clockwise), covered(wide & valid & ~clockwise)
    change = jnp.where(valid & shift(valid, 1), heading_rad - shift(heading_rad, 1), 0)
    side = stored(jnp.where(right & left, jnp.where(change >= 0, 1, -1), 1 * right - 1 * left))
    # What is left of a wobble between two opposite turns is no turn of its own.
    return _classed(change, side, least_range_rad / 2, about_turn_rad)


def told_apart(turns: Turns, quicker: Turns) -> Turns:
    """Replaces each turn that is really several by those several.

    A long window joins turns that come soon after each other. A shorter one parts them, but misses
    slow turns, so it is believed only where its classes add up to the same.

    Args:
        turns: The turns that a long window finds.
        quicker: Those that a shorter one finds in the same heading.

    Returns:
        The angle and the class of the turn in each frame.
    """
    opens, own_opens = (each.angle_rad != shift(each.angle_rad, 1) for each in (turns, quicker))
    parts = own_opens * quicker.quarters
    several = (segment_total(parts, opens) == turns.quarters) & (
        segment_total(1 * (parts != 0), opens) > 1
    )
    return Turns(*(jnp.where(several, *pair) for pair in zip(quicker, turns, strict=True)))


def find_turns_as_published(
    heading_rad: Array,
    valid: Array,
    window: ArrayLike,
    least_range_rad: ArrayLike,
    about_turn_rad: ArrayLike,
) -> Turns:
    """Detects and classes turns by the range of the heading, as in Wu 2021, figure 12.

    A turn is an unbroken run of windows in which the heading ranges far enough, whichever way it
    goes. It is an about-turn if the range over all those windows is large, and else a right angle.
    Its side is that of its net angle. A turn that reaches into the next one ends there.

    Args:
        heading_rad: The unwrapped heading, [time], in whole frames.
        valid: Whether each sample holds data, [time].
        window: The number of samples in a window, which may be traced. The paper takes 75.
        least_range_rad: The least range of the heading in a window. The paper takes 75°.
        about_turn_rad: The range from which a turn is an about-turn. The paper takes 135°.

    Returns:
        The angle and the class of the turn in each frame. The angle's size is the range.
    """
    intervals = jnp.asarray(window) - 1
    extremes = [
        max_ahead(jnp.where(valid, sign * heading_rad, -jnp.inf), intervals, LONGEST_WINDOW * FRAME)
        for sign in (1, -1)
    ]
    wide = valid & (extremes[0] + extremes[1] >= least_range_rad)
    starts = fold(frames(wide), jnp.logical_or, axis=1)
    opens = starts & ~shift(starts, 1)
    highest, lowest = (
        segment_max(fold(frames(jnp.where(wide, each, -jnp.inf)), jnp.maximum, axis=1), opens)
        for each in extremes
    )
    place, present = jnp.arange(len(starts)), fold(frames(valid), jnp.logical_or, axis=1)
    turning = present & (place - hold(place, starts, initial=-(2**20)) <= intervals / FRAME)
    middle_rad = frame_middle(heading_rad)
    change_rad = jnp.where(turning & ~opens, middle_rad - shift(middle_rad, 1), 0)
    side = jnp.where(segment_total(change_rad, opens) < 0, -1, 1) * turning
    range_rad = jnp.where(turning, highest + lowest, 0)
    return Turns(side * range_rad, side * jnp.where(range_rad < about_turn_rad, 1, 2))


def find_bends(
    change_rad: Array,
    least_change_rad: ArrayLike,
    least_rad: ArrayLike,
    about_turn_rad: ArrayLike,
) -> Turns:
    """Detects turns as the stretches in which a smooth heading keeps changing one way.

    The method is our own.

    Args:
        change_rad: The clockwise change of the heading in each frame, [frame].
        least_change_rad: The change in a frame above which a turn goes on.
        least_rad: The least angle that a turn covers in all.
        about_turn_rad: The angle from which a turn is an about-turn.

    Returns:
        The angle and the class of the turn in each frame.
    """
    side = stored(1 * (change_rad > least_change_rad) - 1 * (-change_rad > least_change_rad))
    return _classed(change_rad, side, least_rad, about_turn_rad)


def _classed(change: Array, side: Array, least_rad: ArrayLike, about_turn_rad: ArrayLike) -> Turns:
    angle_rad = jnp.where(side != 0, segment_total(change, side != shift(side, 1)), 0)
    size = jnp.abs(angle_rad)
    quarters = jnp.where(size < about_turn_rad, 1, jnp.maximum(jnp.round(size / (jnp.pi / 2)), 2))
    real = size >= least_rad
    return Turns(jnp.where(real, angle_rad, 0), jnp.where(real, side * quarters, 0).astype(int))
