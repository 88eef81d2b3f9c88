"""Train the shipped modes model, and print its figures on held-out training recordings."""

from collections import defaultdict

from corpus import Corpus
from shipping import retrain, with_activity

from haapdr_jax.io.sets.discover import Source
from haapdr_jax.pipeline.mode_features import MODE_POSES, STATES
from haapdr_jax.training.modes import train

SETS = "mocap", "motionsense", "stairs", "steps", "outdoor", "malls", "lengths"
# Of each set in each mode. Under 196 recordings in all compile one shape.
MOST_RECORDINGS = 12


def in_modes(
    corpus: Corpus, name: str, split: str = "train", most: int = MOST_RECORDINGS
) -> list[Source]:
    """An even subsample of one set."""
    groups = defaultdict(list)
    for source in map(with_activity, corpus.sources([name], split)):
        activity, pose = source.info["activity"], source.info["pose"]
        if activity in (*STATES, "level") and pose in MODE_POSES:
            groups[activity, pose].append(source)
    return [
        group[place * len(group) // count]
        for group in groups.values()
        for count in [min(len(group), most)]
        for place in range(count)
    ]


if __name__ == "__main__":
    retrain(__doc__, train, in_modes, SETS, simulated=False)
