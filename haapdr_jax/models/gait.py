"""The gait network: speed and direction with their errors, activity and pose, in every frame.

Its speed is a cadence, read off the spectrum, times a step length. That length is a power law in
the cadence and the bounce, which holds for strangers, times a correction by the network.
"""

from typing import Any

import flax.linen as nn
import jax
import jax.numpy as jnp
import numpy as np
from flax.traverse_util import unflatten_dict
from jax import Array

from haapdr_jax.conventions import ACTIVITIES, FRAME_S, GRAVITY, POSES
from haapdr_jax.kernels.compiler_hints import fold, stored
from haapdr_jax.kernels.sliding import sliding_sum
from haapdr_jax.kernels.windows import shift
from haapdr_jax.models import equivariant
from haapdr_jax.models.equivariant import CHOICES, WIDTH, block, joined
from haapdr_jax.models.layers import dense, product
from haapdr_jax.models.motion_signals import (
    ESCALATOR_M_S,
    PER_FRAME,
    TREAD_M,
    USUAL_CADENCE_HZ,
    GaitOutput,
    MotionInput,
    MotionOutput,
)

_HOP = 4
"""Frames in a step of the long view."""
_HOPS_IN_WINDOW = 5
_FREQUENCIES_HZ = np.arange(0.6, 4.3, 0.2)
_SHAKING_HZ = np.array([5.0, 5.5, 7.0, 7.5, 9.5, 10.0])
_LONG_WIDTH = 32
_RUN = (np.array(ACTIVITIES) == "run")[:, None]
_KNEE = 0.06
_USUAL_BOUNCE_M, _USUAL_STEP_M = 0.02, 0.7


class GaitNetwork(nn.Module):
    """A short view of each step, and a long view of about 10 s to either side."""

    @nn.compact
    def __call__(self, signals: MotionInput) -> GaitOutput:
        mask = stored(signals.valid.astype(signals.acc.dtype))
        scalars, vectors = stored([part * mask for part in equivariant.features(signals)])
        state, steady = equivariant.encoded(scalars, vectors, mask)

        long_mask = stored(_pooled(mask))
        log_amplitude = _log_spectrum(signals.acc[2], mask)
        long = joined(_pooled(nn.relu(state) * mask), (log_amplitude + 2) / 2)
        long = stored(nn.relu(dense(long, long_stem=_LONG_WIDTH)[0]))
        for dilation in (1, 2, 5):
            long = stored(block(f"long_{dilation}", long, long_mask, dilation))
        context, peak, kind = dense(
            long, context=WIDTH, peak=len(_FREQUENCIES_HZ), kind=len(POSES) + 1
        )
        log_cadence, log_bounce = _step_peak(log_amplitude[: len(_FREQUENCIES_HZ)], peak)
        turning = _turning_rad_s(signals.gyr[2], mask)
        log_step = self._usual_step(log_cadence, log_bounce, turning, jax.lax.stop_gradient(kind))
        slow = _per_frame(joined(context, jnp.stack([log_cadence, log_step]), kind), len(mask))
        context, (log_cadence, log_step), kind = jnp.split(slow, [WIDTH, WIDTH + 2])

        state = stored(nn.relu(block("block_3", stored(state + 0.3 * context), mask, 4) - 0.1))
        choice, speed, sigma, activity, pose = dense(
            state, choice=CHOICES, speed=1, sigma=2, activity=len(ACTIVITIES), pose=len(POSES)
        )
        cadence_hz = USUAL_CADENCE_HZ * jnp.exp(log_cadence)
        activity += _RUN * kind[-1]
        step_m = _USUAL_STEP_M * jnp.exp(log_step)
        usual_m_s = _by_activity(cadence_hz, step_m, activity)
        motion = MotionOutput(
            # The correction can bring the walker to a halt, but at most double the speed.
            speed_m_s=jax.lax.stop_gradient(usual_m_s) * 2 * nn.sigmoid(0.5 * speed[0]),
            direction=equivariant.chosen_direction(choice, steady, vectors),
            activity_logits=activity.T,
            pose_logits=(0.3 * pose + kind[:-1]).T,
        )
        sigma = jnp.exp(2.5 * jnp.tanh(0.2 * sigma) - 2)
        return GaitOutput(motion, cadence_hz, step_m, usual_m_s, sigma[0], sigma[1])

    def _usual_step(
        self, log_cadence: Array, log_bounce: Array, turning: Array, kind: Array
    ) -> Array:
        """A power law up to a longest step, which differs by pose and is shorter in a curve.

        Among brisk walkers and among runners, the bounce says nothing more about the step.
        """
        walking = self.param("walking_law", nn.initializers.zeros, (len(POSES) + 1, 4))
        running = self.param("running_law", nn.initializers.zeros, (2,))
        odds = _odds(kind[:-1])
        shares = odds * stored(1 / fold(odds))
        law = stored(walking[0, :, None] + 0.3 * fold(walking[1:, :, None] * shares[:, None]))
        rising = law[0] + 0.1 + (0.3 + law[1]) * log_cadence + (0.3 + law[2]) * log_bounce
        longest = 0.12 + 0.3 * law[3]
        walk = longest - _KNEE * nn.softplus((longest - rising) / _KNEE)
        run = 0.3 + running[0] + (0.5 + running[1]) * (log_cadence - 0.4)
        curve = self.param("curve_law", nn.initializers.zeros, (2,))
        walk, run = walk - curve[0] * turning**2, run - curve[1] * turning**2
        return walk + nn.sigmoid(kind[-1]) * (run - walk)


def _by_activity(cadence_hz: Array, step_m: Array, logits: Array) -> Array:
    """The usual speed. Stairs set the step's length, and an escalator the speed."""
    odds = _odds(jax.lax.stop_gradient(logits))
    stairs, escalator = (
        (odds[ACTIVITIES.index(f"{kind}_up")] + odds[ACTIVITIES.index(f"{kind}_down")]) / fold(odds)
        for kind in ("stairs", "escalator")
    )
    level = 1 - stairs - escalator
    return cadence_hz * (level * step_m + stairs * TREAD_M) + escalator * ESCALATOR_M_S


def _odds(logits: Array) -> Array:
    """Each row's against the likeliest."""
    logits = stored(logits)
    return stored(jnp.exp(logits - jax.lax.stop_gradient(stored(fold(logits, jnp.maximum)))))


def run_network(weights: dict[str, Any], signals: MotionInput) -> GaitOutput:
    found: Any = GaitNetwork().apply({"params": unflatten_dict(weights, sep="/")}, signals)
    return found


def _in_hops(values: Array) -> Array:
    """[..., frame] as [..., hop, frame within it]."""
    widths = [(0, 0)] * (values.ndim - 1) + [(0, -values.shape[-1] % _HOP)]
    return jnp.pad(values, widths).reshape(*values.shape[:-1], -1, _HOP)


def _pooled(values: Array) -> Array:
    return fold(_in_hops(values), axis=-1) / _HOP


def _per_frame(values: Array, frames: int) -> Array:
    return stored(jnp.repeat(values, _HOP, axis=-1)[:, :frames])


def _turning_rad_s(gyr_vertical: Array, mask: Array) -> Array:
    """The rate of turning in each hop, over about 3 s. It never exceeds 1."""
    rate = _pooled(fold(gyr_vertical, axis=1) * mask / PER_FRAME)
    return jnp.tanh((sliding_sum(rate, 2, 2) + sliding_sum(rate, 1, 1) + rate) / 9)


def _log_spectrum(acc_vertical: Array, mask: Array) -> Array:
    """The amplitude in m/s² at each frequency, over 4 s around each hop: [frequency, hop]."""
    samples = _HOPS_IN_WINDOW * _HOP * PER_FRAME
    t_s = (np.arange(samples) + 0.5) * FRAME_S / PER_FRAME
    window = np.sin(np.pi * t_s / (samples * FRAME_S / PER_FRAME)) ** 2 * 4 / samples
    phase = 2 * np.pi * t_s[:, None] * np.r_[_FREQUENCIES_HZ, _SHAKING_HZ]
    basis = window[:, None] * np.hstack([np.cos(phase), np.sin(phase)])

    hops = _in_hops((acc_vertical.T - GRAVITY) * mask).transpose(2, 0, 1)
    hops = stored(hops.reshape(_HOP * PER_FRAME, -1))
    reach = _HOPS_IN_WINDOW // 2
    windows = jnp.concatenate([shift(hops, by, axis=1) for by in range(reach, -reach - 1, -1)])
    cosine, sine = jnp.split(product(jnp.asarray(basis, mask.dtype), windows), 2)
    return stored(jnp.log(cosine**2 + sine**2 + 0.005**2) / 2)


def _step_peak(log_amplitude: Array, preference: Array) -> tuple[Array, Array]:
    """Cadence and bounce against the usual ones, as logarithms, at the peak of the spectrum.

    The network's preference tells the step from the stride and from their overtones.
    """
    log_hz = np.log(_FREQUENCIES_HZ / USUAL_CADENCE_HZ).astype(np.float32)[:, None]
    odds = _odds(3 * log_amplitude - 3 * log_hz**2 + preference)
    log_cadence, log_size = stored([fold(odds * a) / fold(odds) for a in (log_hz, log_amplitude)])
    usual_m_s2 = _USUAL_BOUNCE_M * (2 * np.pi * USUAL_CADENCE_HZ) ** 2
    return log_cadence, log_size - 2 * log_cadence - float(np.log(usual_m_s2))
