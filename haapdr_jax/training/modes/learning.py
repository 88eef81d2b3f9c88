"""Fit the SVM of states and the trees of poses with scikit-learn."""

import numpy as np
from sklearn.tree import DecisionTreeClassifier

from haapdr_jax.models import svm, tree
from haapdr_jax.models.weights import Weights
from haapdr_jax.pipeline.mode_features import (
    POSE_GYROSCOPE_COLUMNS,
    STATE_GYROSCOPE_COLUMNS,
    STATES,
)
from haapdr_jax.training.classifiers import small_svm, without
from haapdr_jax.training.modes.examples import Examples
from haapdr_jax.training.sampling import by_root_of_size

_SVM_WINDOWS, _TREE_WINDOWS = 8_000, 40_000
_TREE_DEPTH = 7
_PUBLISHED_THRESHOLDS = 6
_NO_GYROSCOPE = 0.15


def fit(
    examples: Examples, origin: np.ndarray, rng: np.random.Generator, *, published: bool = False
) -> Weights:
    """`origin` numbers each window's set. The `published` trees have the paper's size."""
    drawn = _draw(examples, origin, _SVM_WINDOWS, rng)
    centre, scale = drawn.for_state.mean(0), drawn.for_state.std(0).clip(0.05)
    weights = svm.to_weights(
        small_svm((drawn.for_state - centre) / scale, drawn.state), centre, scale
    )
    drawn = _draw(examples, origin, _TREE_WINDOWS, rng)
    for code, state in enumerate(STATES):
        own = drawn.state == code
        # A pose that was never recorded in this state is learnt from the other states.
        rows = own | ~np.isin(drawn.pose, drawn.pose[own])
        poses = DecisionTreeClassifier(
            max_depth=_TREE_DEPTH,
            max_leaf_nodes=_PUBLISHED_THRESHOLDS + 1 if published else None,
            min_weight_fraction_leaf=0.002,
            class_weight="balanced",
            random_state=rng.integers(2**31),
        ).fit(drawn.for_pose[rows], drawn.pose[rows])
        weights |= {f"{state}.{key}": value for key, value in tree.to_weights(poses).items()}
    return weights


def _draw(
    examples: Examples, origin: np.ndarray, number: int, rng: np.random.Generator
) -> Examples:
    """All modes count alike, and within a mode a set counts by the square root of its size."""
    mode, chance = examples.mode, np.zeros(len(origin))
    modes, firsts = np.unique(mode, return_index=True)
    for code in modes:
        chance[mode == code] = by_root_of_size(origin[mode == code])
    rows = rng.choice(len(mode), min(number, 4 * len(mode)), p=chance / chance.sum())
    drawn = Examples(*(column[np.append(rows, firsts)] for column in examples))
    blind = rng.random(len(drawn.state)) < _NO_GYROSCOPE
    return drawn._replace(
        for_state=without(drawn.for_state, STATE_GYROSCOPE_COLUMNS, blind),
        for_pose=without(drawn.for_pose, POSE_GYROSCOPE_COLUMNS, blind),
    )
