"""scikit-learn's support vector classifier with a Gaussian kernel, as arrays."""

from itertools import combinations
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from haapdr_jax.kernels.compiler_hints import fold, stored
from haapdr_jax.models.weights import Weights


def to_weights(classifier: Any, centre: np.ndarray, scale: np.ndarray) -> Weights:
    """From an `SVC` with a numeric `gamma`, fitted to `(features - centre) / scale`."""
    classes = np.arange(len(classifier.classes_))
    owner = np.repeat(classes, classifier.n_support_)
    dual = classifier.dual_coef_
    pairs = [
        (owner == a) * dual[b - 1] + (owner == b) * dual[a] for a, b in combinations(classes, 2)
    ]
    # With two classes, scikit-learn turns libsvm's sign round.
    sign = -1 if len(classes) == 2 else 1
    root_gamma = np.sqrt(classifier.gamma)
    return {
        "svm.centre": centre,
        "svm.scale": scale / root_gamma,
        "svm.vectors": classifier.support_vectors_ * root_gamma,
        "svm.coefficients": sign * np.stack(pairs, axis=1),
        "svm.intercepts": sign * classifier.intercept_,
        "svm.classes": classifier.classes_,
    }


def decisions(weights: Weights, features: Array) -> Array:
    """[row, pair of classes]: above 0 speaks for the first of the pair."""
    rows = stored(((features - weights["svm.centre"]) / weights["svm.scale"]).T)
    vectors = jnp.asarray(weights["svm.vectors"])
    # Two more terms in each product make it the whole squared distance, negated.
    left = jnp.c_[2 * vectors, -(vectors**2).sum(1), -jnp.ones(len(vectors), vectors.dtype)]
    right = jnp.concatenate([rows, jnp.ones_like(rows[:1]), fold(rows**2)[None]])
    kernel = jnp.exp(jnp.dot(*stored((left, right)), precision="highest"))
    coefficients = stored(jnp.asarray(weights["svm.coefficients"]).T)
    sums: Array = jnp.dot(coefficients, kernel, precision="highest")
    return sums.T + jnp.asarray(weights["svm.intercepts"])


def predict(weights: Weights, features: Array) -> Array:
    """The class of each row of [row, feature]: the one that wins most pairs."""
    return winner(weights, decisions(weights, features))


def winner(weights: Weights, decided: Array) -> Array:
    """The class that wins most pairs in each row of `decisions`."""
    classes = jnp.asarray(weights["svm.classes"]).astype(jnp.int32)
    first, second = _pairs(len(classes))
    winners = jnp.where(decided > 0, first, second)
    votes = (winners[:, :, None] == jnp.arange(len(classes))).sum(1)
    return classes[votes.argmax(1)]


def lead(weights: Weights, decided: Array, of: Array, over: int) -> Array:
    """By how much each row of `decisions` speaks for its class in `of`, against another class."""
    classes = jnp.asarray(weights["svm.classes"])
    first, second = (classes[side] for side in _pairs(len(classes)))
    ahead = (first == of[:, None]) & (second == over)
    behind = (second == of[:, None]) & (first == over)
    return (decided * (1 * ahead - 1 * behind)).sum(1)


def _pairs(classes: int) -> np.ndarray:
    return np.array(list(combinations(range(classes), 2))).T
