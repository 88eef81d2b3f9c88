import jax
import numpy as np
import pytest
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeClassifier

from haapdr_jax.models import svm, tree, weights


def overlapping(classes):
    rng = np.random.default_rng(len(classes))
    which = rng.integers(len(classes), size=2000)
    rows = rng.normal(size=(len(classes), 5))[which] + rng.normal(size=(2000, 5))
    return (rows * [1, 10, 0.1, 1, 3] + 4).astype(np.float32), np.array(classes)[which]


def through_a_file(arrays, tmp_path):
    shipped = weights.shipped("activity").weights
    file = tmp_path / "activity.npz"
    file.write_bytes(weights.Trained("activity", shipped | arrays, {}).to_bytes())
    return weights.load("activity", str(file)).weights


@pytest.mark.parametrize("classes", [(0, 2), (0, 2, 6), (0, 2, 6, 7)])
def test_the_svm_predicts_as_scikit_learn_does(classes, tmp_path):
    rows, label = overlapping(classes)
    centre, scale = rows.mean(0), rows.std(0)
    scaled = (rows - centre) / scale
    model = SVC(C=5, gamma=0.3, decision_function_shape="ovo").fit(scaled[:500], label[:500])
    arrays = through_a_file(svm.to_weights(model, centre, scale), tmp_path)
    np.testing.assert_array_equal(jax.jit(svm.predict)(arrays, rows), model.predict(scaled))
    if len(classes) > 2:
        found = jax.jit(svm.decisions)(arrays, rows)
        np.testing.assert_allclose(found, model.decision_function(scaled), atol=1e-3)


@pytest.mark.parametrize("classes, depth", [((2,), 3), ((2, 4), 1), ((2, 4, 5), 7)])
def test_the_tree_predicts_as_scikit_learn_does_even_at_thresholds(classes, depth, tmp_path):
    rows, label = overlapping(classes)
    model = DecisionTreeClassifier(max_depth=depth, random_state=0).fit(rows[:500], label[:500])
    forks = np.flatnonzero(model.tree_.feature >= 0)
    for row, fork in enumerate(np.tile(forks, 20)):
        rows[row, model.tree_.feature[fork]] = model.tree_.threshold[fork]
    arrays = through_a_file(tree.to_weights(model), tmp_path)
    np.testing.assert_array_equal(jax.jit(tree.predict)(arrays, rows), model.predict(rows))
