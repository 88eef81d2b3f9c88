"""The particle filter, run leg by leg as the walk goes on. Nothing is smoothed afterwards."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from haapdr_jax.conventions import BLOCK_LEGS, LEG_FRAMES, VEHICLE
from haapdr_jax.kernels import least_squares
from haapdr_jax.kernels.angles import sin_cos
from haapdr_jax.kernels.windows import cumulative_sum
from haapdr_jax.live.reckoning import Window
from haapdr_jax.live.state import ANCHOR, WINDOW, State
from haapdr_jax.mapping.coverage import Coverage, distance_m
from haapdr_jax.mapping.particle_filter import filtering, layers, weighing
from haapdr_jax.mapping.particle_filter.legs import Legs, Reckoned, cut_into_legs
from haapdr_jax.mapping.particle_filter.locate import beyond_survey, filter_numbers, sigma_of
from haapdr_jax.mapping.particle_filter.particles import Particles
from haapdr_jax.mapping.particle_filter.site import Site
from haapdr_jax.mapping.particle_filter.smoothing import Fix, summarise
from haapdr_jax.mapping.particle_filter.weighing import Belief, Problem
from haapdr_jax.mapping.visits import FIRST_SIGMAS, surely_off
from haapdr_jax.pipeline.choices import Stages
from haapdr_jax.pipeline.config import Params
from haapdr_jax.pipeline.outputs import Cues, Estimate
from haapdr_jax.pipeline.walk import Walk

# Of the way since the filter's last position, this share is taken to be wrong.
_ERROR_SHARE = 0.15
# A first scan whose match is below this share of a later one's came from beyond the survey.
_POOR_START = 0.7
_RECKONED = ("x_m", "y_m", "z_m", "heading_rad", "step", "valid")


class Ground(NamedTuple):
    """The map, as the filter reads it."""

    site: Site
    coverage: Coverage | None
    """Only with satellite fixes."""


class Scan(NamedTuple):
    """The strongest readings of the leg that is due: [reading]."""

    access_point: Any
    level_db: Any


class Following(NamedTuple):
    """The filter between two legs."""

    belief: Belief
    fix: Fix
    rise_m: Any
    """The height above the floor of that fix."""
    key: Any
    start: Any
    """x, y, floor and sigma_m as the user knows them, or NaN."""
    legs: Any
    """How many have passed."""
    followed: Any
    """How many of them the particles have followed, since they were last drawn."""
    first_match: Any
    best_match: Any
    """Of the scan that they were drawn from, or 0, and of any."""
    outside: Any
    """Whether satellite fixes show the walker to be off the map."""
    rode: Any


def first_following(count: int, seed: int, start: dict[str, float], floor: int) -> Following:
    """Before any leg. `floor` is counted from the map's lowest."""
    zero: Any = np.array(0, np.float32)
    each: Any = np.zeros(count, np.float32)
    particles = Particles(*[each] * len(Particles._fields))._replace(floor=each.astype(np.int32))
    with jax.enable_x64(False):
        key = np.asarray(jax.random.key_data(jax.random.key(seed)))
    known = [start.get(name, np.nan) for name in ("x_m", "y_m", "floor", "sigma_m")]
    return Following(
        belief=Belief(particles, each, zero, least_squares.State(zero, zero), zero),
        fix=Fix(*[zero] * len(Fix._fields))._replace(floor=(zero + floor).astype(np.int32)),
        key=key,
        start=np.array(known, np.float32),
        **dict.fromkeys(("rise_m", "first_match", "best_match"), zero),
        **dict.fromkeys(("legs", "followed"), np.array(0, np.int32)),
        **dict.fromkeys(("outside", "rode"), np.array(False)),
    )


def is_due(frames: Any, legs: Any) -> Any:
    """A leg waits for the next one, which tells whether it was part of a climb."""
    return frames >= (legs + 2) * LEG_FRAMES


def follow(
    reckoned: Window, ground: Ground, scan: Scan, stages: Stages
) -> tuple[Following, Estimate]:
    """Take the filter through the leg that is due, if any, and move the estimate onto the map."""
    (state, found, walk), method = reckoned, stages.matching
    params, cues = walk.params, walk.once(stages.records["matching"].function)
    assert found.sigma_m is not None
    following: Following = state.on_map
    start = following.start
    if state.earth is not None and ground.coverage is not None:
        # Particles would start where the leg does, which is some seconds ago.
        first = _end_of(following.legs, state.frames)
        here = found.x_m[first], found.y_m[first]
        away_m = distance_m(ground.coverage, found.x_m[-1:], found.y_m[-1:])[0]
        placed = state.earth.placed
        off = placed & surely_off(away_m, found.sigma_m[-1], ground.site.radio is not None)
        outside = off | following.outside & (away_m > 0)
        entered = following.legs > following.followed
        by_fixes = jnp.stack([*here, start[2], FIRST_SIGMAS * found.sigma_m[-1]])
        # Indoors, scans place a walker better than fixes do.
        unheard = jnp.isnan(start[0]) & (following.best_match == 0) & ~scan.level_db.any()
        start = jnp.where(placed & (following.outside | entered | unheard), by_fixes, start)
        following = following._replace(outside=outside, followed=following.followed * ~outside)

    def through_leg() -> Following:
        end = _end_of(following.legs + 1, state.frames)
        three = _three_legs(found, cues, end, scan, start, state, walk)
        return _next_leg(params, following, three, ground.site, method)

    due = is_due(state.frames, following.legs)
    following = jax.lax.cond(due & ~following.outside, through_leg, lambda: following)
    rode = following.rode | (found.activity[-1] == VEHICLE)
    following = following._replace(legs=following.legs + due, rode=rode & ~following.outside)
    numbers = filter_numbers(params, method)
    return following, _moved(found, state, following, ground.site, numbers)


def _end_of(legs: Array, frames: Array) -> Array:
    """The window's last frame of so many legs."""
    return WINDOW - 1 - frames + legs * LEG_FRAMES


def _three_legs(
    found: Estimate, cues: Cues, end: Array, scan: Scan, start: Array, state: State, walk: Walk
) -> Reckoned:
    """The leg that is due, between its neighbours. Its first known row is the filter's start."""

    def cut(values: Array) -> Array:
        return jax.lax.dynamic_slice_in_dim(values, end + 1 - 2 * LEG_FRAMES, 3 * LEG_FRAMES)

    named = {name: cut(getattr(found, name)) for name in _RECKONED}
    is_told, axes = jnp.isfinite(state.told.heading_deg), state.axes
    north_rad = jnp.where(axes.magnetic, -axes.turn_rad, jnp.nan)
    by_fixes = False if state.earth is None else state.earth.pinned >= 0
    return Reckoned(
        **named,
        cues=jax.tree.map(cut, cues),
        known=jnp.full((3 * LEG_FRAMES, 4), jnp.nan).at[0].set(start),
        access_point=jnp.stack([scan.access_point] * 3),
        level_db=jnp.stack([scan.level_db] * 3),
        has_barometer=walk.sensors.has_pressure.any(),
        north_rad=jnp.where(is_told | by_fixes, 0, north_rad),
        north_told=is_told,
    )


def _next_leg(
    params: Params, before: Following, walk: Reckoned, site: Site, method: str
) -> Following:
    published, numbers = method == "significance", filter_numbers(params, method)
    legs = jax.tree.map(lambda part: part[1:2], cut_into_legs(walk, params["layers"], published))
    problem = Problem(site, walk, numbers, params["layers"], published)
    legs, match = legs._replace(ends=jnp.array([[True, False]]) & (before.legs == 0)), 0.0
    if site.radio is not None:
        legs = legs._replace(match=layers.best_matches(site.radio, legs))
        match = legs.match[0] * weighing.has_scan(problem, legs)[0]
    best_match = jnp.maximum(before.best_match, match)
    if not published:
        numbers["wifi_match"] = jnp.minimum(numbers["wifi_match"], 0.9 * best_match + 1e-3)
    leg: Legs = jax.tree.map(lambda part: part[0], legs)
    starting, moving = jax.random.split(jax.random.fold_in(before.key, before.legs))

    # Particles that were drawn before the first good scan would seldom find the walker.
    guessed = jnp.isnan(before.start[0]) & (before.legs == before.followed)
    poor = (before.first_match < _POOR_START * match) & (
        (before.first_match == 0) | (before.followed < BLOCK_LEGS)
    )
    anew = (before.followed == 0) | guessed & poor
    count = len(before.belief.log_weight)
    belief = jax.lax.cond(
        anew, lambda: filtering.begin(starting, problem, legs, count), lambda: before.belief
    )
    belief, seen = filtering.advance(moving, belief, leg, problem)
    fix = summarise(seen, seen.weight, len(site.floors), median=not published)
    here = seen.weight * (seen.floor == fix.floor)
    return before._replace(
        belief=belief,
        fix=beyond_survey(site, fix, jnp.isfinite(before.start[0])),
        rise_m=(here * belief.particles.rise_m).sum() / here.sum(),
        followed=before.followed + 1,
        first_match=jnp.where(anew, match, before.first_match),
        best_match=best_match,
    )


def _moved(found: Estimate, state: State, now: Following, site: Site, numbers: Any) -> Estimate:
    """Dead reckoning from the filter's position, wherever that is surer than what was said."""
    assert found.sigma_m is not None
    frames, fix, end = jnp.arange(WINDOW), now.fix, _end_of(now.legs, state.frames)
    sin, cos = sin_cos(fix.turn_rad)
    east_m, north_m = found.x_m - found.x_m[end], found.y_m - found.y_m[end]
    gone_m = cumulative_sum(found.length_m)
    sigma_m = jnp.hypot(sigma_of(fix.variance, numbers), _ERROR_SHARE * (gone_m - gone_m[end]))
    # The particles stand still during a ride, which may have left the site.
    sigma_m = jnp.where(now.rode, jnp.fmax(sigma_m, found.sigma_m), sigma_m)
    floor_m = site.levels_m[fix.floor]
    filtered = {
        "x_m": fix.x_m + east_m * cos + north_m * sin,
        "y_m": fix.y_m + north_m * cos - east_m * sin,
        "z_m": floor_m + now.rise_m + found.z_m - found.z_m[end],
        "floor": site.floors[fix.floor],
        "heading_rad": found.heading_rad + fix.turn_rad,
        "sigma_m": sigma_m,
    }
    reckoned = {name: getattr(found, name) for name in filtered}
    reckoned |= {"z_m": floor_m, "floor": filtered["floor"]}
    placed = jnp.isfinite(now.start[0]) | (False if state.earth is None else state.earth.placed)
    reckoned["sigma_m"] = jnp.where(placed, jnp.nan_to_num(found.sigma_m), jnp.inf)
    latest = {n: jnp.where(now.followed > 0, filtered[n], reckoned[n]) for n in filtered}
    # An earlier frame keeps its own floor, and its place unless the new one is surer.
    level = abs(found.z_m - found.z_m[end]) < 1
    surer = (frames > ANCHOR) & level & (latest["sigma_m"] < state.path.sigma_m)
    chosen = surer | (frames > end - LEG_FRAMES)
    return found._replace(
        **{n: jnp.where(chosen, part, getattr(state.path, n)) for n, part in latest.items()}
    )
