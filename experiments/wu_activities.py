"""Print Tables 2 to 6 of Wu 2021 beside ours, then the shipped recognisers on the test splits.

The tables use the paper's own features, its class sizes and no smoothing. Unlike the paper's, the
five folds never share a person, a day or a recording. "Real" tables hold simulated lateral walking
and stepping where they need them, as too few recordings exist, and say so.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from corpus import Corpus, argument_parser
from scipy.spatial.transform import Rotation
from sklearn.base import clone
from sklearn.ensemble import RandomForestClassifier
from sklearn.metrics import confusion_matrix
from sklearn.model_selection import StratifiedGroupKFold
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeClassifier
from train_activity import SETS, held_in_hand

from haapdr_jax.conventions import ACTIVITIES
from haapdr_jax.io.recording import Recording
from haapdr_jax.io.sets.discover import Source
from haapdr_jax.models.weights import shipped
from haapdr_jax.pipeline.activity_features import PAPER_COLUMNS
from haapdr_jax.pipeline.loading import load_pipeline
from haapdr_jax.pipeline.stages.activity import lateral_side
from haapdr_jax.training.activity import OURS, figures, simulated_walks
from haapdr_jax.training.activity import examples as ex
from haapdr_jax.training.activity.learning import KINDS_OF_WALKING, combined
from haapdr_jax.training.activity_published import PUBLISHED
from haapdr_jax.training.classifiers import without
from haapdr_jax.training.features import joined, per_frame
from haapdr_jax.training.labels import Labelled, read_labelled

PLAIN = load_pipeline("plain")
SIX = ex.STILL, ex.UP, ex.DOWN, ex.WALK, ex.LATERAL, ex.STEPPING
WINDOWS_PER_CLASS = 250

SVM = make_pipeline(StandardScaler(), SVC(C=10))
TREE = DecisionTreeClassifier(max_depth=4, random_state=0)
BASELINES = {
    "Random forest": RandomForestClassifier(random_state=0),
    "KNN": make_pipeline(StandardScaler(), KNeighborsClassifier()),
}
PAPER_ACCURACY = {2: (88.71, 80.26, 82.24), 4: (98.41, 96.68, 96.68), 6: (99.44, 99.25, 97.79)}
PAPER_CONFUSION = {
    3: [
        [100, 0, 0, 0, 0, 0],
        [0, 91.67, 0, 8.33, 0, 0],
        [0, 0, 100, 0, 0, 0],
        [4.35, 0, 0, 82.61, 13.04, 0],
        [0, 0, 0, 26.19, 71.43, 2.38],
        [0, 0, 0, 15.38, 5.13, 79.49],
    ],
    5: [[97.96, 0, 0, 2.04], [0, 95.65, 0, 4.35], [0, 0, 100, 0], [0, 0, 0, 100]],
}


def labelled(sources: Sequence[Source]) -> list[Labelled]:
    return [read_labelled(source) for source in sources]


def cross_validated(model, features, label, groups, classes) -> tuple[list[float], np.ndarray]:
    """Each fold's accuracy and the confusion matrix, in per cent."""
    rng = np.random.default_rng(0)
    members = [rng.permutation(np.flatnonzero(label == code)) for code in classes]
    rows = np.concatenate([each[:WINDOWS_PER_CLASS] for each in members])
    features, label, groups = features[rows], label[rows], groups[rows]
    found, folds = np.zeros_like(label), []
    for fitted, held in StratifiedGroupKFold(5).split(features, label, groups):
        found[held] = clone(model).fit(features[fitted], label[fitted]).predict(features[held])
        folds.append(100 * np.mean(found[held] == label[held]))
    return folds, 100 * confusion_matrix(label, found, labels=classes, normalize="true")


def print_tables(number: int, title: str, first: dict, columns: dict, classes: Sequence[int]):
    """A table of accuracies, and the confusion matrix that follows it in the paper."""
    print(f"\n## Table {number}: {title}, mean ± deviation over five folds\n")
    print(f"| Classifier | Paper (real) | {' | '.join(columns)} |")
    print("| --- " * (2 + len(columns)) + "|")
    matrices = {}
    for (name, model), paper in zip(
        (first | BASELINES).items(), PAPER_ACCURACY[number], strict=True
    ):
        cells = []
        for column, data in columns.items():
            folds, matrix = cross_validated(model, *data, classes)
            matrices.setdefault(column, matrix)
            cells.append(f"{np.mean(folds):.1f}% ± {np.std(folds):.1f}")
        print(f"| {name} | {paper}% | {' | '.join(cells)} |")
    if number + 1 not in PAPER_CONFUSION:
        return
    names = [ACTIVITIES[code] for code in classes]
    print(f"\n## Table {number + 1}: per cent taken as {', '.join(names)}\n")
    matrices = {"Paper (real)": PAPER_CONFUSION[number + 1]} | matrices
    print(f"| Truth | {' | '.join(matrices)} |\n" + "| --- " * (1 + len(matrices)) + "|")
    for row, name in enumerate(names):
        cells = [" ".join(f"{x:3.0f}" for x in matrix[row]) for matrix in matrices.values()]
        print(f"| {name:11} | {' | '.join(cells)} |")


def paper_tables(corpus: Corpus, made: list[Labelled]) -> None:
    # One set has every real class, so no class can be told by its phone.
    sets = corpus.present(["stairs"], "the real columns")
    splits = "train", "test"
    sources = [s for name in sets for split in splits for s in held_in_hand(corpus, name, split)]
    parts = PUBLISHED.examples_of([*labelled(sources), *made], PLAIN)
    names = [source.info["day"] for source in sources] + [str(k) for k in range(len(made))]
    sizes = [len(part.label) for part in parts]
    groups, real = np.repeat(names, sizes), np.repeat(np.arange(len(parts)) < len(sources), sizes)
    features, for_tree, _, label = joined(parts)
    # Those recordings have no magnetometer, which would give the simulated ones away.
    no_mag = without(features, PAPER_COLUMNS["mag"])
    mixed = real | np.isin(label, [ex.LATERAL, ex.STEPPING])
    mixed_name = "Real; lateral and stepping simulated"

    def of(rows, seen, truth=label):
        return seen[rows], truth[rows], groups[rows]

    def if_real(name, data):
        return {name: data} if sets else {}

    columns = if_real(mixed_name, of(mixed, no_mag)) | {"Simulated": of(~real, features)}
    print_tables(2, "six activities", {"SVM": SVM}, columns, SIX)
    merged = combined(label)
    columns = if_real("Real", of(real, no_mag, merged)) | {"Simulated": of(~real, features, merged)}
    print_tables(4, "four activities", {"SVM": SVM}, columns, SIX[:4])
    columns = if_real(mixed_name, of(mixed, for_tree)) | {"Simulated": of(~real, for_tree)}
    print_tables(6, "kinds of walking", {"Decision tree": TREE}, columns, KINDS_OF_WALKING)


def turned(recording: Recording, side: int) -> Recording:
    """As if the phone pointed 90° to the left (+1) or right (-1), so that the walk is sideways."""
    up = np.nanmean(recording.acc, axis=0)
    matrix = Rotation.from_rotvec(side * np.pi / 2 * up / np.linalg.norm(up)).as_matrix()
    present = [name for name in ("acc", "gyr", "mag") if getattr(recording, name) is not None]
    return replace(recording, **{name: getattr(recording, name) @ matrix for name in present})


def shipped_figures(corpus: Corpus, made: list[Labelled]) -> None:
    present = corpus.present(SETS, "a row of the shipped recognisers")
    sources = [source for name in present for source in held_in_hand(corpus, name, "test")]
    walks = labelled(sources)
    sets = np.array([source.path.parent.name for source in sources] + ["simulated"] * len(made))
    for model, method in (("activity", OURS), ("activity_published", PUBLISHED)):
        print(f"\n## The model {model}: per cent of seconds right, on unseen recordings\n")
        parts = method.examples_of([*walks, *made], PLAIN)
        for name in dict.fromkeys(sets):
            chosen = [parts[k] for k in np.flatnonzero(sets == name)]
            kind = "" if name == "simulated" else " (real)"
            print(f"{name}{kind}: {figures(chosen, shipped(model).weights, method)}")
    if not sources:
        return

    print(
        "\n## Per cent of steps to the right side, on real level walks with the phone turned ±90°\n"
    )
    level = [k for k, source in enumerate(sources) if source.info["activity"] in ("level", "walk")]
    walks, sets = [walks[k] for k in level], sets[level]
    recordings = [turned(walk.recording, side) for side in (1, -1) for walk in walks]
    found = per_frame(lambda walk: (lateral_side(walk), walk.steps.weight), recordings, PLAIN)
    sides = np.repeat([1, -1], len(walks))
    right = [seen[step > 0] == side for (seen, step), side in zip(found, sides, strict=True)]
    for name in dict.fromkeys(sets):
        chosen = np.flatnonzero(np.tile(sets, 2) == name)
        print(f"{name} (real): {100 * np.concatenate([right[k] for k in chosen]).mean():.1f}")


if __name__ == "__main__":
    corpus = argument_parser(__doc__).parse_args().corpus
    # The shipped model was trained with other draws.
    unseen = list(simulated_walks(40, np.random.default_rng(2021)))
    paper_tables(corpus, unseen)
    shipped_figures(corpus, unseen)
