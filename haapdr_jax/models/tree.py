"""scikit-learn's decision tree, as the arrays of a complete binary tree."""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from haapdr_jax.models.weights import Weights


def to_weights(classifier: Any) -> Weights:
    """From a fitted `DecisionTreeClassifier`. The size doubles with each level of depth."""
    tree, nodes = classifier.tree_, np.zeros(1, int)
    levels = []
    for _ in range(max(tree.max_depth, 1)):
        levels.append(nodes)
        children = np.stack([tree.children_left[nodes], tree.children_right[nodes]], axis=1)
        # An early leaf is its own two children.
        nodes = np.where(children < 0, nodes[:, None], children).ravel()
    forks = np.concatenate(levels)
    exact = tree.threshold[forks]
    rounded = exact.astype(np.float32)
    return {
        "tree.features": tree.feature[forks].clip(0),
        # Rounded down, a threshold parts float32 values exactly as it did.
        "tree.thresholds": np.where(rounded > exact, np.nextafter(rounded, -np.inf), rounded),
        "tree.classes": classifier.classes_[tree.value[nodes, 0].argmax(1)],
    }


def predict(weights: Weights, features: Array) -> Array:
    """The class of each row of [row, feature]."""
    columns, classes = (
        jnp.asarray(weights[key]).astype(jnp.int32) for key in ("tree.features", "tree.classes")
    )
    thresholds = jnp.asarray(weights["tree.thresholds"])
    node = jnp.zeros(len(features), jnp.int32)
    for _ in range(len(columns).bit_length()):
        value = jnp.take_along_axis(features, columns[node][:, None], axis=1)[:, 0]
        node = 2 * node + 1 + (value > thresholds[node])
    return classes[node - len(columns)]
