"""Fit the activity SVM and tree with scikit-learn."""

from typing import Any

import numpy as np
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeClassifier

from haapdr_jax.models import svm, tree
from haapdr_jax.models.weights import Weights
from haapdr_jax.pipeline.activity_features import BAROMETER_COLUMNS, GYROSCOPE_COLUMNS
from haapdr_jax.training.activity_examples import LATERAL, STEPPING, WALK, Examples, without
from haapdr_jax.training.labels import UNKNOWN

MOST_VECTORS = 600
KINDS_OF_WALKING = WALK, LATERAL, STEPPING

_WINDOWS = 16_000
_GAMMA = 0.03
_TREE_DEPTH = 9
_NO_BAROMETER, _NO_GYROSCOPE = 0.3, 0.15
# The vertical speed settles most cases, so it counts as much as several other features.
_CLIMB_SCALE = 0.2


def combined(label: np.ndarray) -> np.ndarray:
    """With the three kinds of walking as one."""
    return np.where(np.isin(label, KINDS_OF_WALKING), WALK, label)


def fit(examples: Examples, importance: np.ndarray, rng: np.random.Generator) -> Weights:
    """`importance` is each window's relative weight."""
    known = np.flatnonzero(examples.label != UNKNOWN)
    rows = rng.choice(known, _WINDOWS, p=importance[known] / importance[known].sum())
    # Every class takes part, however rare.
    rows = np.append(rows, known[np.unique(examples.label[known], return_index=True)[1]])
    rows = rows[-4 * len(known) :]
    seen = without(examples.for_svm[rows], BAROMETER_COLUMNS, rng.random(len(rows)) < _NO_BAROMETER)
    seen = without(seen, GYROSCOPE_COLUMNS, rng.random(len(rows)) < _NO_GYROSCOPE)
    centre, scale = seen.mean(0), seen.std(0).clip(0.05)
    scale[BAROMETER_COLUMNS] = _CLIMB_SCALE
    coarse = small_svm((seen - centre) / scale, combined(examples.label[rows]))

    walking = np.isin(examples.label, KINDS_OF_WALKING)
    fine = DecisionTreeClassifier(
        max_depth=_TREE_DEPTH, min_weight_fraction_leaf=0.001, random_state=rng.integers(2**31)
    ).fit(examples.for_tree[walking], examples.label[walking], importance[walking])
    return svm.to_weights(coarse, centre, scale) | tree.to_weights(fine)


def small_svm(rows: np.ndarray, label: np.ndarray) -> Any:
    """An SVM with few support vectors, as each costs time in tracking.

    Every window on the wrong side of the margin becomes a support vector. So a first SVM finds
    those, and the second learns the same boundary from the others.
    """
    model = SVC(C=3, gamma=_GAMMA, decision_function_shape="ovo").fit(rows, label)
    if len(model.support_) <= MOST_VECTORS:
        return model
    first, second = (model.classes_[side] for side in np.triu_indices(len(model.classes_), 1))
    side = (label[:, None] == first).astype(int) - (label[:, None] == second)
    decisions = model.decision_function(rows).reshape(side.shape) * (-1 if len(first) == 1 else 1)
    margin = np.where(side != 0, side * decisions, np.inf).min(1)
    for least in np.arange(0.2, 1.1, 0.1):
        kept = margin > least
        if len(np.unique(label[kept])) < len(model.classes_):
            break
        model = SVC(C=30, gamma=_GAMMA).fit(rows[kept], label[kept])
        if len(model.support_) <= MOST_VECTORS:
            break
    return model
