import json

import numpy as np
import pytest

from haapdr_jax.models import weights
from haapdr_jax.simulate import Stand, Walk, simulate

WALK = simulate([Stand(1), Walk(20), Stand(1)], 5)


@pytest.fixture(scope="module")
def counted_set(tmp_path_factory):
    folder = tmp_path_factory.mktemp("counted")
    counts = {f"good{k}": WALK.steps for k in range(4)} | {"miscounted": 90, "wordy": "many"}
    for name in counts:
        WALK.write(folder / name)
    rows = [f"{name},{count}" for name, count in counts.items()]
    (folder / "index.csv").write_text("\n".join(["id,steps", *rows]))
    return folder


def test_a_trained_model_is_used(haapdr, counted_set, tmp_path):
    done = haapdr("train", "step", counted_set, "simulated=false", "out=model")
    assert done.status == 1
    assert "its row of index.csv has steps='many'" in done.err
    assert "miscounted: its walk teaches nothing" in done.err
    assert "loss_after" in done.out
    trained = weights.load("step", str(tmp_path / "model")).weights
    assert not np.allclose(trained["Dense_0.bias"], weights.shipped("step").weights["Dense_0.bias"])
    keys = "pipeline=plain", "pipeline.stages.steps=cnn", "pipeline.models.step=model"
    assert haapdr("track", counted_set / "good0", *keys, "picture=false", "out=t").status == 0
    summary = json.loads((tmp_path / "t/good0/summary.json").read_text())
    assert summary["steps"] == pytest.approx(WALK.steps, abs=1)


@pytest.mark.parametrize(
    "keys, message",
    [
        (["epochs=0"], "1 or more"),
        (["only=wordy"], "No recording can be trained on"),
        (["only=miscounted", "simulated=false"], "correct the steps column"),
    ],
)
def test_a_wrong_call_is_told_its_remedy(haapdr, counted_set, keys, message):
    done = haapdr("train", "step", counted_set, *keys)
    assert done.status == 2
    assert message in done.err
