"""Train the shipped model of Wu 2021's own features, on the recordings of train_activity.py."""

from shipping import retrain
from train_activity import SETS, held_in_hand

from haapdr_jax.training.activity_published import train

if __name__ == "__main__":
    retrain(__doc__, train, held_in_hand, SETS)
