"""Wu 2021 to the letter, wherever `pipeline=haapdr` departs from it. See docs/reference/papers/."""

import jax
import jax.numpy as jnp
from jax import Array

from haapdr_jax.conventions import ACTIVITIES, RATE_HZ
from haapdr_jax.kernels import angles
from haapdr_jax.kernels.corrections import square_chords
from haapdr_jax.kernels.filters import butterworth
from haapdr_jax.kernels.paths import Moves
from haapdr_jax.kernels.peaks import adjacent_valley
from haapdr_jax.kernels.turns import Turns, find_turns_as_published
from haapdr_jax.kernels.windows import per_sample
from haapdr_jax.models import svm, tree
from haapdr_jax.models.weights import Weights
from haapdr_jax.pipeline.activity_features import paper_features, paper_tree_features
from haapdr_jax.pipeline.record import stage
from haapdr_jax.pipeline.results import Recognition, Steps
from haapdr_jax.pipeline.stages.activity import held
from haapdr_jax.pipeline.stages.doors import AUTOENCODER, doors_among, gated
from haapdr_jax.pipeline.stages.length import ACTIVITY, STAIRS, by_activity
from haapdr_jax.pipeline.stages.steps import ACTIVITY_PEAKS, magnitude, threshold, while_moving
from haapdr_jax.pipeline.stages.turns import HEADING_RANGE
from haapdr_jax.pipeline.walk import Walk


@stage("recogniser", name="published", model="activity_published")
def recogniser(walk: Walk) -> Recognition:
    """Figure 5: an SVM on 21 features, then a tree on two. Each window stands by itself."""
    seen = walk.params["activity_published_model"], paper_features(walk), paper_tree_features(walk)
    return held(walk, classify(*jax.lax.stop_gradient(seen)))


def classify(weights: Weights, for_svm: Array, for_tree: Array) -> Array:
    """The activity of each window."""
    coarse = svm.predict(weights, for_svm)
    return jnp.where(coarse == ACTIVITIES.index("walk"), tree.predict(weights, for_tree), coarse)


@stage("steps", ACTIVITY_PEAKS, name="published", needs=["recogniser"])
def steps(walk: Walk) -> Steps:
    """Section 4.1.1: one pass of the filter, and a peak's rise over the valley just before it."""
    signal = butterworth(magnitude(walk), walk.params["activity_peaks"]["cutoff_hz"], RATE_HZ, 6)
    risen = adjacent_valley(jax.lax.stop_gradient(signal)) + threshold(walk, "difference")
    peak = jnp.maximum(threshold(walk, "peak"), risen)
    return while_moving(walk, signal, peak, jnp.zeros((), signal.dtype))


@stage("length", ACTIVITY, STAIRS, name="published", free=["activity.lambda_*"])
def length(walk: Walk) -> Array:
    """Equation 3 on the phone's own z axis, which is upright only while the phone lies flat."""
    return by_activity(walk, walk.sensors.acc[2])


@stage("doors", AUTOENCODER, name="published", model="door")
def doors(walk: Walk) -> Array:
    """Section 3.3, with its one window."""
    return doors_among(walk, gated(walk, 1))


@stage("turns", HEADING_RANGE, name="published", needs=["heading"])
def turns(walk: Walk) -> Turns:
    """Figure 12, on every sample of the heading, compass and all."""
    params, valid = walk.params["heading_range"], per_sample(walk.valid)
    to_world_rad = walk.heading.offset_rad + walk.facing_rad - walk.facing_level_rad
    level_rad = angles.heading_of(*angles.facing(walk.attitude.quaternion))
    valid &= jnp.isfinite(walk.sensors.acc[0])
    return find_turns_as_published(
        angles.unwrap(level_rad + per_sample(to_world_rad), valid),
        valid,
        jnp.round(params["window_s"] * RATE_HZ),
        jnp.radians(params["least_deg"]),
        jnp.radians(params["about_turn_deg"]),
    )


@stage("turn_correction", name="published")
def rotation(walk: Walk) -> Array:
    """Equations 4 to 6 at every turn, on the chords from one turning point to the next."""
    moves = Moves(walk.moves.length_m, walk.moves.heading_rad + walk.heading.offset_rad)
    return square_chords(moves, walk.turns, walk.valid)
