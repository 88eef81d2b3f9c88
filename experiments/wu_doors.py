"""Wu 2021's table 7 beside ours, and the shipped door detector on walks it never saw."""

from dataclasses import replace

import numpy as np
from corpus import Corpus, argument_parser, unless_absent

from haapdr_jax import simulate
from haapdr_jax.io.read import read_recording
from haapdr_jax.models.weights import shipped
from haapdr_jax.pipeline.loading import load_pipeline
from haapdr_jax.training.door import blended
from haapdr_jax.training.door.examples import WithDoors, door_times, examples_of, figures, joined

TABLE_7 = {"accuracy_pct": 99.86, "recall_pct": 99.84, "precision_pct": 99.86, "f1_pct": 99.85}
WHOLE_DOORS = "hours", "doors", "doors_found_pct", "overlap_pct", "false_doors_per_hour"
HELD_OUT = "blended_doors_found_pct", "simulated_doors_found_pct", "given_false_doors_per_hour"


def measure(walks: list[WithDoors]) -> dict[str, float]:
    pipeline = load_pipeline("plain", {"stages.doors": "autoencoder"})
    params, examples = pipeline.params, joined(examples_of(walks, pipeline))
    return figures(examples, params["door_model"], params["autoencoder"]["threshold"])


def malls(corpus: Corpus) -> list[WithDoors]:
    sources = corpus.sources(["malls"], "test")
    return [WithDoors(read_recording(source.path), np.zeros((0, 2))) for source in sources]


def malls_blended(corpus: Corpus, doors: bool = True) -> list[WithDoors]:
    return [blended(walk.recording, seed, doors) for seed, walk in enumerate(malls(corpus))]


def paper_walks() -> list[WithDoors]:
    walks = []
    for seed, drift in enumerate(np.linspace(0.1, 0.3, 20) * np.tile([1, -1], 10)):
        sensors = replace(
            simulate.SensorModel.draw(seed), magnetometer=False, heading_drift_deg_s=drift
        )
        walk = simulate.simulate(simulate.paper_route(), seed, sensors=sensors)
        walks.append(WithDoors(walk.recording, door_times(walk.labels)))
    return walks


def print_table(rows: dict[str, dict[str, float]], columns: tuple[str, ...]) -> None:
    print("| Data |", " | ".join(f"`{name}`" for name in columns), "|")
    print("| --- " * (len(columns) + 1) + "|")
    for title, row in rows.items():
        print(f"| {title} |", " | ".join(f"{row[c]:g}" if c in row else "" for c in columns), "|")
    print()


def print_training() -> None:
    """What the shipped file records of its training, and of the recordings held out of it."""
    about = shipped("door").about
    counts, found = about["trained_on"], about["figures"]
    print(f"Trained on {counts['simulated_doors']} doors and {counts['recordings']} recordings.")
    for name in HELD_OUT:
        print(f"Held out, `{name}`: {found[name]:g}")


def main(corpus: Corpus) -> None:
    with_doors, without = {"Simulated: 20 walkers on the paper's route": measure(paper_walks())}, {}
    with unless_absent("the rows of real walks"):
        with_doors["Simulated doors in real `malls` test walks"] = measure(malls_blended(corpus))
        without["Real: `malls` test walks"] = measure(malls(corpus))
        look_alikes = malls_blended(corpus, doors=False)
        without["Simulated look-alikes in real `malls` test walks"] = measure(look_alikes)
    print_table({"Real: Wu 2021, split by window": TABLE_7, **with_doors}, tuple(TABLE_7))
    print_table(without | with_doors, WHOLE_DOORS)
    print_training()


if __name__ == "__main__":
    main(argument_parser(__doc__).parse_args().corpus)
