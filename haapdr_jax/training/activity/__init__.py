"""Train the activity recogniser on any set with activity labels."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from haapdr_jax.conventions import ACTIVITIES
from haapdr_jax.errors import UsageError
from haapdr_jax.models.weights import Trained, Weights
from haapdr_jax.pipeline.activity_features import BAROMETER_COLUMNS
from haapdr_jax.pipeline.stages.activity import classify
from haapdr_jax.simulate import random_route, simulate
from haapdr_jax.simulate.noise import stream
from haapdr_jax.training.activity.examples import CLASSES, CODES, WALK, Examples, examples_of
from haapdr_jax.training.activity.learning import combined, fit
from haapdr_jax.training.classifiers import without
from haapdr_jax.training.features import joined
from haapdr_jax.training.labels import UNKNOWN, Labelled, read_labelled, unlabelled, warn_of_classes
from haapdr_jax.training.preparing import FIRST_SEED, figures_by_kind, pooled
from haapdr_jax.training.sampling import held_out
from haapdr_jax.training.trainer import Request, trainer

SIMULATED_WALKS = 300


class Method(NamedTuple):
    """How one of the two activity models sees recordings, learns and decides."""

    examples_of: Callable[..., list[Examples]]
    fit: Callable[[Examples, np.ndarray, np.random.Generator], Weights]
    classify: Callable[..., Any]
    """Of the weights and the first three fields of `Examples`."""
    barometer_columns: slice


OURS = Method(examples_of, fit, classify, BAROMETER_COLUMNS)


@trainer("activity")
def train(request: Request) -> Trained:
    """Fit the SVM and the tree that tell activities apart. Simulated walks have all six classes."""
    return train_by(OURS, request)


def train_by(method: Method, request: Request) -> Trained:
    """Learn from the given and the simulated walks, and measure on those held out."""
    rng = stream(request.seed, "activity training")
    made = simulated_walks(SIMULATED_WALKS * request.simulated, rng)
    prepare = partial(method.examples_of, pipeline=request.pipeline)
    pool = pooled(request.sources, read_labelled, made, prepare, request.progress)
    _check_classes(pool.chosen(pool.real), request.simulated)

    mixes = (np.isin(CODES, part.label) for part in pool.parts)
    held = held_out([(real, *mix) for real, mix in zip(pool.real, mixes, strict=True)], rng)
    fitted = pool.chosen(~held)
    origin = np.repeat(pool.origin[~held], [len(part.label) for part in fitted])
    weights = method.fit(joined(fitted), origin, rng)
    seconds = {f"{kind}_seconds": _seconds(own) for kind, own in pool.by_kind().items()}
    measured = figures_by_kind(pool.by_kind(held), partial(figures, weights=weights, method=method))
    return request.trained(weights, pool.counts(held) | seconds, pool.skipped, figures=measured)


def simulated_walks(number: int, rng: np.random.Generator) -> Iterator[Labelled]:
    """Walks with every class, each by another walker with another phone."""
    for seed in map(int, rng.integers(FIRST_SEED, 2**31, number)):
        route = random_route(seed, 80, stairs=0.4, stops=0.3, lateral=0.5, stepping=0.5)
        walk = simulate(route, seed)
        # Without a gyroscope the tilt is worse, which changes the gait's features too.
        gyr = None if seed % 8 == 0 else walk.recording.gyr
        yield Labelled(replace(walk.recording, gyr=gyr), walk.labels)


def figures(parts: Sequence[Examples], weights: Weights, method: Method = OURS) -> dict[str, float]:
    """The share of each class's seconds that is recognised, and of stairs without a barometer."""
    if not parts:
        return {}
    # Empty windows between recordings keep their votes apart.
    apart = Examples(*(np.zeros_like(column, shape=(2, *column.shape[1:])) for column in parts[0]))
    apart.label[:] = UNKNOWN
    for_svm, for_tree, covered, label = joined([each for part in parts for each in (part, apart)])
    measured: dict[str, float] = {}
    unmeasured = without(for_svm, method.barometer_columns)
    for suffix, seen in (("", for_svm), ("_no_barometer", unmeasured)):
        found = np.asarray(method.classify(weights, seen, for_tree, covered))
        for name, code in zip(CLASSES, CODES, strict=True):
            if (label == code).any() and (not suffix or name.startswith(("walk", "stairs"))):
                right = float(np.mean(found[label == code] == code))
                measured[f"{name}{suffix}_pct"] = round(100 * right, 1)
    return measured


def _seconds(parts: Sequence[Examples]) -> dict[str, int]:
    return {
        ACTIVITIES[code]: sum(int((part.label == code).sum()) for part in parts) for code in CODES
    }


def _check_classes(given: Sequence[Examples], simulated: bool) -> None:
    seconds = _seconds(given)
    missing = [name for name in CLASSES if not seconds[name]]
    if missing == list(CLASSES) and (given or not simulated):
        raise unlabelled("second", CLASSES)
    if missing and simulated:
        warn_of_classes(simulated=missing)
    elif missing:
        coarse = set(combined(joined(given).label)) - {UNKNOWN}
        if WALK not in coarse or len(coarse) < 2:
            raise UsageError(
                f"Nothing is labelled {', '.join(missing)}. The model needs walking, and still or "
                "stairs beside it. Add such recordings, or set simulated=true."
            )
        warn_of_classes(missing=missing)
