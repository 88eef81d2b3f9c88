"""The particle filter: where it starts, and one leg of it."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from haapdr_jax.conventions import BLOCK_LEGS
from haapdr_jax.kernels import least_squares
from haapdr_jax.kernels.compiler_hints import stored
from haapdr_jax.kernels.paths import rotate_segments
from haapdr_jax.mapping.particle_filter import layers, particles, weighing
from haapdr_jax.mapping.particle_filter.legs import Legs
from haapdr_jax.mapping.particle_filter.particles import Particles
from haapdr_jax.mapping.particle_filter.resampling import crowding, systematic
from haapdr_jax.mapping.particle_filter.weighing import Belief, Problem

# One particle in this many is drawn afresh in every leg, in case all the others are wrong.
_SCOUTS = 16
# This share is drawn whatever its weight, so that scouts live to meet some evidence.
_BY_LOT = 0.06
_FIRST_SCANS, _NEARLY_BEST = 4, 0.85
_SPOT_M, _START_M, _NEARBY_M, _BEYOND_M = 1.5, 0.5, 3.0, 15.0


class Seen(NamedTuple):
    """What the smoother keeps of a leg: [particle], but for the last."""

    x_m: Array
    y_m: Array
    floor: Array
    turn_rad: Array
    weight: Array
    parent: Array
    """The particle of the leg before that this one comes from, or -1."""
    blocked: Array
    """The share of the belief that the plan ruled out."""


def begin(key: Array, problem: Problem, legs: Legs, count: int) -> Belief:
    """At the known start; else where the first scans point; else anywhere that one can walk."""
    site, numbers = problem.site, problem.numbers
    choosing, drawing, mixing = jax.random.split(key, 3)
    x_m, y_m, floor, sigma_m = problem.walk.known[0]

    def among(places: Array, fit: Array) -> Array:
        fit -= 50 * (jnp.isfinite(floor) & (site.floors[places[2].astype(int)] != floor))
        return places[:, systematic(choosing, jnp.exp(fit - fit.max()), count)]

    place = among(site.starts, jnp.zeros_like(site.starts[0]))
    spread_m, ahead_m = jnp.asarray(_START_M), jnp.zeros(3)
    if site.radio is not None:
        fit, ahead_m, scanned = _first_scans(problem, legs)
        # The scans were taken some way into the walk, perhaps on another floor.
        from_m = site.levels_m[site.radio.place[2].astype(int)] - ahead_m[2]
        spots = site.radio.place.at[2].set(abs(from_m[:, None] - site.levels_m).argmin(1) * 1.0)
        place = jnp.where(scanned, among(spots, fit * numbers["start"]), place)
        spread_m = jnp.where(scanned, _SPOT_M, spread_m)
    told = jnp.isfinite(x_m)
    place = place.at[:2].set(jnp.where(told, jnp.stack([x_m, y_m])[:, None], place[:2]))
    spread_m = jnp.where(told, layers.known_sigma_m(sigma_m), spread_m)
    # Beyond the survey, scans point to its edge.
    spread_m = jnp.where(~told & (jnp.arange(count) % 8 == 2), _BEYOND_M, spread_m)
    place = jax.random.permutation(mixing, place, 1)
    one = jnp.ones((), place.dtype)
    drawn = particles.draw(drawing, place, spread_m, problem.walk, numbers)
    back = jnp.exp(drawn.stretch) * ~told
    east_m, north_m = rotate_segments((ahead_m[0] * back, ahead_m[1] * back), drawn.turn_rad)
    return Belief(
        drawn._replace(x_m=drawn.x_m - east_m, y_m=drawn.y_m - north_m),
        log_weight=jnp.zeros(count, place.dtype),
        bias_doubt=one * numbers["bias"],
        stride=least_squares.State(one, one),
        since_scan_m=one,
    )


def _first_scans(problem: Problem, legs: Legs) -> tuple[Array, Array, Array]:
    """The fit of every spot to the first telling scans, the way there, and whether there are any.

    A walk may begin beyond the survey, and then the scans tell where it enters.
    """
    telling = weighing.has_scan(problem, legs)
    if not problem.published:
        early = jnp.minimum(legs.match, problem.numbers["wifi_match"])
        early *= jnp.arange(len(early)) < BLOCK_LEGS
        telling &= early >= _NEARLY_BEST * early.max()
    # Moreira 2021 starts from one scan.
    first = jnp.argsort(~telling, stable=True)[: 1 if problem.published else _FIRST_SCANS]
    chosen = jax.tree.map(lambda part: part[first], legs)
    fits = jax.lax.map(lambda leg: weighing.wifi_fit(problem, leg), chosen)
    near = telling[first] & (first < first[0] + 2 * _FIRST_SCANS)
    shares = near[:, None] / jnp.maximum(near.sum(), 1)
    moves_m = jnp.stack([legs.east_m.sum(1), legs.north_m.sum(1), legs.climb_m], 1)
    return (fits * shares).sum(0), (jnp.cumsum(moves_m, 0)[first] * shares).sum(0), telling.any()


def advance(key: Array, belief: Belief, leg: Legs, problem: Problem) -> tuple[Belief, Seen]:
    site, numbers = problem.site, problem.numbers
    choosing, moving, scouting = jax.random.split(key, 3)
    before, log_weight, parent = stored(_resample(choosing, belief, problem))
    noise = stored(jax.random.normal(moving, (8, len(parent)), log_weight.dtype))
    now, path = particles.walk_on(noise[:5], before, leg, belief.stride.estimate, numbers)
    guessed = ~problem.walk.has_barometer | (problem.layers["barometer"] == 0)
    now, height_fit = particles.climb(noise[5], now, leg, site, guessed, numbers)
    on_plan = weighing.plan_fit(problem, now, path, leg)
    blocked = 1 - (jax.nn.softmax(log_weight) * jnp.exp(on_plan)).sum()
    spots = None if site.radio is None else weighing.wifi_fit(problem, leg)
    belief = belief._replace(particles=now, log_weight=log_weight)
    if problem.published:
        belief = weighing.significance(problem, belief, leg, path, noise, spots)
    else:
        belief = weighing.posterior(problem, belief, leg, path, noise, spots)
    log_weight = stored(belief.log_weight + on_plan + height_fit)
    now, log_weight, parent = _scout(
        scouting, problem, belief.particles, log_weight, parent, leg, spots
    )
    log_weight = stored(log_weight + layers.known(now, leg, site.floors))
    log_weight -= log_weight.max()
    seen = Seen(
        now.x_m, now.y_m, now.floor, now.turn_rad, jax.nn.softmax(log_weight), parent, blocked
    )
    return belief._replace(particles=now, log_weight=log_weight), seen


def _resample(key: Array, belief: Belief, problem: Problem) -> tuple[Particles, Array, Array]:
    log_weight = belief.log_weight
    sparing = problem.layers["crowding"] * crowding(belief.particles)
    # Unlikely particles are drawn more often than their due, and keep a weight that says so.
    chance = log_weight * (1 if problem.published else problem.numbers["greed"]) + sparing
    if not problem.published:
        chance = jnp.log(jax.nn.softmax(stored(chance)) + _BY_LOT / len(chance))
    parent = systematic(key, jnp.exp(chance - chance.max()), len(chance))
    kept = chance if problem.published else log_weight - chance
    return jax.tree.map(lambda part: part[parent], belief.particles), kept[parent], parent


def _scout(
    key: Array,
    problem: Problem,
    now: Particles,
    log_weight: Array,
    parent: Array,
    leg: Legs,
    spots: Array | None,
) -> tuple[Particles, Array, Array]:
    """Swap some particles for fresh ones of little weight, which take over if the rest fail.

    They go to a known point; else where the scan points; else near where they were.
    """
    site, numbers = problem.site, problem.numbers
    choosing, drawing = jax.random.split(key)
    scouts = slice(0, None, _SCOUTS)
    place = jnp.stack([now.x_m[scouts], now.y_m[scouts], now.floor[scouts]])
    count, spread_m = place.shape[1], jnp.asarray(_NEARBY_M)
    if site.radio is not None and spots is not None:
        chosen = systematic(choosing, jnp.exp(spots - spots.max()), count)
        place = jnp.where(weighing.has_scan(problem, leg), site.radio.place[:, chosen], place)
    x_m, y_m, floor, sigma_m = leg.known
    floor = jnp.where(jnp.isfinite(floor), abs(site.floors - floor).argmin(), jnp.nan)
    told = jnp.stack([x_m, y_m, floor])[:, None]
    place = jnp.where(jnp.isfinite(told), told, place)
    spread_m = jnp.where(jnp.isfinite(x_m), layers.known_sigma_m(sigma_m), spread_m)
    fresh = particles.draw(drawing, place, spread_m, problem.walk, numbers)
    # What the others have learnt of the walker and the phone mostly still holds.
    old = jax.tree.map(lambda part: part[scouts], now)
    keeps = jnp.arange(count) % 3 > 0
    fresh = old._replace(
        x_m=fresh.x_m,
        y_m=fresh.y_m,
        floor=fresh.floor,
        turn_rad=jnp.where(keeps, old.turn_rad, fresh.turn_rad),
        stretch=jnp.where(keeps, old.stretch, fresh.stretch),
    )
    each = jax.nn.logsumexp(log_weight) - numbers["lost"] - jnp.log(count)
    now = jax.tree.map(lambda part, new: part.at[scouts].set(new), now, fresh)
    return now, log_weight.at[scouts].set(each), parent.at[scouts].set(-1)
