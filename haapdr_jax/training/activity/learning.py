"""Fit the activity SVM and tree with scikit-learn."""

from typing import Any

import numpy as np
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.tree import DecisionTreeClassifier

from haapdr_jax.models import svm, tree
from haapdr_jax.models.weights import Weights
from haapdr_jax.pipeline.activity_features import (
    BAROMETER_COLUMNS,
    GYROSCOPE_COLUMNS,
    PAPER_COLUMNS,
)
from haapdr_jax.training.activity.examples import CODES, LATERAL, STEPPING, WALK, Examples
from haapdr_jax.training.classifiers import small_svm, without
from haapdr_jax.training.labels import UNKNOWN
from haapdr_jax.training.sampling import by_root_of_size

KINDS_OF_WALKING = WALK, LATERAL, STEPPING

_WINDOWS = 16_000
_TREE_WINDOWS, _TREE_DEPTH = 150_000, 12
_NO_BAROMETER, _NO_GYROSCOPE = 0.3, 0.15
# The vertical speed settles most cases, so it counts as much as several other features.
_CLIMB_SCALE = 0.2
# How much each of CLASSES counts. A false kind of walking costs more than a missed one.
_SHARES = 0.08, 0.38, 0.12, 0.12, 0.11, 0.11
# For the tree, lateral walking and stepping count this much more.
_RARE_FACTORS = [1.4, 1.8]


def combined(label: np.ndarray) -> np.ndarray:
    """With the three kinds of walking as one."""
    return np.where(np.isin(label, KINDS_OF_WALKING), WALK, label)


def _importance(label: np.ndarray, origin: np.ndarray) -> np.ndarray:
    """Each window's weight. Within a class, a set counts by the square root of its size."""
    weight = np.zeros(len(label))
    for code, share in zip(CODES, _SHARES, strict=True):
        weight[label == code] = by_root_of_size(origin[label == code], share)
    return weight


def _drawn(label: np.ndarray, importance: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The windows that the SVM learns from."""
    known = np.flatnonzero(label != UNKNOWN)
    rows = rng.choice(known, _WINDOWS, p=importance[known] / importance[known].sum())
    # Every class takes part, however rare.
    rows = np.append(rows, known[np.unique(label[known], return_index=True)[1]])
    return rows[-4 * len(known) :]


def fit(examples: Examples, origin: np.ndarray, rng: np.random.Generator) -> Weights:
    """`origin` numbers each window's set."""
    importance = _importance(examples.label, origin)
    rows = _drawn(examples.label, importance, rng)
    seen = without(examples.for_svm[rows], BAROMETER_COLUMNS, rng.random(len(rows)) < _NO_BAROMETER)
    seen = without(seen, GYROSCOPE_COLUMNS, rng.random(len(rows)) < _NO_GYROSCOPE)
    centre, scale = seen.mean(0), seen.std(0).clip(0.05)
    scale[BAROMETER_COLUMNS] = _CLIMB_SCALE
    coarse = small_svm((seen - centre) / scale, combined(examples.label[rows]))

    walking = np.isin(examples.label, KINDS_OF_WALKING)
    fine = _taught_tree(
        examples.for_tree[walking], examples.label[walking], importance[walking], rng
    )
    return svm.to_weights(coarse, centre, scale) | tree.to_weights(fine)


def _taught_tree(
    seen: np.ndarray, label: np.ndarray, weight: np.ndarray, rng: np.random.Generator
) -> Any:
    """One tree that copies a boosted ensemble, which labels many more windows than there are.

    A tree that learns from the windows themselves learns each walker by heart.
    """
    weight = weight * np.select([label == LATERAL, label == STEPPING], _RARE_FACTORS, 1)
    seed, count = int(rng.integers(2**31)), min(_TREE_WINDOWS, 10 * len(label))
    base, one, other = seen[rng.choice(len(seen), (3, count), p=weight / weight.sum())]
    varied = (base + rng.normal(0, 0.25, (count, 1)) * (one - other)).astype(np.float32)
    teacher = HistGradientBoostingClassifier(max_iter=60, early_stopping=False, random_state=seed)
    taught = teacher.fit(seen, label, weight / weight.mean()).predict(varied)
    pupil = DecisionTreeClassifier(max_depth=_TREE_DEPTH, min_samples_leaf=8, random_state=seed)
    return pupil.fit(varied, taught)


def fit_as_published(examples: Examples, origin: np.ndarray, rng: np.random.Generator) -> Weights:
    """As `fit`, on the paper's features, and with a tree of its three rules."""
    importance = _importance(examples.label, origin)
    rows = _drawn(examples.label, importance, rng)
    seen = examples.for_svm[rows]
    # Few sets have all four sensors, and a missing one must not give the class away.
    for sensor, columns in PAPER_COLUMNS.items():
        share = _NO_GYROSCOPE if sensor == "gyr" else _NO_BAROMETER
        seen = without(seen, columns, rng.random(len(rows)) < share)
    centre, scale = seen.mean(0), seen.std(0).clip(1e-4)
    coarse = small_svm((seen - centre) / scale, combined(examples.label[rows]))

    walking = np.isin(examples.label, KINDS_OF_WALKING)
    rules = three_rules(examples.for_tree[walking], examples.label[walking], importance[walking])
    return svm.to_weights(coarse, centre, scale) | rules


def three_rules(for_tree: np.ndarray, label: np.ndarray, weight: np.ndarray) -> Weights:
    """Wu 2021, figure 4: a wide sway is lateral, else a small mean is stepping, else walking."""
    sway, mean = for_tree.T
    least_sway, wide = _best_rule(sway, label, weight, LATERAL)
    rest = (sway <= least_sway) | (wide == WALK)
    negated_mean, small = _best_rule(-mean[rest], label[rest], weight[rest], STEPPING)
    return {
        "tree.features": np.array([0, 1, 1]),
        "tree.thresholds": np.array([least_sway, -negated_mean, -negated_mean]),
        "tree.classes": np.array([small, WALK, small if wide == WALK else wide, wide]),
    }


def _best_rule(
    values: np.ndarray, label: np.ndarray, weight: np.ndarray, code: int
) -> tuple[float, int]:
    """The threshold above which saying `code` gains most, and `code`, or `WALK` if none gains."""
    order = np.argsort(-values)
    gain = np.cumsum((weight * (1 * (label == code) - 1 * (label == WALK)))[order])
    best = int(gain.argmax())
    return float(values[order[best : best + 2]].mean()), code if gain[best] > 0 else WALK
