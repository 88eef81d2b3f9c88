"""Train the shipped door model, and print its figures on held-out training recordings."""

from shipping import retrain

from haapdr_jax.training.door import train

SETS = "malls", "museum", "outdoor", "steps", "stairs", "motionsense"


if __name__ == "__main__":
    retrain(__doc__, train, lambda corpus, name: corpus.sources([name], "train"), SETS)
