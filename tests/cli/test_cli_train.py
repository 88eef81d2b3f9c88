import polars as pl
import pytest

from haapdr_jax.conventions import ACTIVITIES
from haapdr_jax.models import weights
from haapdr_jax.simulate import Stairs, Stand, Walk, simulate


@pytest.fixture(scope="module")
def labelled_set(tmp_path_factory):
    """Four walks with labels tables, one labelled by the index, one unlabelled and one to test."""
    folder = tmp_path_factory.mktemp("labelled")
    for seed in range(4):
        simulate([Stand(5), Walk(10), Stairs(3, 18)], seed).write(folder / f"table{seed}")
    for name in ("index", "bare", "test"):
        (simulate([Walk(24)], 5).write(folder / name) / "labels.parquet").unlink()
    rows = [f"table{seed},train," for seed in range(4)]
    rows += ["index,train,Walk", "bare,train,", "test,test,stairs_down"]
    (folder / "index.csv").write_text("\n".join(["id,split,activity", *rows]))
    return folder


def test_a_model_trained_on_a_set_is_used_from_any_path(haapdr, labelled_set, tmp_path, rows_of):
    out = tmp_path / "it's (ü), ${a}=#1"
    done = haapdr("train", "activity", labelled_set, "simulated=false", f"out={out}")
    assert done.status == 1
    assert "bare was left out: it has no activity labels" in done.err
    assert "Nothing is labelled lateral, stepping, stairs_down" in done.err
    assert "5 of 6 recordings" in done.out
    assert "given_stairs_up_pct" in done.out
    statuses = {row["name"]: row["status"] for row in rows_of(out / "summary.csv")}
    assert statuses == {f"table{k}": "ok" for k in range(4)} | {"index": "ok", "bare": "failed"}
    classes = weights.load("activity", str(out)).weights["svm.classes"]
    assert [ACTIVITIES[int(code)] for code in classes] == ["still", "walk", "stairs_up"]

    # The shipped model would report the way down, which this one has never seen.
    walk = simulate([Stand(5), Walk(10), Stairs(3, 18), Stairs(-3, 18)], 1).write(tmp_path / "w")
    keys = "pipeline.stages.recogniser=svm", f"pipeline.models.activity={out / 'activity.npz'}"
    assert haapdr("track", walk, "pipeline=plain", *keys, "picture=false", "out=t").status == 0
    found = set(pl.read_csv(tmp_path / "t/w/segments.csv")["activity"])
    assert found == {"still", "walk", "stairs_up"}


@pytest.mark.parametrize(
    "name, keys, message",
    [
        ("activty", [], "Did you mean activity?"),
        (None, [], "Name one of activity, door, gait, motion, modes, step, convlstm, activity_pub"),
        ("activity", ["only=bare"], "Add a labels.csv"),
        ("activity", ["only=test"], "Give split=test to train on them"),
        ("activity", ["only=index", "simulated=false"], "Add such recordings"),
        ("activity", ["epochs=3"], "Leave epochs= out"),
        ("activity", ["simulated=maybe"], "Give true or false"),
        ("door", ["epochs=0"], "Give a whole number of 1 or more"),
    ],
)
def test_a_wrong_call_is_told_its_remedy(haapdr, labelled_set, name, keys, message):
    done = haapdr("train", *filter(None, [name]), labelled_set, *keys)
    assert done.status == 2
    assert message in done.err


def test_a_misspelt_label_is_named(haapdr, tmp_path):
    folder = simulate([Walk(24)], 5).write(tmp_path / "w")
    (folder / "labels.parquet").unlink()
    (folder / "labels.csv").write_text("start_s,end_s,activity\n0,9,upstairs\n")
    done = haapdr("train", "activity", folder)
    assert done.status == 2
    assert "'upstairs' is not an activity" in done.err
