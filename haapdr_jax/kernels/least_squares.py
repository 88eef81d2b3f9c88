"""Recursive least squares for one unknown factor: `observed = factor * regressor + noise`."""

from typing import NamedTuple

import jax
from jax.typing import ArrayLike


class State(NamedTuple):
    """What is believed of the factor. Arrays hold independent factors, one an element."""

    estimate: jax.Array
    variance: jax.Array  # of the estimate, in units of the variance of one observation's noise


def update(state: State, regressor: ArrayLike, observed: ArrayLike, forgetting: ArrayLike) -> State:
    """The belief after one more observation, element by element.

    Everything seen before, the first belief too, counts `forgetting` times as much as it did:
    1 forgets nothing. A regressor of zero keeps the estimate but still forgets.
    """
    variance = state.variance / (forgetting + state.variance * regressor * regressor)
    surprise = observed - state.estimate * regressor
    return State(state.estimate + variance * regressor * surprise, variance)
