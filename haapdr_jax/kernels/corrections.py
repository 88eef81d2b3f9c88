"""The trajectory corrections of Wu 2021, section 4.2."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from haapdr_jax.kernels.angles import heading_of, wrap
from haapdr_jax.kernels.paths import Moves, displacements
from haapdr_jax.kernels.turns import Turns
from haapdr_jax.kernels.windows import cumulative_sum, hold, run_total, segment_total, shift

# A shorter straight stretch, such as a landing, has no heading worth trusting.
_LEAST_LEG_M = 1.0
_LEAST_CHORD_M = 0.01


class Guard(NamedTuple):
    """The limits of `square_turns`.

    Attributes:
        most_rad: How far from square a turn may be.
        least_share: The share of a walk's turns that must be that near square, or else none is
            corrected. In a hall, some turns are nearly square by chance.
        centred: Whether a chain of squared turns keeps the mean heading of all its legs, which
            suits a compass, and not the heading of its first.
    """

    most_rad: ArrayLike
    least_share: ArrayLike
    centred: ArrayLike


def pass_doors(moves: Moves, door: Array, passage_m: ArrayLike) -> Moves:
    """Replaces the disordered steps at each door by a straight passage of fixed length.

    This is the door correction of Wu 2021, section 4.2.1. The passage continues in the direction
    that the walker had before the door, and is shared evenly among the door's frames.

    Args:
        moves: The length and the heading of the move in each frame.
        door: Whether the walker is passing a door, [frame].
        passage_m: The distance covered at a door. The paper takes 0.5 m.

    Returns:
        The corrected moves.
    """
    count = jnp.maximum(run_total(jnp.ones_like(moves.length_m), door), 1)
    before_rad = hold(moves.heading_rad, ~door, initial=moves.heading_rad[0])
    return Moves(jnp.where(door, passage_m / count, moves.length_m), before_rad)


def square_chords(moves: Moves, turns: Turns, valid: Array) -> Array:
    """Computes the rotation of each move that makes every turn a whole number of right angles.

    This is the angle of Wu 2021, equations 4 and 5, accumulated along the path. A sub-trajectory
    runs from the middle of one turn to the middle of the next, and its heading is its chord. The
    first keeps its heading. One without a step turns with the one before, and its turn counts
    towards the next. After a gap the chain starts anew.

    Args:
        moves: The length and the heading of the move in each frame.
        turns: The detected turns, [frame].
        valid: Whether each frame holds data, [frame].

    Returns:
        The angle to add to each move's heading, in radians, [frame].
    """
    legs = _Legs.between(turns, valid)
    chord_rad, chord_m = legs.chords(moves)
    trusted = valid & (chord_m > _LEAST_CHORD_M)
    error_rad = legs.errors(chord_rad, trusted)
    return cumulative_sum(jnp.where(legs.chained(trusted), error_rad, 0))


def square_turns(
    moves: Moves, offset_rad: Array, turns: Turns, valid: Array, ahead: Array, guard: Guard
) -> Array:
    """Computes the rotation of each move that squares those turns which are nearly square.

    It differs from `square_chords` in these ways. A chord leaves out the moves within turns and
    those that do not go `ahead`, and needs a length of 1 m. A turn that fails the guard is left as
    it is, and a new chain starts there. The guard goes by the gyroscope alone, since steel can bend
    the compass by more than the guard allows.

    Args:
        moves: The length of the move in each frame, and its heading by the gyroscope.
        offset_rad: What turns that heading into the world's, [frame].
        turns: The detected turns, [frame].
        valid: Whether each frame holds data, [frame].
        ahead: Whether the walker moves forwards, and not sideways or round a door, [frame].
        guard: Which turns are squared, and what a chain of them keeps.

    Returns:
        The angle to add to each move's heading in the world, in radians, [frame].
    """
    legs = _Legs.between(turns, valid)
    length_m = jnp.where(ahead & (turns.quarters == 0), moves.length_m, 0)
    gyro_rad, chord_m = legs.chords(Moves(length_m, moves.heading_rad))
    world_rad, _ = legs.chords(Moves(length_m, moves.heading_rad + offset_rad))
    trusted = valid & (chord_m > _LEAST_LEG_M)
    starts = trusted & (legs.opens | ~shift(trusted, 1))
    judged = starts & legs.chained(trusted)
    squared = judged & (jnp.abs(legs.errors(gyro_rad, trusted)) <= guard.most_rad)
    squared &= squared.sum() >= guard.least_share * judged.sum()
    rotation_rad = cumulative_sum(jnp.where(squared, legs.errors(world_rad, trusted), 0))

    new_chain = starts & ~squared & shift(hold(trusted, trusted, initial=False), 1)
    turned, walked = (segment_total(part * length_m, new_chain) for part in (rotation_rad, 1))
    return rotation_rad - guard.centred * turned / jnp.maximum(walked, _LEAST_LEG_M)


class _Legs(NamedTuple):
    """The sub-trajectories. All fields are [frame]."""

    opens: Array
    expected_rad: Array
    """The sum of the classes of the turns so far."""
    valid: Array

    @staticmethod
    def between(turns: Turns, valid: Array) -> "_Legs":
        begins = turns.angle_rad != shift(turns.angle_rad, 1)
        ones = jnp.ones_like(turns.angle_rad)
        place = cumulative_sum(ones)
        elapsed = place - hold(place, begins)
        is_middle = (turns.quarters != 0) & (elapsed == jnp.floor(segment_total(ones, begins) / 2))
        expected_rad = cumulative_sum(ones * is_middle * turns.quarters * jnp.pi / 2)
        return _Legs(is_middle | ~valid, expected_rad, valid)

    def chords(self, moves: Moves) -> tuple[Array, Array]:
        """The heading and the length of the chord of each frame's leg."""
        east, north = (segment_total(part, self.opens) for part in displacements(*moves))
        return heading_of(east, north), jnp.sqrt(east * east + north * north + 1e-12)

    def errors(self, chord_rad: Array, trusted: Array) -> Array:
        """In a trusted leg's first frame, what its turn lacks of being square; elsewhere 0."""
        residual_rad = hold(self.expected_rad - chord_rad, trusted)
        return wrap(residual_rad - shift(residual_rad, 1))

    def chained(self, trusted: Array) -> Array:
        """The trusted frames that follow another with no gap between."""
        return trusted & shift(hold(trusted, trusted | ~self.valid, initial=False), 1)
