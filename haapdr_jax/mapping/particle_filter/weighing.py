"""How a leg changes the particles' weights: by Bayes' rule, or as Moreira 2021 has it."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from haapdr_jax.kernels import least_squares
from haapdr_jax.kernels.compiler_hints import stored
from haapdr_jax.kernels.paths import Plane
from haapdr_jax.mapping.particle_filter import layers
from haapdr_jax.mapping.particle_filter.legs import Legs, Reckoned
from haapdr_jax.mapping.particle_filter.particles import Numbers, Particles
from haapdr_jax.mapping.particle_filter.site import Site, between_spots, look_up

# Of the area around a place, more than this being blocked makes it no narrower.
_NARROWEST = 0.7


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


def has_scan(problem: Problem, legs: Legs) -> Array:
    return (legs.level_db > 0).any(-1) & (problem.layers["wifi"] > 0)


def wifi_fit(problem: Problem, leg: Legs) -> Array:
    radio, numbers = problem.site.radio, problem.numbers
    assert radio is not None
    if problem.published:
        return layers.wifi_distance(radio, leg, numbers) + layers.surveyed(radio, numbers)
    return layers.wifi_likeness(radio, leg, numbers) * numbers["wifi"]


def plan_fit(problem: Problem, now: Particles, path: Plane, leg: Legs) -> Array:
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


def posterior(
    problem: Problem, belief: Belief, leg: Legs, path: Plane, noise: Array, spots: Array | None
) -> Belief:
    """Bayes' rule, with each layer counting by the distance walked."""
    site, numbers, now = problem.site, problem.numbers, belief.particles
    fit, doubt = jnp.zeros_like(now.x_m), belief.bias_doubt
    moved_m = jnp.hypot(leg.east_m, leg.north_m).sum()
    since_scan_m = belief.since_scan_m + moved_m
    if site.field is not None:
        there = layers.along(site.field, path, now.floor)
        now, doubt, field_fit = layers.magnetic(there, now, leg, doubt, numbers)
        fit += problem.layers["magnetic"] * field_fit
        fit += problem.layers["waypoints"] * layers.waypoints(there, leg, numbers)
    if site.radio is not None and spots is not None:
        now, shifted = layers.misplaced(site.radio, noise[6:], now, moved_m, numbers)
        heard = has_scan(problem, leg)
        news = jnp.minimum(numbers["wifi_still"] + since_scan_m / numbers["wifi_m"], 1)
        fit += heard * news * between_spots(site.radio, spots, *shifted, now.floor)
        since_scan_m *= ~heard
    if site.ways is not None:
        fit += layers.activity(site.ways, now, leg, numbers)
        # People steer and particles do not, so a narrow passage costs more of them than it should.
        narrow = stored(look_up(site.ways, now.x_m, now.y_m, now.floor)[:, 2])
        narrow = jnp.minimum(narrow, _NARROWEST)
        fit += problem.layers["plan"] * numbers["narrow"] * moved_m * narrow
    return Belief(now, belief.log_weight + fit, doubt, belief.stride, since_scan_m)


def significance(
    problem: Problem, belief: Belief, leg: Legs, path: Plane, noise: Array, spots: Array | None
) -> Belief:
    """Equations 5 and 6 of Moreira 2021: a geometric mean with each layer in turn."""
    site, numbers, now = problem.site, problem.numbers, belief.particles

    def combined(before: Array, fit: Array, weight: Array) -> Array:
        return (1 - weight) * before + weight * fit

    moving = jnp.exp(-0.5 * (noise[0] ** 2 + noise[2] ** 2))
    if site.field is not None:
        errors = layers.field_errors(layers.along(site.field, path, now.floor), now, leg)
        squared = (errors[0] ** 2 + errors[1] ** 2 + errors[2] ** 2) / numbers["field_ut"] ** 2
        share = numbers["field_share"] * problem.layers["magnetic"]
        moving += share * jnp.nan_to_num(jnp.nanmean(jnp.exp(-0.5 * squared), 0) - moving)
    weight = 1 - (1 - numbers["motion_share"]) ** leg.steps
    merit = combined(belief.log_weight, jnp.log(moving + 1e-9), weight)
    if site.radio is not None and spots is not None:
        fit = between_spots(site.radio, spots, now.x_m, now.y_m, now.floor)
        merit = combined(merit, fit, numbers["wifi_share"] * has_scan(problem, leg))
    if site.ways is not None:
        weight = numbers["activity_share"] * jnp.minimum(leg.stairs + leg.lift, 1)
        merit = combined(merit, layers.activity(site.ways, now, leg, numbers), weight)
    # Weinberg's constant follows the lengths of the particles that fare best.
    reckoned_m = jnp.hypot(leg.east_m.sum(), leg.north_m.sum())
    gone_m = jnp.hypot(path[0][-1] - path[0][0], path[1][-1] - path[1][0])
    found_m = (jax.nn.softmax(merit) * gone_m).sum()
    stride = least_squares.update(belief.stride, reckoned_m, found_m, 1 - 0.01 * reckoned_m)
    return belief._replace(log_weight=merit, stride=stride)
