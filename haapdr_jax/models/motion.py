"""The motion network: speed, walking direction, activity and pose, in every frame.

It is the network of `default_v1`. Weights and fitted strides of format 1 belong to it.
"""

from typing import Any

import flax.linen as nn
import jax.numpy as jnp
from flax.traverse_util import unflatten_dict

from haapdr_jax.conventions import ACTIVITIES, POSES
from haapdr_jax.kernels.compiler_hints import stored
from haapdr_jax.models.equivariant import CHOICES, block, chosen_direction, encoded, features
from haapdr_jax.models.layers import dense
from haapdr_jax.models.motion_signals import NEVER, MotionInput, MotionOutput

_ACTIVITIES = ACTIVITIES.index("vehicle")


class MotionNetwork(nn.Module):
    """It looks about 4 s to either side, and knows no vehicles."""

    @nn.compact
    def __call__(self, signals: MotionInput) -> MotionOutput:
        mask = stored(signals.valid.astype(signals.acc.dtype))
        scalars, vectors = stored([part * mask for part in features(signals)])
        state, steady = encoded(scalars, vectors, mask)
        state = block("block_4", stored(block("block_3", state, mask, 4)), mask, 8)
        choice, speed, activity, pose = dense(
            stored(nn.relu(state - 0.1)),
            choice=CHOICES,
            speed=1,
            activity=_ACTIVITIES,
            pose=len(POSES),
        )
        unknown = (0, len(ACTIVITIES) - _ACTIVITIES), (0, 0)
        return MotionOutput(
            speed_m_s=nn.softplus(speed[0]),
            direction=chosen_direction(choice, steady, vectors),
            activity_logits=jnp.pad(activity, unknown, constant_values=NEVER).T,
            pose_logits=pose.T,
        )


def run_network(weights: dict[str, Any], signals: MotionInput) -> MotionOutput:
    found: Any = MotionNetwork().apply({"params": unflatten_dict(weights, sep="/")}, signals)
    return found
