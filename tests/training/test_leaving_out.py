"""No recording stops a trainer."""

from importlib import import_module

import polars as pl
import pytest

import haapdr_jax as hp
from haapdr_jax.cli.main import main
from haapdr_jax.models.weights import Trained
from haapdr_jax.simulate import Walk, simulate
from haapdr_jax.training import activity, motion
from haapdr_jax.training.preparing import prepare_all, read_usable
from haapdr_jax.training.step import examples as step_examples
from haapdr_jax.training.trainer import trainer

NAMES = "a", "b", "c", "d"


@pytest.fixture
def sources(tmp_path):
    walk = simulate([Walk(8)], 0)
    for name in NAMES:
        walk.write(tmp_path / "set" / name)
    (tmp_path / "set/index.csv").write_text("id,pose\n" + "".join(f"{n},hold\n" for n in NAMES))
    return hp.find_recordings(tmp_path / "set")


def test_the_command_names_any_failure_and_trains_on_the_rest(sources, tmp_path, monkeypatch):
    def read(source):
        return {}["key"] if source.name == "a" else motion._annotated(source)

    def prepare(walks):
        return [[][0] if walk.recording.name == "c" else walk.recording.name for walk in walks]

    @trainer("motion")
    def train(request):
        usable, skipped = read_usable(request.sources, read)
        learnt.extend(prepare_all(prepare, list(usable.values())))
        return Trained("motion", {}, {"skipped": skipped, "figures": {}})

    learnt = []
    monkeypatch.setattr(motion, "train", train)
    assert main(["train", "motion", str(tmp_path / "set"), f"out={tmp_path / 'out'}"]) == 1
    messages = pl.read_csv(tmp_path / "out/summary.csv")["message"]
    assert learnt == ["b", "d"]
    assert "a: unexpected KeyError" in messages[0]
    assert "c: unexpected IndexError" in messages[2]


@pytest.mark.filterwarnings("ignore:.*left out")
@pytest.mark.parametrize("name", ["activity", "convlstm", "door", "modes", "motion", "step"])
def test_every_trainer_begins_again_without_a_recording_that_fails(sources, monkeypatch, name):
    module, given = import_module(f"haapdr_jax.training.{name}"), []

    def examples_of(walks, pipeline=None):
        given[:] = sorted(walk.recording.name for walk in walks)
        if given == ["a", "c", "d"]:
            raise SystemExit
        return [[][0] if each == "b" else None for each in given]

    def model_labelled(read):
        return [step_examples.Stepped(each.recording, [1.0]) for each in read]

    monkeypatch.setattr(module, "examples_of", examples_of)
    monkeypatch.setattr(activity, "OURS", activity.OURS._replace(examples_of=examples_of))
    monkeypatch.setattr(step_examples, "_model_labelled", model_labelled)
    monkeypatch.setattr(motion, "refuted", lambda _: {})
    with pytest.raises(SystemExit):
        module.train(sources, hp.load_pipeline("plain"), simulated=False)


def test_truth_that_contradicts_the_steps_is_not_learnt(sources):
    path = sources[1].path / "truth.parquet"
    pl.read_parquet(path).with_columns(pl.col("x_m", "y_m") * 100).write_parquet(path)
    with pytest.warns(UserWarning, match="b was left out.*centimetres"):
        usable, skipped = motion.read_annotated(sources)
    assert (len(usable), list(skipped)) == (3, ["b"])
