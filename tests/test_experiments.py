"""The scripts of experiments/ as an outsider meets them: with no data, or with a part of it."""

import re
import runpy
import sys
from pathlib import Path

import pytest
import shipping
from corpus import PUBLISHED

import haapdr_jax as hp
from haapdr_jax.models.weights import Trained
from haapdr_jax.simulate import Straight, simulate

ROOT = Path(__file__).parents[1]
README = (ROOT / "experiments/README.md").read_text("utf-8")
FILES = {path.name: path.read_text("utf-8") for path in sorted(ROOT.glob("experiments/*.py"))}
WITH_CORPUS = [name for name, text in FILES.items() if "argument_parser(__doc__)" in text]
# The others go on with simulated walks, which takes minutes.
NEED_DATA = [
    *("accuracy", "calibration", "ingredients", "known_points", "left_out", "pocket_harmonics"),
    "live_positions",
    *("real_and_simulated", "removed_gravity", "satellite_fixes", "turns"),
    *(f"fit_{name}" for name in ("fixes", "lengths", "smoother", "solver", "uncertainty")),
    *(f"train_{name}" for name in ("activity", "convlstm", "default", "door", "gait", "modes")),
    *("train_step", "zhao_directions", "zhao_strides", "moreira_positions"),
    *("train_activity_published", "wu_constants", "wu_corridors"),
]


def run(monkeypatch, name, *arguments):
    monkeypatch.setattr(sys, "argv", [name, *map(str, arguments)])
    runpy.run_path(str(ROOT / "experiments" / name), run_name="__main__")


def test_the_readme_has_a_row_for_each_file_and_names_only_published_sets():
    rows = re.findall(r"^\| `(\w+\.py)` \|.*\|(.*)\|$|^\| `(\w+\.py)` \|", README, re.MULTILINE)
    assert sorted(script or module for script, _, module in rows) == list(FILES)
    assert {name for _, sets, _ in rows for name in re.findall(r"`(\w+)`", sets)} <= set(PUBLISHED)
    links = re.findall(r"\]\(([^)#]+)", README)
    assert [link for link in links if not (ROOT / "experiments" / link).exists()] == []


def test_the_manual_and_the_scripts_agree_on_where_each_set_is_published():
    page = (ROOT / "docs/reference/data-sets.md").read_text("utf-8")
    listed, names = {}, []
    for line in page.partition("| Set | Repository |\n")[2].partition("\n\n")[0].splitlines():
        sets, repositories = (re.findall("`([^`]+)`", cell) for cell in line.split("|")[1:3])
        for name in (names := sets or names):
            listed.setdefault(name, set()).update(repositories)
    listed["joined"] = listed["stairs"] | listed["motionsense"] | listed["lengths"]
    assert listed == {name: set(where.split(", ")) for name, where in PUBLISHED.items()}


@pytest.mark.parametrize("name", WITH_CORPUS)
def test_help_names_the_corpus(name, monkeypatch, capsys):
    with pytest.raises(SystemExit, match="0"):
        run(monkeypatch, name, "--help")
    assert "--corpus FOLDER" in capsys.readouterr().out


@pytest.mark.parametrize("name", NEED_DATA)
def test_without_data_a_script_names_the_sets_that_the_readme_lists(name, monkeypatch, capsys):
    monkeypatch.delenv("HAAPDR_SHARED", raising=False)
    run(monkeypatch, f"{name}.py")
    printed = capsys.readouterr().out
    lacking = set(re.findall(r"the set `(\w+)` needs --corpus", printed))
    assert "Skipped" in printed and all(PUBLISHED[each] in printed for each in lacking)
    sets = f"`{name}.py`"
    while script := re.search(r"`\w+\.py`", sets):
        sets = re.search(rf"^\| {script[0]} \|.*\|(.*)\|$", README, re.MULTILINE)[1]
    assert lacking == set(re.findall(r"`(\w+)`", sets))


def test_a_model_of_some_sets_is_never_shipped(tmp_path, monkeypatch, capsys):
    (tmp_path / "stairs").mkdir()
    (tmp_path / "stairs/index.csv").write_text("id,split\na,train\n")
    monkeypatch.setattr(shipping, "SHIPPED", tmp_path)

    def retrain(sets, *file):
        def train(sources, *_, **__):
            return Trained("door", {}, {"trained_on": {}, "figures": {}})

        monkeypatch.setattr(sys, "argv", ["script", f"--corpus={tmp_path}", *map(str, file)])
        shipping.retrain("", train, lambda corpus, name: corpus.sources([name], "train"), sets)
        return sorted(path.name for path in tmp_path.glob("*.npz"))

    assert retrain(["stairs", "malls"]) == []
    assert retrain(["stairs", "malls"], tmp_path / "mine.npz") == ["mine.npz"]
    assert "{'sets': ['stairs']}" in capsys.readouterr().out
    assert retrain(["stairs"]) == ["door.npz", "mine.npz"]


def test_the_readmes_code_converts_a_recording(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    walk = simulate([Straight(5)]).write("walk")
    (code,) = re.findall(r"```python\n(.*?)```", README, re.DOTALL)
    exec(re.sub('"OxIOD/.*"', '"walk"', code), {})
    found, given = map(hp.read_recording, ("FOLDER/offices/floor4-hold-1", walk))
    assert found.source["sensors"] == given.source["sensors"]
    assert found.acc == pytest.approx(given.acc, abs=1e-4)
    assert Path(found.source["path"], "truth.parquet").exists()
