"""A dead-reckoned walk placed on a map, as one pure function."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from haapdr_jax.conventions import BLOCK_LEGS, LEG_FRAMES
from haapdr_jax.kernels import angles, paths
from haapdr_jax.mapping.particle_filter import filtering, layers, smoothing
from haapdr_jax.mapping.particle_filter.filtering import Seen
from haapdr_jax.mapping.particle_filter.legs import Legs, Reckoned, cut_into_legs
from haapdr_jax.mapping.particle_filter.particles import Numbers
from haapdr_jax.mapping.particle_filter.site import Site, look_up
from haapdr_jax.mapping.particle_filter.smoothing import Fix
from haapdr_jax.mapping.particle_filter.weighing import Belief, Problem
from haapdr_jax.pipeline.config import Params

_ERROR_PER_M_AWAY, _FARTHEST_M = 0.25, 30.0


class Located(NamedTuple):
    """All [frame], in the site's frame."""

    x_m: Array
    y_m: Array
    floor: Array
    """Counted from the map's lowest."""
    turn_rad: Array
    """To be added to the headings of dead reckoning."""
    sigma_m: Array
    blocked: Array
    jumped: Array


def locate(
    key: Array, params: Params, site: Site, walk: Reckoned, last: Array, method: str, count: int
) -> Located:
    """Follow `count` particles through the walk, whose legs fill whole blocks.

    `last` is the last leg worth computing. Keep it out of `vmap`, so that padding costs nothing.
    """
    published = method == "significance"
    numbers = filter_numbers(params, method)
    legs = cut_into_legs(walk, params["layers"], published)
    if site.radio is not None and not published:
        legs = legs._replace(match=layers.best_matches(site.radio, legs))
        numbers["wifi_match"] = jnp.minimum(numbers["wifi_match"], 0.9 * legs.match.max() + 1e-3)
    problem = Problem(site, walk, numbers, params["layers"], published)
    starting, forwards, backwards = jax.random.split(key, 3)
    belief = filtering.begin(starting, problem, legs, count)
    # Each lane of a batch stops at its own end, so that its neighbours change nothing.
    own_last = jnp.where(walk.valid, jnp.arange(len(walk.valid)), 0).max() // LEG_FRAMES
    numbered = jnp.arange(len(legs.steps)), legs
    summarise = partial(smoothing.summarise, floors=len(site.floors), median=not published)

    def advance(belief: Belief, number: Array, leg: Legs) -> tuple[Belief, Seen]:
        return filtering.advance(jax.random.fold_in(forwards, number), belief, leg, problem)

    def filtered(belief: Belief, number: Array, leg: Legs) -> tuple[Belief, Fix]:
        belief, seen = advance(belief, number, leg)
        return belief, summarise(seen, seen.weight)

    def smoothed(handed_back: Array, number: Array, seen: Seen) -> tuple[Array, Fix]:
        key = jax.random.fold_in(backwards, number)
        weight = smoothing.hindsight(key, seen, handed_back * (number < own_last), numbers)
        return smoothing.hand_back(seen, weight), summarise(seen, weight)

    if published:
        fixes = _scan_to(last, filtered, belief, numbered)[1]
    else:
        fixes = _in_blocks(last, advance, smoothed, belief, numbered)
    fixes = beyond_survey(site, fixes, jnp.isfinite(walk.known[:, 0]).any())
    return _on_frames(fixes, walk, own_last, numbers)


def filter_numbers(params: Params, method: str) -> dict[str, Array]:
    """The paper's particles have no stride or magnetic bias of their own."""
    numbers = dict.fromkeys(("stride", "odd_stride", "stride_change", "bias"), jnp.float32(0))
    return numbers | params["particles"] | params[method]


def beyond_survey(site: Site, fixes: Fix, has_known_point: Array) -> Fix:
    """The particles trust the radio map where it is a guess. A known point needs no map."""
    if site.radio is None:
        return fixes
    spot = look_up(site.radio.spots, fixes.x_m, fixes.y_m, fixes.floor)
    east_m, north_m, _ = site.radio.place[:, spot]
    far_m = site.radio.unsurveyed_m[spot] + jnp.hypot(fixes.x_m - east_m, fixes.y_m - north_m)
    far_m = jnp.minimum(far_m, _FARTHEST_M) * ~has_known_point
    return fixes._replace(variance=fixes.variance + (_ERROR_PER_M_AWAY * far_m) ** 2)


def sigma_of(variance: Array, numbers: Numbers) -> Array:
    """`sigma_m`, from the particles' variance."""
    return jnp.hypot(numbers["caution"] * jnp.sqrt(variance), numbers["least_m"])


def _scan_to(
    last: Array, step: Callable[..., Any], state: Any, numbered: Any, reverse: bool = False
) -> tuple[Any, Any]:
    """A scan over numbers and items that skips those after `last`."""
    shapes = jax.eval_shape(step, state, *jax.tree.map(lambda part: part[0], numbered))[1]
    blank = jax.tree.map(lambda shape: jnp.zeros(shape.shape, shape.dtype), shapes)

    def guarded(state: Any, item: Any) -> Any:
        return jax.lax.cond(item[0] <= last, step, lambda state, *_: (state, blank), state, *item)

    return jax.lax.scan(guarded, state, numbered, reverse=reverse)


def _in_blocks(
    last: Array,
    advance: Callable[..., Any],
    smoothed: Callable[..., Any],
    belief: Belief,
    numbered: Any,
) -> Fix:
    """Filter and smooth. Only one block's particles are kept: the others are computed twice."""
    blocks = jax.tree.map(lambda part: part.reshape(-1, BLOCK_LEGS, *part.shape[1:]), numbered)

    def skim(belief: Belief, block: Any) -> tuple[Belief, Belief]:
        # Only a block that another follows needs it.
        needed = block[0][-1] < last
        until = jnp.where(needed, last, -1)
        return _scan_to(until, lambda *given: (advance(*given)[0], None), belief, block)[0], belief

    def revisit(handed_back: Array, given: Any) -> tuple[Array, Fix]:
        belief, block = given
        seen = _scan_to(last, advance, belief, block)[1]
        return _scan_to(last, smoothed, handed_back, (block[0], seen), reverse=True)

    if len(blocks[0]) == 1:
        starts = jax.tree.map(lambda part: part[None], belief)
    else:
        starts = jax.lax.scan(skim, belief, blocks)[1]
    nothing = jnp.zeros_like(belief.log_weight)
    fixes = jax.lax.scan(revisit, nothing, (starts, blocks), reverse=True)[1]
    return Fix(*(part.ravel() for part in fixes))


def _on_frames(fixes: Fix, walk: Reckoned, last: Array, numbers: Numbers) -> Located:
    """Between the ends of legs, the path keeps the shape that dead reckoning gave it."""
    legs = jnp.arange(len(fixes.x_m))
    fixes = Fix(*(part[jnp.minimum(legs, last)] for part in fixes))
    ends = (legs + 1) * LEG_FRAMES - 1

    def spread(values: Array) -> Array:
        before = jnp.concatenate([values[:1], values[:-1]])[:, None]
        share = (jnp.arange(LEG_FRAMES) + 1) / LEG_FRAMES
        return (before + share * (values[:, None] - before)).ravel()

    # What came before a jump may be wrong by its length.
    gone_m = jnp.hypot(*(jnp.diff(part[ends], prepend=part[ends[:1]]) for part in walk[:2]))
    leap_m = jnp.hypot(*(jnp.diff(part, prepend=part[:1]) for part in fixes[:2])) - gone_m
    doubt = jnp.cumsum((fixes.jumped * leap_m**2 * (legs <= last))[::-1])[::-1] / 2
    turn_rad = spread(fixes.turn_rad[0] + angles.unwrap(fixes.turn_rad, legs >= 0))
    moves = jnp.diff(walk.x_m, prepend=walk.x_m[:1]), jnp.diff(walk.y_m, prepend=walk.y_m[:1])
    x_m, y_m = paths.integrate(paths.rotate_segments(moves, turn_rad))
    return Located(
        x_m=x_m + spread(fixes.x_m - x_m[ends]),
        y_m=y_m + spread(fixes.y_m - y_m[ends]),
        floor=jnp.repeat(fixes.floor, LEG_FRAMES),
        turn_rad=turn_rad,
        sigma_m=sigma_of(spread(fixes.variance + doubt), numbers),
        blocked=jnp.repeat(fixes.blocked, LEG_FRAMES),
        jumped=jnp.repeat(fixes.jumped, LEG_FRAMES),
    )
