"""Train the gait network on any set, from whatever is known of each recording."""

from haapdr_jax.models.weights import Trained
from haapdr_jax.training.motion import EPOCHS, train_further
from haapdr_jax.training.motion.losses import GAIT
from haapdr_jax.training.trainer import Request, trainer


@trainer("gait", EPOCHS)
def train(request: Request) -> Trained:
    """Train on from the pipeline's gait network, or else the shipped one, holding a fifth out."""
    return train_further(GAIT, request)
