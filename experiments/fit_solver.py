"""Fit the heading solver's numbers by gradient descent, and write them into the default.

The training splits have few bad compasses and gyroscopes, so copies of their walks are spoilt in
several ways, and simulated corridors join them. Run fit_smoother.py first.
"""

from collections.abc import Iterator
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
from gait_data import as_strangers, training_walks
from scipy.ndimage import gaussian_filter1d
from scipy.spatial.transform import Rotation

from haapdr_jax.conventions import FRAME_S
from haapdr_jax.pipeline.stages.heading import SOLVER, STEEL, Observed, observed, solved
from haapdr_jax.simulate import SensorModel, random_route, simulate
from haapdr_jax.training.motion.examples import Annotated

STEPS, SHORT, LONG = 60, 384, 1280
SETS = "malls", "museum", "arcore", "outdoor", "streets", "paces"


def rows_of(walks: list[Annotated], frames: int = LONG) -> list[dict]:
    walks = [walk for walk in walks if walk.truth is not None and len(walk.truth) > 1]
    found = as_strangers(observed, "", walks)
    return [with_truth(walk, seen, frames) for walk, seen in zip(walks, found, strict=True)]


def corridors() -> list[Annotated]:
    walks = []
    for seed, drift in enumerate(np.linspace(-0.3, 0.3, 16), 500):
        sensors = replace(SensorModel.draw(seed), magnetometer=False, heading_drift_deg_s=drift)
        walk = simulate(random_route(seed, 200, oblique=0, stairs=0), seed, sensors=sensors)
        walks.append(Annotated(walk.recording, {}, walk.waypoints))
    return walks


def with_field(seen: Observed, added_ut: np.ndarray) -> Observed:
    return seen._replace(mag=tuple((np.stack(seen.mag, 1) + added_ut).T.astype(np.float32)))


def with_steel(row: dict, rng: np.random.Generator) -> dict:
    """A field that changes by 8 to 25 µT over some metres, and an offset of the phone's own."""
    seen: Observed = row["seen"]
    noise = gaussian_filter1d(rng.normal(size=(6000, 3)), rng.choice([10, 25, 100, 300]), axis=0)
    along = noise[(10 * seen.length_m.cumsum()).astype(int) % 6000]
    w, x, y, z = seen.attitude
    to_phone = Rotation.from_quat(np.c_[x, y, z, w + 1e-9]).inv()
    added_ut = to_phone.apply(along * rng.uniform(8, 25) / noise.std()) + rng.normal(0, 8, 3)
    return row | {"seen": with_field(seen, added_ut), "north": False}


def with_magnet(row: dict, rng: np.random.Generator) -> dict:
    """A magnet that is near the phone for a part of the walk, as in a bag."""
    seen: Observed = row["seen"]
    since = (np.arange(LONG) - rng.uniform(0.1, 0.9) * seen.valid.sum()) / rng.uniform(5, 80)
    near = (1 + rng.choice([-1, 1]) * np.tanh(since)) / 2
    return row | {"seen": with_field(seen, near[:, None] * rng.normal(0, 25, 3))}


def blind(row: dict, _: np.random.Generator) -> dict:
    seen: Observed = row["seen"]
    return row | {"seen": seen._replace(has_mag=seen.has_mag & False), "north": False}


def drifting(row: dict, rng: np.random.Generator) -> dict:
    """Half of the gyroscopes get a bias that was never calibrated away."""
    seen: Observed = row["seen"]
    drift_rad_s = np.radians(rng.normal(0, rng.choice([0.02, 0.4])))
    drifted = (drift_rad_s * FRAME_S * np.arange(LONG)).astype(np.float32)
    turned = {key: getattr(seen, key) + drifted for key in ("facing_rad", "direction_rad")}
    return row | {"seen": seen._replace(**turned)}


def loss(numbers: Numbers, walk: dict) -> jax.Array:
    seen = walk["seen"]
    offset_rad = solved(seen, SHARES | numbers["solver"], OVERALL | numbers["steel"]).offset_rad
    mean_m = errors_m(walk, seen.length_m, seen.direction_rad + offset_rad).sum()
    return mean_m / (walk["counts"].sum() + 1e-6) / jnp.sqrt(seen.length_m.sum() + 20)


def main(corpus: Corpus) -> None:
    corpus.require(SETS)
    walks = {name: training_walks(corpus, name) for name in SETS}
    indoors = rows_of(walks["museum"]) + rows_of(walks["arcore"])[:6]
    outdoors = rows_of([w for n in ("outdoor", "streets", "paces") for w in walks[n]])
    fixed = [
        ("malls", 1.5, in_batches(rows_of(walks["malls"][::2], SHORT))),
        ("indoors", 0.7, in_batches(indoors)),
        ("outdoors", 1.0, in_batches(outdoors)),
        ("corridors", 0.15, in_batches(rows_of(corridors()))),
    ]
    rng, mixed = np.random.default_rng(0), indoors[::2] + outdoors[::3][:16]

    def groups() -> Iterator[tuple[str, float, list[dict]]]:
        yield from fixed
        for spoil, rows in ((with_steel, indoors), (with_magnet, mixed), (blind, mixed)):
            yield spoil.__name__, 0.3, in_batches([drifting(spoil(row, rng), rng) for row in rows])

    start = starting_numbers(SOLVER, STEEL)
    start["solver"] = {k: value for k, value in start["solver"].items() if k not in SHARES}
    del start["steel"]["overall"]
    write(descend(start, loss, groups, STEPS, prior=0.006))


# A share between 0 and 1 has too little room to move as a logarithm.
SHARES = {"square_agreement": SOLVER.parameters["square_agreement"].default}
# Positions alone ask for more, which costs the attitude in a disturbed field.
OVERALL = {"overall": STEEL.parameters["overall"].default}

if __name__ == "__main__":
    with unless_absent("the fit, as the shipped numbers need every set"):
        main(argument_parser(__doc__).parse_args().corpus)
