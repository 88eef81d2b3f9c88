"""What a folder holds after several runs describes it truly, and the user's files are spared."""

import csv
import json
import shutil
from pathlib import Path
from types import SimpleNamespace

import pytest
import yaml
from matplotlib.figure import Figure

import haapdr_jax as hp
from haapdr_jax.cli.commands import fit
from haapdr_jax.cli.main import main
from haapdr_jax.io.results.ownership import is_ours

SWEEP = ("-m", "pipeline.weinberg.k=0.3,0.4")
EXPORTS = ("export=[parquet,tum,geojson,gpx]", "latitude=48", "longitude=11", "date=2024-01-01")


def config():
    return yaml.safe_load(Path("o/config.yaml").read_text())


def earlier_strides():
    runs = config().get("earlier_runs", [])
    return {name: run["pipeline"]["weinberg"]["k"] for run in runs for name in run["results"]}


def files_beside_the_tracks():
    return {path.name for path in Path("o").iterdir() if path.is_file()}


def test_scores_and_comparisons_go_when_new_tracks_come(run):
    run(*SWEEP)
    assert "comparison.csv" in files_beside_the_tracks()
    run(name="evaluate")
    assert files_beside_the_tracks() == {"config.yaml", "summary.csv", "metrics.json", "scores.csv"}
    run("pipeline.weinberg.k=0.3")
    assert files_beside_the_tracks() == {"config.yaml", "summary.csv"}


def test_a_rerun_of_a_part_keeps_the_rest_described(run):
    run("pipeline.weinberg.k=0.3")
    assert "other settings: b, c, d" in run("only=a", "pipeline.weinberg.k=0.5").err
    run("only=b", "pipeline.weinberg.k=0.6")
    assert config()["pipeline"]["weinberg"]["k"] == 0.6
    assert earlier_strides() == {"a": 0.5, "c": 0.3, "d": 0.3}
    with Path("o/summary.csv").open(newline="") as file:
        rows = {row["name"]: row for row in csv.DictReader(file)}
    assert [rows[name]["earlier_run"] for name in "abcd"] == ["2", "", "1", "1"]
    for name, k in (earlier_strides() | {"b": 0.6}).items():
        alone = hp.track(f"set/{name}", hp.load_pipeline("plain", {"weinberg.k": k})).summary
        assert float(rows[name]["distance_m"]) == pytest.approx(alone["distance_m"], abs=1e-3)
    assert not run().err
    assert (
        "earlier_run" not in Path("o/config.yaml").read_text() + Path("o/summary.csv").read_text()
    )


def test_parts_with_the_same_settings_share_an_entry_and_get_no_warning(run):
    assert [run(f"only={name}").err for name in "abc"] == [""] * 3
    assert [each["results"] for each in config()["earlier_runs"]] == [["a", "b"]]


def test_results_of_a_killed_run_are_not_given_settings_by_guess(run):
    run()
    Path("o/summary.csv").unlink()
    assert "other settings" in run("only=a").err
    assert config()["earlier_runs"] == [{"results": ["b", "c", "d"], "command": "unknown"}]


def test_a_product_keeps_its_description_until_it_is_replaced(run, monkeypatch):
    def fitting(job):
        if job.config["iterations"] == 2:
            raise hp.InputError("No fit.")
        Path("o/params.yaml").write_text("# Written by haapdr fit.\n")
        return SimpleNamespace(text="", failures=0)

    def iterations_behind_the_file():
        return [each["iterations"] for each in config().get("earlier_runs", [])]

    monkeypatch.setattr(fit, "run", fitting)
    found = []
    for iterations in (1, 2, 2, 3):
        main(["fit", "set", "pipeline=plain", "out=o", f"iterations={iterations}"])
        found.append(iterations_behind_the_file())
    assert found == [[], [1], [1], []]
    assert "other settings" not in run().err
    assert iterations_behind_the_file() == [3]


def test_a_mistyped_path_changes_nothing(run, files_of):
    run(name="evaluate")
    before = files_of("o")
    assert main(["track", "ste", "out=o"]) == 1
    assert files_of("o") == before


@pytest.mark.parametrize(
    ("call", "name"),
    [
        ("track set", "config.yaml"),
        ("track set", "summary.csv"),
        ("track set", "report.html"),
        ("evaluate set", "metrics.json"),
        ("evaluate set", "scores.csv"),
        ("track set -m seed=1,2", "comparison.csv"),
        ("track set -m seed=1,2", "1/config.yaml"),
        ("fit set", "params.yaml"),
        ("fit set", "loss.png"),
        ("survey set", "map.json"),
        ("survey set", "coverage_floor_notes.png"),
        ("train door set", "door.npz"),
        ("demo", "recordings/demo/sensors.parquet"),
    ],
)
def test_a_users_file_in_the_way_refuses_the_run(run, capsys, call, name):
    (mine := Path("o", name)).parent.mkdir(parents=True)
    if mine.suffix == ".png":
        Figure((1, 1)).savefig(mine)
    else:
        mine.write_text("version: 3\nname,status\n")
    before = mine.read_bytes()
    assert main([*call.split(), "out=o"]) == 2
    assert "was not written by haapdr" in capsys.readouterr().err
    assert [path for path in Path("o").rglob("*") if path.is_file()] == [mine]
    assert mine.read_bytes() == before


def test_a_users_file_that_is_not_in_the_way_stays(run, statuses):
    run()
    names = ["metrics.json", "scores.csv", "comparison.csv", "a/track.gpx", "b/track.png"]
    for name in names:
        Path("o", name).write_text("mine")
    assert run().status == run("resume=false").status == 0
    result = run(*EXPORTS, "picture=true")
    assert (result.status, result.err.count("was not written by haapdr")) == (1, 2)
    assert statuses() == {"a": "failed", "b": "ok", "c": "ok", "d": "ok"}
    assert {Path("o", name).read_text() for name in names} == {"mine"}


def test_a_survey_that_learns_spares_another_runs_results_and_its_own_walks(run, haapdr, files_of):
    run(out="o/tracks")
    shutil.copytree("set", "p/tracks")
    for walks, out, cause in (("set", "o", "another run"), ("p/tracks", "p", "the recording")):
        before = files_of(out)
        result = haapdr("survey", walks, "pipeline=plain", "learn=true", f"out={out}")
        assert (result.status, cause in result.err) == (2, True), result.err
        assert files_of(out) == before


def test_a_users_folder_with_a_results_name_stays(run, statuses):
    Path("o/a").mkdir(parents=True)
    Path("o/a/summary.json").write_text(json.dumps({"steps": 3}))
    assert run().status == 1
    assert statuses()["a"] == "failed"
    with pytest.raises(hp.UsageError, match=r"summary\.json was not written by haapdr"):
        hp.write_track(hp.read_track("o/b"), "o/a")
    assert [path.read_text() for path in Path("o/a").iterdir()] == ['{"steps": 3}']


def test_every_file_that_a_run_writes_is_recognised(run):
    keys = *EXPORTS, "save_attitude=true", "picture=true", "report=true", "only=a"
    assert run(*keys, "-m", "seed=0", name="evaluate").status == 0
    files = [path for path in Path("o").rglob("*") if path.is_file()]
    assert len(files) > 18
    assert [path for path in files if not is_ours(path)] == []
