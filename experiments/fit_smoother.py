"""Fit the numbers of the smoother of misalignment and scale, and write them into the default.

The smoother must learn how far to trust the network on people whom it has not seen, so each
training walk is read by the network that left its walker out. Run train_gait.py first.
"""

from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np
from corpus import Corpus, argument_parser, unless_absent
from fitted_numbers import (
    Numbers,
    descend,
    errors_m,
    in_batches,
    starting_numbers,
    with_truth,
    write,
)
from gait_data import as_strangers, default_without, training_walks

import haapdr_jax as hp
from haapdr_jax.conventions import FRAME_S
from haapdr_jax.kernels.pull import squared
from haapdr_jax.kernels.velocity_smoother import smooth_velocity
from haapdr_jax.pipeline.stages import velocity
from haapdr_jax.simulate import Regrip, Walker, random_route, simulate
from haapdr_jax.training.motion import simulated
from haapdr_jax.training.motion.examples import Annotated, examples_of

STEPS = 80
# Each group's sets, its cost, and how many frames of a walk are used.
GROUPS = {
    "malls": (["malls"], 1.5, 384),
    "museum": (["museum"], 1, 1280),
    "mocap": (["mocap"], 0.7, 384),
    "lengths": (["lengths"], 0.7, 384),
    "arcore": (["arcore"], 0.7, 1280),
    "outdoors": (["outdoor", "streets", "paces"], 1.5, 1280),
}
# Those who come back to a building that the shipped network knows should do well too.
FAMILIAR = "malls", "museum"


def seen_of(walk: hp.Walk) -> dict:
    return {
        "observed": velocity.observed(walk),
        "offset_rad": walk.heading.offset_rad,
        "level_rad": walk.facing_level_rad - walk.facing_rad,
    }


def rows_of(name: str, walks: list[Annotated], frames: int) -> list[dict]:
    found = as_strangers(seen_of, name, walks)
    return [
        with_truth(walk, seen | {"targets": targets._replace(activity=None)}, frames)
        for walk, seen, (_, targets) in zip(walks, found, examples_of(walks), strict=True)
    ]


def loss(numbers: Numbers, walk: dict) -> jax.Array:
    """The errors of position, direction and distance, each as a share of the way."""
    seen = walk["seen"]
    numbers = {block: SHIPPED[block] | own for block, own in numbers.items()}
    found, targets = smooth_velocity(seen["observed"], numbers), seen["targets"]
    speed_m_s = seen["observed"].speed_m_s * found.scale
    known, directed = targets.leg > 0, (targets.leg > 0) & (targets.velocity != 0).any(1)
    way_m = (targets.speed * known).sum() * FRAME_S
    position_m = errors_m(walk, speed_m_s * FRAME_S, found.direction_rad + seen["offset_rad"])

    def by_leg(values: jax.Array) -> jax.Array:
        return jax.ops.segment_sum(values * FRAME_S, targets.leg, len(known))

    legs = by_leg(speed_m_s * 1j * jnp.exp(-1j * (found.direction_rad + seen["level_rad"])) * known)
    true = by_leg((targets.velocity[:, 0] + 1j * targets.velocity[:, 1]) * directed)
    lengths_m, exists = jnp.sqrt(squared(legs) + 1e-6), by_leg(known * 1.0) > 0
    aside_m = (jnp.sqrt(squared(legs / lengths_m * abs(true) - true) + 1e-6) * exists).sum()
    # Where only the whole distance is known, the legs are no chords.
    distance_m = jnp.where(
        walk["counts"].any(), lengths_m * exists, by_leg(speed_m_s * known)
    ).sum()
    mean_m = position_m.sum() / (walk["counts"].sum() + 1e-6)
    return (2 * mean_m + 0.5 * aside_m + 0.5 * abs(distance_m - way_m)) / jnp.sqrt(way_m + 20)


def training_groups(corpus: Corpus) -> list[tuple[str, float, list[dict]]]:
    groups = []
    for group, (names, cost, frames) in GROUPS.items():
        walks = {
            name: training_walks(corpus, name)[:: 3 if name in ("malls", "lengths") else 1]
            for name in names
        }
        rows = [row for name in names for row in rows_of(name, walks[name], frames)]
        if group in FAMILIAR:
            cost /= 2
            groups.append(
                (f"{group}, familiar", cost, in_batches(rows_of("", walks[group], frames)))
            )
        groups.append((group, cost, in_batches(rows)))
    walks = list(simulated.varied_walks(96, first=10_000, regrips=0.4))
    groups.append(("simulated", 1.0, in_batches(rows_of("", walks, 384))))
    return [*groups, ("askew", 0.5, in_batches(rows_of("", askew_walks(), 384)))]


def askew_walks() -> list[Annotated]:
    """Held phones that do not point the way throughout: by sidesteps, or turned aside midway."""
    walks = []
    for seed in range(600, 664):
        walker, rng = Walker.draw(seed), np.random.default_rng(seed)
        if seed % 2:
            aside = replace(walker.grip, yaw_deg=rng.uniform(-100, 100))
            walker = replace(walker, grip=Regrip(walker.grip, aside, rng.uniform(10, 40)))
        route = random_route(seed, 60, doors=0, stairs=0, lateral=0 if seed % 2 else 0.4)
        walk = simulate(route, seed, walker=walker)
        walks.append(Annotated(walk.recording, {"north": "true"}, walk.truth, walk.labels))
    return walks


SHIPPED = default_without(None).params


def main(corpus: Corpus) -> None:
    corpus.require(name for names, *_ in GROUPS.values() for name in names)
    start, groups = starting_numbers(*velocity.SMOOTHER_BLOCKS), training_groups(corpus)
    # A gate would rather shut than let the front's own error be fitted.
    del start["misalignment"]["aside_deg"]
    # Fitted, these let a single corner, and so a single glitch, move the stride by 7%.
    del start["pull"]["scale_least"], start["scale"]["network_sigmas"]
    write(descend(start, loss, lambda: groups, STEPS, prior=0.005))


if __name__ == "__main__":
    with unless_absent("the fit, as the shipped numbers need every set"):
        main(argument_parser(__doc__).parse_args().corpus)
