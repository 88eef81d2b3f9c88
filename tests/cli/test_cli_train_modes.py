import polars as pl
import pytest

import haapdr_jax as hp
from haapdr_jax.conventions import POSES
from haapdr_jax.simulate import Stairs, Stand, Walk, simulate
from haapdr_jax.training.features import per_frame


@pytest.fixture(scope="module")
def posed_set(tmp_path_factory):
    """Held phones that the index calls `call`, which the shipped model would not report."""
    folder = tmp_path_factory.mktemp("posed")
    rows = ["id,activity,pose"]
    for name, leg, labels in [
        *((f"walk{k}", Walk(24), "walk,call") for k in range(3)),
        *((f"up{k}", Stairs(3, 18), "stairs_up,call") for k in range(3)),
        ("bare", Walk(9), "walk,"),
        ("bag", Walk(9), "walk,bag"),
    ]:
        (simulate([leg], len(rows)).write(folder / name) / "labels.parquet").unlink()
        rows.append(f"{name},{labels}")
    (folder / "index.csv").write_text("\n".join(rows))
    return folder


def test_a_trained_model_is_used(haapdr, posed_set, tmp_path):
    done = haapdr("train", "modes", posed_set, "simulated=false", "out=model")
    assert done.status == 1
    assert "bare was left out: it has no pose labels" in done.err
    assert "Nothing is labelled run, stairs_down, hold, swing, pocket" in done.err
    assert "walk_call_pct" in done.out
    walk = simulate([Stand(2), Walk(20)], 1).write(tmp_path / "w")
    keys = "pipeline=modes", "pipeline.models.modes=model", "picture=false", "out=t"
    assert haapdr("track", walk, *keys).status == 0
    assert set(pl.read_csv(tmp_path / "t/w/segments.csv")["pose"]) == {"call"}
    assert "published_mode_pct" in done.out
    published = {"stages.recogniser": "modes_published", "models.modes": str(tmp_path / "model")}
    pipeline = hp.load_pipeline("modes", published)
    [poses] = per_frame(lambda own: own.recognition.pose, [hp.read_recording(walk)], pipeline)
    assert {POSES[code] for code in poses} == {"call"}


@pytest.mark.parametrize(
    "keys, message",
    [
        (["only=bag"], "Choose from: hold, call, swing, pocket"),
        (["only=walk", "simulated=false"], "at least two of"),
        (["epochs=3"], "Leave epochs= out"),
    ],
)
def test_a_wrong_call_is_told_its_remedy(haapdr, posed_set, keys, message):
    done = haapdr("train", "modes", posed_set, *keys)
    assert done.status == 2
    assert message in done.err
