"""The activity recogniser of Wu 2021, figure 5: an SVM, then a tree for the kinds of walking."""

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from haapdr_jax.conventions import ACTIVITIES, POSES
from haapdr_jax.kernels import window_features as wf
from haapdr_jax.kernels.sliding import sliding_any, sliding_sum
from haapdr_jax.kernels.windows import run_total
from haapdr_jax.models import svm as svm_model
from haapdr_jax.models import tree
from haapdr_jax.models.weights import Weights
from haapdr_jax.pipeline import activity_features as features
from haapdr_jax.pipeline.parameters import Block, Parameter
from haapdr_jax.pipeline.record import stage
from haapdr_jax.pipeline.results import Recognition
from haapdr_jax.pipeline.walk import Walk

SVM = Block(
    "svm",
    "what we add to Wu 2021's recogniser",
    stairs_margin=Parameter(
        4.0, "by which stairs must win, where there is no barometer", lowest=0.0, trainable=False
    ),
    waving_deg=Parameter(
        45.0,
        "spread of the phone's tilt within 2 s that is handling; 90 is never",
        lowest=0.0,
        highest=90.0,
        trainable=False,
    ),
)

# A held phone tilts by less in walking. One in a pocket tilts by more, but is seldom wild.
_STEADY_DEG, _WILD_SHARE = 5.0, 0.15
_WALK, _HANDLING, _UP, _DOWN = map(
    ACTIVITIES.index, ("walk", "handling", "stairs_up", "stairs_down")
)


@stage("recogniser", SVM, model="activity")
def svm(walk: Walk) -> Recognition:
    """`still`, `handling`, `walk`, `lateral`, `stepping` or stairs, for a phone held in front."""
    seen = features.svm_features(walk), features.tree_features(walk), walk.once(features.coverage)
    given = walk.params["activity_model"], *seen, walk.params["svm"]["stairs_margin"]
    classes = classify(*jax.lax.stop_gradient(given))
    return held(walk, jnp.where(_waved(walk), _HANDLING, classes))


def _waved(walk: Walk) -> Array:
    """The windows in which the phone is waved about, with the calmer ones of the same bout."""
    steadiness = features.steadiness(walk)
    wild = steadiness < jnp.cos(jnp.radians(walk.params["svm"]["waving_deg"]))
    wild, unsteady = sliding_any(wild, 1, 1), steadiness < jnp.cos(jnp.radians(_STEADY_DEG))
    return wild | (run_total(wild.astype(steadiness.dtype) - _WILD_SHARE, unsteady) > 0)


def held(walk: Walk, classes: Array) -> Recognition:
    """The windows' activities for each frame, with the one pose that Wu 2021 knows."""
    activity = wf.nearest_window(classes, len(walk.valid))
    return Recognition(activity, jnp.full_like(activity, POSES.index("hold")))


def classify(
    weights: Weights,
    for_svm: Array,
    for_tree: Array,
    covered: Array,
    stairs_margin: ArrayLike = SVM.parameters["stairs_margin"].default,
) -> Array:
    """The activity of each of a recording's windows, after a vote among its neighbours."""
    kinds, decided = len(ACTIVITIES), svm_model.decisions(weights, for_svm)
    coarse = svm_model.winner(weights, decided)
    # By the gait alone, one person's level walking looks like another's stairs.
    unmeasured = for_svm[:, features.BAROMETER_COLUMNS.start] == 0
    doubtful = unmeasured & (svm_model.lead(weights, decided, coarse, _WALK) < stairs_margin)
    coarse = jnp.where(doubtful & ((coarse == _UP) | (coarse == _DOWN)), _WALK, coarse)
    coarse = wf.majority(coarse, covered, kinds, 1)
    walking = coarse == _WALK
    fine = wf.majority(tree.predict(weights, for_tree), covered * walking, kinds, 2)
    return jnp.where(walking, fine, coarse)


def lateral_side(walk: Walk) -> Array:
    """+1 where sideways steps would go to the right, and -1 to the left: [frame].

    The body vaults over the standing leg, so it is slowest where it is highest. Its acceleration
    along the way therefore leads the vertical one by a quarter of a step, whichever way it goes.
    """
    axes = walk.once(features.gait)
    push = sliding_sum(wf.covariance(axes.right, axes.jerk) * walk.once(features.coverage), 2, 2)
    side = jnp.where(push < 0, -1, 1).astype(push.dtype)
    return wf.nearest_window(side, len(walk.valid))
