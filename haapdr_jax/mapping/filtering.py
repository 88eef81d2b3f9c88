"""The particle filter: where it starts, and one leg of it."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from haapdr_jax.kernels import least_squares
from haapdr_jax.kernels.paths import Plane
from haapdr_jax.mapping import layers, particles
from haapdr_jax.mapping.legs import Legs, Reckoned
from haapdr_jax.mapping.particles import Numbers, Particles
from haapdr_jax.mapping.resampling import crowding, systematic
from haapdr_jax.mapping.site import Site, between_spots, look_up

# One particle in this many is drawn afresh in every leg, in case all the others are wrong.
_SCOUTS = 16
_FIRST_SCANS = 4
_SPOT_M, _START_M, _NEARBY_M = 1.5, 0.5, 3.0


class Problem(NamedTuple):
    site: Site
    walk: Reckoned
    numbers: Numbers
    layers: Numbers
    """1 for a layer that is on, else 0."""
    published: bool
    """Weigh particles as Moreira 2021 does."""


class Belief(NamedTuple):
    particles: Particles
    log_weight: Array
    bias_doubt: Array
    stride: least_squares.State
    since_scan_m: Array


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
    spread_m = jnp.asarray(_START_M)
    if site.radio is not None:
        scanned = _scanned(problem, legs)
        first = jnp.argsort(~scanned, stable=True)[:_FIRST_SCANS]
        fits = jax.lax.map(lambda leg: _wifi(problem, leg), jax.tree.map(lambda a: a[first], legs))
        fit = (fits * scanned[first, None]).sum(0) / jnp.maximum(scanned[first].sum(), 1)
        place = jnp.where(scanned.any(), among(site.radio.place, fit * numbers["start"]), place)
        spread_m = jnp.where(scanned.any(), _SPOT_M, spread_m)
    told = jnp.isfinite(x_m)
    place = place.at[:2].set(jnp.where(told, jnp.stack([x_m, y_m])[:, None], place[:2]))
    spread_m = jnp.where(told, layers.known_sigma_m(sigma_m), spread_m)
    place = jax.random.permutation(mixing, place, 1)
    one = jnp.ones((), place.dtype)
    return Belief(
        particles.draw(drawing, place, spread_m, problem.walk, numbers),
        log_weight=jnp.zeros(count, place.dtype),
        bias_doubt=one * numbers["bias"],
        stride=least_squares.State(one, one),
        since_scan_m=one,
    )


def advance(key: Array, belief: Belief, leg: Legs, problem: Problem) -> tuple[Belief, Seen]:
    site, numbers = problem.site, problem.numbers
    choosing, moving, scouting = jax.random.split(key, 3)
    before, log_weight, parent = _resample(choosing, belief, problem)
    noise = jax.random.normal(moving, (8, len(parent)), log_weight.dtype)
    now, path = particles.walk_on(noise[:5], before, leg, belief.stride.estimate, numbers)
    guessed = ~problem.walk.has_barometer | (problem.layers["barometer"] == 0)
    now, height_fit = particles.climb(noise[5], now, leg, site, guessed, numbers)
    plan_fit = _plan(problem, now, path, leg)
    blocked = 1 - (jax.nn.softmax(log_weight) * jnp.exp(plan_fit)).sum()
    spots = None if site.radio is None else _wifi(problem, leg)
    belief = belief._replace(particles=now, log_weight=log_weight)
    if problem.published:
        belief = _significance(problem, belief, leg, path, noise, spots)
    else:
        belief = _posterior(problem, belief, leg, path, noise, spots)
    log_weight = belief.log_weight + plan_fit + height_fit
    now, log_weight, parent = _scout(
        scouting, problem, belief.particles, log_weight, parent, leg, spots
    )
    log_weight += layers.known(now, leg, site.floors)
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
    parent = systematic(key, jnp.exp(chance - chance.max()), len(chance))
    kept = chance if problem.published else log_weight - chance
    return jax.tree.map(lambda part: part[parent], belief.particles), kept[parent], parent


def _scanned(problem: Problem, legs: Legs) -> Array:
    return (legs.level_db > 0).any(-1) & (problem.layers["wifi"] > 0)


def _wifi(problem: Problem, leg: Legs) -> Array:
    assert problem.site.radio is not None
    if problem.published:
        return layers.wifi_distance(problem.site.radio, leg, problem.numbers)
    return layers.wifi_likeness(problem.site.radio, leg, problem.numbers) * problem.numbers["wifi"]


def _plan(problem: Problem, now: Particles, path: Plane, leg: Legs) -> Array:
    if problem.site.plan is None:
        return jnp.zeros_like(now.x_m)
    numbers, moved_m = problem.numbers, jnp.hypot(leg.east_m, leg.north_m).sum()
    in_wall, astray = layers.trespass(problem.site.plan, path, now.floor)
    cost = (
        numbers["wall"] * in_wall * jnp.minimum(moved_m, 1) + numbers["closed"] * astray * moved_m
    )
    # Between two floors, neither one's plan holds.
    on_floor = (1 - leg.climbing) * ~leg.gap
    return -cost * on_floor * problem.layers["plan"]


def _posterior(
    problem: Problem, belief: Belief, leg: Legs, path: Plane, noise: Array, spots: Array | None
) -> Belief:
    """Bayes' rule, with each layer counting by the distance walked."""
    site, numbers, now = problem.site, problem.numbers, belief.particles
    fit, doubt = jnp.zeros_like(now.x_m), belief.bias_doubt
    moved_m = jnp.hypot(leg.east_m, leg.north_m).sum()
    since_scan_m = belief.since_scan_m + moved_m
    if site.field is not None:
        now, doubt, field_fit, familiar = layers.magnetic(
            site.field, now, path, leg, doubt, numbers
        )
        fit += problem.layers["magnetic"] * field_fit
        fit += problem.layers["routes"] * numbers["routes"] * moved_m * familiar[0].mean(0)
        near = jnp.exp(-0.5 * (familiar[1].min(0) / numbers["mark_m"]) ** 2)
        turning = jnp.minimum((leg.turned_rad / numbers["mark_rad"]) ** 2, 1)
        turning = jnp.maximum(turning, leg.edge * numbers["mark_edge"])
        fit += problem.layers["routes"] * jnp.log1p(numbers["marks"] * turning * near)
    if site.radio is not None and spots is not None:
        scanned = _scanned(problem, leg)
        news = jnp.minimum(numbers["wifi_still"] + since_scan_m / numbers["wifi_m"], 1)
        keep = jnp.exp(-moved_m / numbers["wifi_shift_fade_m"])
        fresh = noise[6:8] * jnp.sqrt(1 - keep**2)
        now = now._replace(
            shift_east=keep * now.shift_east + fresh[0],
            shift_north=keep * now.shift_north + fresh[1],
        )
        far_m = site.radio.unsurveyed_m[look_up(site.radio.spots, now.x_m, now.y_m, now.floor)]
        shift_m = numbers["wifi_shift_m"] + numbers["wifi_shift_far"] * far_m
        x_m, y_m = now.x_m + now.shift_east * shift_m, now.y_m + now.shift_north * shift_m
        fit += scanned * news * between_spots(site.radio, spots, x_m, y_m, now.floor)
        since_scan_m *= ~scanned
    if site.ways is not None:
        fit += layers.activity(site.ways, now, leg, numbers)
        narrow = look_up(site.ways, now.x_m, now.y_m, now.floor)[:, 2]
        fit += problem.layers["plan"] * numbers["narrow"] * moved_m * jnp.minimum(narrow, 0.7)
    return Belief(now, belief.log_weight + fit, doubt, belief.stride, since_scan_m)


def _significance(
    problem: Problem, belief: Belief, leg: Legs, path: Plane, noise: Array, spots: Array | None
) -> Belief:
    """Equations 5 and 6 of Moreira 2021: a geometric mean with each layer in turn."""
    site, numbers, now = problem.site, problem.numbers, belief.particles

    def combined(log_significance: Array, fit: Array, weight: Array) -> Array:
        return (1 - weight) * log_significance + weight * fit

    moving = jnp.exp(-0.5 * (noise[0] ** 2 + noise[2] ** 2))
    if site.field is not None:
        errors, _, _ = layers.field_errors(site.field, now, path, leg)
        squared = (errors[0] ** 2 + errors[1] ** 2 + errors[2] ** 2) / numbers["field_ut"] ** 2
        share = numbers["field_share"] * problem.layers["magnetic"]
        moving += share * jnp.nan_to_num(jnp.nanmean(jnp.exp(-0.5 * squared), 0) - moving)
    weight = 1 - (1 - numbers["motion_share"]) ** leg.steps
    significance = combined(belief.log_weight, jnp.log(moving + 1e-9), weight)
    if site.radio is not None and spots is not None:
        fit = between_spots(site.radio, spots, now.x_m, now.y_m, now.floor)
        significance = combined(significance, fit, numbers["wifi_share"] * _scanned(problem, leg))
    if site.ways is not None:
        weight = numbers["activity_share"] * jnp.minimum(leg.stairs + leg.lift, 1)
        significance = combined(significance, layers.activity(site.ways, now, leg, numbers), weight)
    # Weinberg's constant follows the lengths of the particles that fare best.
    reckoned_m = jnp.hypot(leg.east_m.sum(), leg.north_m.sum())
    gone_m = jnp.hypot(path[0][-1] - path[0][0], path[1][-1] - path[1][0])
    found_m = (jax.nn.softmax(significance) * gone_m).sum()
    stride = least_squares.update(belief.stride, reckoned_m, found_m, 1 - 0.01 * reckoned_m)
    return belief._replace(log_weight=significance, stride=stride)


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
        place = jnp.where(_scanned(problem, leg), site.radio.place[:, chosen], place)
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
