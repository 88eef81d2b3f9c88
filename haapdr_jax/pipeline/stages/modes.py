"""Wang 2018's recogniser, and its modes' steps and lengths. See docs/reference/papers/."""

import jax
import jax.numpy as jnp
from jax import Array

from haapdr_jax.conventions import ACTIVITIES, FRAME, GRAVITY, POSES, RATE_HZ
from haapdr_jax.errors import UsageError
from haapdr_jax.kernels import mode_peaks as detector
from haapdr_jax.kernels import stride_windows
from haapdr_jax.kernels import window_features as wf
from haapdr_jax.kernels.filters import butterworth_zero_phase
from haapdr_jax.kernels.peaks import SOFTNESS
from haapdr_jax.kernels.quaternions import cleaned, norm
from haapdr_jax.kernels.windows import first, frame_mean, hold
from haapdr_jax.models import svm, tree
from haapdr_jax.models.weights import PUBLISHED, Weights, part_of
from haapdr_jax.pipeline.mode_features import (
    HOP,
    MODE_POSES,
    PUBLISHED_HOP,
    STATES,
    by_frame,
    mode_features,
)
from haapdr_jax.pipeline.parameters import (
    Block,
    Parameter,
    cutoff,
    duration,
    peak_threshold,
    positive,
)
from haapdr_jax.pipeline.record import stage
from haapdr_jax.pipeline.results import Recognition, Steps
from haapdr_jax.pipeline.walk import Walk

MODE_PEAKS = Block(
    "mode_peaks",
    "Wang 2018, section 6.1",
    cutoff_hz=cutoff(5.0, "low-pass on the magnitude of acceleration"),
    interval_s=duration(0.2, "least time between steps; twice this between strides"),
    hold_peak=peak_threshold(
        10.1, "m/s² that a peak must exceed, walking with the phone in each pose"
    ),
    call_peak=peak_threshold(10.1),
    swing_peak=peak_threshold(9.9),
    pocket_peak=peak_threshold(11.3),
    run_factor=positive(1.0, "on that threshold's excess over gravity, running"),
    stairs_factor=positive(0.5, "and on stairs"),
    hold_adjacent_s=positive(0.35, "a peak with a higher one this near is false; counts up to 1.2"),
    call_adjacent_s=positive(0.325),
    swing_adjacent_s=positive(0.7),
    pocket_adjacent_s=positive(0.65),
    swing_stride_s=positive(0.4, "least time between strides, if more than twice interval_s"),
    pocket_stride_s=positive(0.4),
    run_adjacent=positive(0.85, "factor on these six times, running"),
)


def _stride_terms(pose: str, a: float, b: float, c: float) -> dict[str, Parameter]:
    """The spreads served best in calibrating each training person of `lengths`."""
    told = "A, metres per Hz of stride frequency", "B, metres per (m/s²)² of variance", "C, metres"
    meanings = told if pose == "hold" else ("", "", "")
    return {
        f"{pose}_frequency": positive(a, meanings[0], plausible=(0.0, 4.0), spread=0.05),
        f"{pose}_variance": positive(b, meanings[1], plausible=(0.0, 2.0), spread=b / 2),
        f"{pose}_constant": positive(c, meanings[2], plausible=(0.0, 4.0), spread=0.05),
    }


FREQUENCY_VARIANCE = Block(
    "frequency_variance",
    "Wang 2018, equation 4: the length of a stride, for each pose",
    scale=positive(1.0, "the walker's factor in every pose", plausible=(0.4, 2.5), spread=0.08),
    **_stride_terms("hold", 0.9373, 0.0609, 0.4927),
    **_stride_terms("call", 0.7674, 0.1588, 0.2506),
    **_stride_terms("swing", 0.9529, 0.0108, 0.546),
    **_stride_terms("pocket", 0.9686, 0.0047, 0.5392),
)

QUIET_M_S2 = 0.3
"""A window whose acceleration varies less is `still`, which the paper has no class for."""

LENGTH_TERMS = ("frequency", "variance", "constant")

_VOTE_REACH = 2


def classify(weights: Weights, for_state: Array, for_pose: Array) -> tuple[Array, Array]:
    """Figure 10: each window's index into `STATES` by the SVM, and its pose by that one's tree."""
    state = svm.predict(weights, for_state)
    poses = [tree.predict(part_of(weights, name), for_pose) for name in STATES]
    return state, jnp.select([state == code for code in range(len(STATES))], poses)


@stage("recogniser", name="modes", model="modes")
def recogniser(walk: Walk) -> Recognition:
    """An SVM finds the activity, and then that activity's tree finds the pose."""
    return _recognised(walk, walk.params["modes_model"], HOP, _VOTE_REACH)


@stage("recogniser", model="modes")
def modes_published(walk: Walk) -> Recognition:
    """The same with the paper's windows of 2.56 s and trees of six thresholds, and no vote."""
    if not (weights := part_of(walk.params["modes_model"], PUBLISHED)):
        raise UsageError(
            "The weights in pipeline.models.modes have no part for the recogniser "
            "modes_published. Run haapdr train modes again, on recordings of 3 s or more, or set "
            "pipeline.stages.recogniser=modes."
        )
    return _recognised(walk, weights, PUBLISHED_HOP, 0)


def _recognised(walk: Walk, weights: Weights, hop: int, vote_reach: int) -> Recognition:
    seen = mode_features(walk, hop)
    state, pose = classify(jax.lax.stop_gradient(weights), seen.for_state, seen.for_pose)
    moving = (seen.bounce > QUIET_M_S2) & (seen.covered > 0.25)
    state = wf.majority(state, seen.covered * moving, len(STATES), vote_reach)
    pose = wf.majority(pose, seen.covered * moving, len(MODE_POSES), vote_reach)
    activity = jnp.array([ACTIVITIES.index(name) for name in STATES])[state]
    activity = jnp.where(moving, activity, ACTIVITIES.index("still"))
    # The trees know a pose only by its motion, so a pause keeps the last one.
    pose = hold(pose, moving, initial=jnp.where(moving.any(), first(pose, moving), -1))
    return Recognition(*(by_frame(part, hop, len(walk.valid)) for part in (activity, pose)))


def posed(walk: Walk, pose: str) -> Array:
    return walk.recognition.pose == POSES.index(pose)


def by_pose(walk: Walk, block: str, key: str) -> Array:
    """`POSE_key` in each frame. A bag, or a pose that is not known, counts as `hold`."""
    others, params = MODE_POSES[1:], walk.params[block]
    values = [params[f"{pose}_{key}"] for pose in others]
    return jnp.select([posed(walk, pose) for pose in others], values, params[f"hold_{key}"])


@stage("steps", MODE_PEAKS, name="mode_peaks", needs=["recogniser"])
def steps(walk: Walk) -> Steps:
    """Section 6.1. In a swinging hand or a pocket, a peak stands for a stride of two steps."""
    params = walk.params["mode_peaks"]
    acc, present = cleaned(walk.sensors.acc)
    magnitude = jnp.where(present, norm(acc), jnp.nan)
    height, sample = detector.frame_peaks(
        butterworth_zero_phase(magnitude, params["cutoff_hz"], RATE_HZ, 2)
    )
    running, pendulum = walk.doing("run"), posed(walk, "swing") | posed(walk, "pocket")
    factor = jnp.where(walk.doing("stairs_up", "stairs_down"), params["stairs_factor"], 1)
    factor = jnp.where(running, params["run_factor"], factor)
    threshold = GRAVITY + factor * (by_pose(walk, "mode_peaks", "peak") - GRAVITY)
    haste = jnp.where(running, params["run_adjacent"], 1)
    reach_s = haste * by_pose(walk, "mode_peaks", "adjacent_s")
    alone = detector.highest_nearby(height, sample, reach_s * RATE_HZ) & walk.inside
    stride_s = jnp.where(posed(walk, "swing"), params["swing_stride_s"], params["pocket_stride_s"])
    stride_s = jnp.maximum(haste * stride_s, 2 * params["interval_s"])
    interval = jnp.where(pendulum, stride_s, params["interval_s"]) * RATE_HZ
    is_peak = detector.spaced(alone & (height > threshold), sample, interval)
    is_other, other_sample = detector.halfway_steps(is_peak, pendulum, sample)
    is_step = is_peak | (is_other & walk.inside)

    # Zero, with the slope of a soft threshold, so that `fit` can move the thresholds.
    soft = alone * (1 + pendulum) * jax.nn.sigmoid((height - threshold) / SOFTNESS)
    weight = is_step + (soft - jax.lax.stop_gradient(soft))
    # The signal swings about as far below gravity as above.
    rise = 2 * jnp.maximum(hold(height, is_peak, reverse=True) - GRAVITY, 0)
    place = jnp.where(is_peak, sample, other_sample) % FRAME
    return Steps(weight, (place * is_step).astype(jnp.int32), rise * is_step)


def stride_duration_s(walk: Walk) -> Array:
    return stride_windows.stride_duration_s(walk.steps.weight > 0.5, walk.steps.place)


def length_terms(walk: Walk) -> Array:
    """What the constants of equation 4 multiply: [frame, `LENGTH_TERMS`]."""
    duration_s = walk.once(stride_duration_s)
    excess = norm(cleaned(walk.sensors.acc)[0]) - GRAVITY
    moments = jnp.stack([frame_mean(excess), frame_mean(excess**2)], 1)
    mean, square = stride_windows.stride_mean(moments, walk.whole, duration_s).T
    return jnp.stack([1 / duration_s, square - mean**2, jnp.ones_like(mean)], 1)


@stage("length", FREQUENCY_VARIANCE, name="frequency_variance", free=["frequency_variance.*"])
def length(walk: Walk) -> Array:
    """Equation 4, with the constants of the pose. Each step goes half of the stride it ends."""
    constants = jnp.stack([by_pose(walk, "frequency_variance", term) for term in LENGTH_TERMS], 1)
    stride_m = walk.params["frequency_variance"]["scale"] * (constants * length_terms(walk)).sum(1)
    return walk.steps.weight * stride_m / 2
