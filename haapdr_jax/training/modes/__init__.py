"""Train the recogniser of motion modes on any set with activity and pose labels."""

from collections.abc import Sequence
from functools import partial
from itertools import product

import numpy as np

from haapdr_jax.models.weights import PUBLISHED, Trained, Weights, part_of
from haapdr_jax.pipeline.mode_features import MODE_POSES, STATES
from haapdr_jax.pipeline.stages.modes import classify
from haapdr_jax.simulate.noise import stream
from haapdr_jax.training.activity import simulated_walks
from haapdr_jax.training.features import joined
from haapdr_jax.training.labels import require_two, unlabelled, warn_of_classes
from haapdr_jax.training.modes.examples import Examples, Posed, examples_of, read_posed
from haapdr_jax.training.modes.learning import fit
from haapdr_jax.training.preparing import pooled
from haapdr_jax.training.sampling import held_out
from haapdr_jax.training.trainer import Request, trainer

MODES = tuple(f"{state}_{pose}" for state, pose in product(STATES, MODE_POSES))
SIMULATED_WALKS = 30


@trainer("modes")
def train(request: Request) -> Trained:
    """Fit the SVM that tells states apart, and for each state the tree that tells poses apart.

    This is done twice, for the recognisers `modes` and `modes_published`, and one file holds both.
    """
    rng = stream(request.seed, "modes training")
    walks = simulated_walks(SIMULATED_WALKS * request.simulated, rng)
    made = (Posed(recording, spans, spans) for recording, spans in walks)
    prepare = partial(examples_of, pipeline=request.pipeline)
    pool = pooled(request.sources, read_posed, made, prepare, request.progress)
    _check_modes([part.own for part in pool.parts], pool.real.sum())

    # Only given recordings that have any mode are held out, by their mix of modes.
    sizes = np.array([[len(examples.state) for examples in part] for part in pool.parts])
    eligible, held = pool.real & (sizes[:, 0] > 0), np.zeros(len(sizes), bool)
    mixes = [tuple(np.unique(part.own.mode)) for part in pool.chosen(eligible)]
    held[eligible] = held_out(mixes, rng)
    taught = joined(pool.chosen(~held))
    origins = [np.repeat(pool.origin[~held], column) for column in sizes[~held].T]
    weights = fit(taught.own, origins[0], rng)
    # Clips may be too short for the longer windows.
    if len(np.unique(taught.published.state)) > 1:
        published = fit(taught.published, origins[1], rng, published=True)
        weights |= {f"{PUBLISHED}.{key}": value for key, value in published.items()}
    seconds = np.bincount(joined(pool.parts).own.mode, minlength=len(MODES)).tolist()
    trained_on = pool.counts(held) | {"seconds": dict(zip(MODES, seconds, strict=True))}
    measured = {}
    if held.any():
        unseen = joined(pool.chosen(held))
        measured = figures(unseen.own, weights)
        if len(unseen.published.state) and (published := part_of(weights, PUBLISHED)):
            measured[f"{PUBLISHED}_mode_pct"] = figures(unseen.published, published)["mode_pct"]
    return request.trained(weights, trained_on, pool.skipped, figures=measured)


def figures(examples: Examples, weights: Weights) -> dict[str, float]:
    """The share of each mode's windows that is recognised without a vote, and means over modes."""
    found = classify(weights, examples.for_state, examples.for_pose)  # type: ignore[arg-type]
    state, pose = np.asarray(found[0]) == examples.state, np.asarray(found[1]) == examples.pose
    members = {MODES[code]: examples.mode == code for code in np.unique(examples.mode)}
    shares = {name: (state & pose)[rows].mean() for name, rows in members.items()}
    for name, right in (("state", state), ("pose", pose), ("mode", state & pose)):
        shares[name] = np.mean([right[rows].mean() for rows in members.values()])
    return {f"{name}_pct": round(100 * float(share), 1) for name, share in shares.items()}


def _check_modes(parts: Sequence[Examples], given: int) -> None:
    if given and not any(len(part.state) for part in parts[:given]):
        raise unlabelled("moving second", STATES)
    states = {STATES[code] for part in parts for code in np.unique(part.state)}
    poses = {MODE_POSES[code] for part in parts for code in np.unique(part.pose)}
    require_two(STATES, states)
    warn_of_classes(missing=[name for name in (*STATES, *MODE_POSES) if name not in states | poses])
