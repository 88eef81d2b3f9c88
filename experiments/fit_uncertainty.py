"""Fit the numbers of `sigma_m` by maximum likelihood, and write them into the default.

Each training walk is read by the network that left its walker out. A few whole walks are far more
wrong than the rest, so the lasting errors are then widened until the median group's circle holds
95%. Run fit_solver.py first.
"""

from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np
from corpus import Corpus, argument_parser, unless_absent
from fitted_numbers import (
    Numbers,
    at_truth,
    descend,
    errors_m,
    in_batches,
    starting_numbers,
    with_truth,
    write,
)
from gait_data import as_strangers, training_walks

import haapdr_jax as hp
from haapdr_jax.conventions import CIRCLE_95
from haapdr_jax.kernels import paths
from haapdr_jax.kernels.position_solver import solve_position
from haapdr_jax.pipeline.stages import doubt
from haapdr_jax.pipeline.stages.position import UNCERTAINTY
from haapdr_jax.training.motion import simulated
from haapdr_jax.training.motion.examples import Annotated

STEPS, FRAMES = 80, 1280
SETS = "malls", "museum", "mocap", "arcore", "outdoor", "streets", "paces"
# The smoother's errors are standard deviations already, of which each axis takes this share.
PER_AXIS = {"direction": 0.7, "scale": 0.7}
LASTING = {"lasting", "direction", "scale", "heading", "unaided"}


def seen_of(walk: hp.Walk) -> dict:
    return {
        "errors": doubt.errors(walk),
        "length_m": walk.length_m,
        "heading_rad": walk.direction_rad + walk.heading.offset_rad,
        "magnetic": walk.heading.magnetic & walk.valid,
    }


def rows_of(name: str, walks: list[Annotated]) -> list[dict]:
    walks = [walk for walk in walks if walk.truth is not None and len(walk.truth) > 1]
    found = as_strangers(seen_of, name, walks)
    return [with_truth(walk, seen, FRAMES) for walk, seen in zip(walks, found, strict=True)]


def errors_and_sigmas(numbers: Numbers, walk: dict) -> tuple[jax.Array, jax.Array]:
    seen = walk["seen"]
    moves = paths.displacements(seen["length_m"], seen["heading_rad"])
    known = doubt.doubt_of(seen["errors"], 0 * moves[0], PER_AXIS | numbers["doubt"])
    valid, north = jnp.ones(FRAMES, bool), seen["magnetic"].any()
    sigma_m = solve_position(moves, valid, north, None, numbers["uncertainty"], known).sigma_m
    variance = at_truth(walk, sigma_m) ** 2
    # The truth errs too, and the first points would otherwise decide everything.
    sigma_m = jnp.sqrt(jnp.maximum(variance - variance[0], 0) + 0.3**2)
    return errors_m(walk, seen["length_m"], seen["heading_rad"]), sigma_m


def loss(numbers: Numbers, walk: dict) -> jax.Array:
    """Minus the log-likelihood of Student's t in the plane, shifted to stay above 0."""
    error_m, sigma_m = errors_and_sigmas(numbers, walk)
    each = 2 * jnp.log(sigma_m / 0.3) + 5 * jnp.log1p((error_m / sigma_m) ** 2 / 8)
    return (each * walk["counts"]).sum() / (walk["counts"].sum() + 1e-6)


def main(corpus: Corpus) -> None:
    corpus.require(SETS)
    real = {name: training_walks(corpus, name) for name in SETS}
    groups = {name: rows_of(name, real[name]) for name in ("museum", "mocap", "arcore")}
    groups["malls"] = rows_of("malls", real["malls"][::6])
    outdoors = "outdoor", "streets", "paces"
    groups["outdoors"] = [row for name in outdoors for row in rows_of(name, real[name])]
    groups["simulated"] = rows_of("", list(simulated.varied_walks(64, 20_000, regrips=0.3)))
    bare = {name: real[name][::every] for name, every in (("malls", 30), ("outdoor", 3))}
    groups["no gyroscope"] = [
        row
        for name, walks in bare.items()
        for row in rows_of(name, [with_compass_alone(walk) for walk in walks])
    ]
    batches = [(name, 1.0, in_batches(rows)) for name, rows in groups.items()]
    start = starting_numbers(UNCERTAINTY, doubt.DOUBT)
    start["doubt"] = {key: value for key, value in start["doubt"].items() if key not in PER_AXIS}
    found = descend(start, loss, lambda: batches, STEPS, 0.003)
    measure = jax.jit(jax.vmap(errors_and_sigmas, (None, 0)))

    def held_pct(factor: float) -> dict[str, float]:
        numbers, shares = widened(found, factor), {}
        for name, _, own in batches:
            ratios = [np.divide(*measure(numbers, batch))[batch["counts"]] for batch in own]
            shares[name] = round(100 * float(np.mean(np.concatenate(ratios) < CIRCLE_95)), 1)
        return shares

    tried = {factor: held_pct(factor) for factor in np.arange(1, 4, 0.1).tolist()}
    factor = min(tried, key=lambda factor: abs(np.median(list(tried[factor].values())) - 95))
    print(f"Widened by {factor:.1f}, the circles hold these percentages:", tried[factor])
    write(widened(found, factor))


def widened(numbers: Numbers, factor: float) -> Numbers:
    numbers = numbers | {"doubt": numbers["doubt"] | PER_AXIS}
    return {
        block: {k: float(f"{v * (factor if k in LASTING else 1):.3g}") for k, v in own.items()}
        for block, own in numbers.items()
    }


def with_compass_alone(walk: Annotated) -> Annotated:
    return walk._replace(recording=replace(walk.recording, gyr=None))


if __name__ == "__main__":
    with unless_absent("the fit, as the shipped numbers need every set"):
        main(argument_parser(__doc__).parse_args().corpus)
