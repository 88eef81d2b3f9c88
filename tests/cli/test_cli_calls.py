"""Help, wrong calls and odd names."""

import os
import subprocess
import sys
from importlib.metadata import version

import pytest
import yaml
from omegaconf import OmegaConf

from haapdr_jax.cli.command_table import COMMANDS


def leaves(config):
    for key, value in config.items():
        yield from (f"{key}.{leaf}" for leaf in leaves(value)) if isinstance(value, dict) else [key]


@pytest.mark.parametrize("command", COMMANDS)
def test_help_explains_every_key_that_hydra_composes(haapdr, command):
    from hydra import compose, initialize_config_module

    with initialize_config_module("haapdr_jax.conf", version_base="1.3"):
        config = compose(command)
    result = haapdr(command, "--help")
    assert result.status == 0
    lines = {line.strip().partition("=")[0]: line for line in result.out.splitlines()}
    settings = {
        key: value for key, value in OmegaConf.to_container(config).items() if key != "pipeline"
    }
    assert all(len(lines[name].split()) > 2 for name in leaves(settings))
    if COMMANDS[command].writes:
        assert len(lines["pipeline.weinberg.k"].split()) > 2
        assert len(lines["pipeline"].split()) > 2 and "base" not in lines["pipeline"]


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [
        (["trak", "SET"], "Did you mean track?"),
        (["SET"], "Did you mean: haapdr track"),
        (["track"], "at least one recording"),
        (["track", ""], "empty"),
        (["demo", "SET"], "takes no path"),
        (["demo", "seed=-1"], "whole number"),
        (["track", "SET", "--out", "x"], "out=VALUE"),
        (["track", "SET", "--multrun"], "Did you mean --multirun?"),
        (["track", "SET", "out="], "empty"),
        (["track", "SET", "splt=test"], "Did you mean split?"),
        (["track", "SET", "weinberg.k=1"], "Did you mean pipeline.weinberg.k?"),
        (["track", "SET", "pipeline.weinbrg.k=1"], "Did you mean pipeline.weinberg.k?"),
        (["track", "SET", "pipeline=plian"], "Did you mean plain?"),
        (["track", "SET", "pipeline=null"], "The pipelines are"),
        (["track", "SET", "pipeline=base"], "The pipelines are"),
        (["track", "SET", "pipeline.weinberg.k=long"], "Give a number"),
        (["track", "SET", "pipeline.weinberg.k=(1"], "Cannot read"),
        (["track", "SET", "pipeline.weinberg.k=${nowhere}"], "nowhere"),
        (["track", "SET", "pipeline.weinberg.k=0.3,0.4"], "Add -m"),
        (["track", "SET", "-m", "pipeline.weinberg.k=0.3,-1"], "Give a number"),
        (["track", "SET", "save_attitude=maybe"], "true or false"),
        (["survey", "SET", "learn=maybe"], "true or false"),
        (["track", "SET", "picture=3"], "true, false or auto"),
        (["track", "SET", "split=tset"], "tset"),
        (["track", "SET", "only=("], "only"),
        (["track", "SET", "-m", "seed=interval(0,1)"], "hydra/sweeper=optuna"),
        (["track", "SET", "-m", "pipeline=glob(x*)"], "matches no pipeline"),
        (["track", "SET", "~pipeline"], "nothing to run"),
        (["track", "SET", "~pipeline.peaks", "params=p.yaml"], "cannot delete"),
        (["track", "SET", "~sed"], "Did you mean seed?"),
        (["track", "SET", "--config-dir", "nowhere"], "not a folder"),
        (["track", "SET", "--resolve"], "goes with --cfg"),
        (["track", "--cfg"], "job, hydra, all"),
        (["track", "--cfg", "job", "-p", "pipline"], "has no pipline"),
    ],
)
def test_a_wrong_call_is_explained_and_writes_nothing(
    haapdr, walk_set, tmp_path, arguments, advice
):
    result = haapdr(*(walk_set if word == "SET" else word for word in arguments))
    assert result.status == 2
    assert advice in result.err
    assert not list(tmp_path.iterdir())


def test_help_cfg_and_unknown_names_do_not_import_jax(walk_set, tmp_path):
    helps = [["--help"], ["--version"], *([name, "-h"] for name in COMMANDS)]
    faults = ["unknown=1", "--unknown", "pipeline=none", "pipeline.weinbrg.k=1", "seed=x"]
    wrong = [[], ["trak"], *(["track", str(walk_set), fault] for fault in faults)]
    script = f"""
import sys
from haapdr_jax.cli.main import main
for calls, status, heavy in (
    ({helps}, 0, {{"hydra", "polars", "numpy", "jax"}}),
    ([["track", "--cfg", "job"]], 0, {{"polars", "jax"}}),
    ({wrong}, 2, {{"jax", "matplotlib", "scipy"}}),
):
    for call in calls:
        assert main(call) == status, call
        assert not heavy & set(sys.modules), call
"""
    subprocess.run([sys.executable, "-c", script], check=True, cwd=tmp_path)


@pytest.mark.parametrize("command", COMMANDS.values(), ids=COMMANDS)
def test_every_command_refuses_wrong_values_and_missing_paths(haapdr, walk_set, tmp_path, command):
    (tmp_path / "file").touch()
    start = [command.name, *command.models[:1]]
    faults = ["read.acc_unit=stone", "split=none", "pipeline.weinberg.k=-1", "seed=x", "out=file"]
    faults += ["params=nowhere", "map=nowhere", "calibration=nowhere", "free=nothing"]
    for fault in [*faults, "pipeline.models.motion=nowhere", "hydra/launcher=none"]:
        assert haapdr(*start, *[walk_set] * command.takes_paths, fault).status == 2, fault
    if command.takes_paths:
        assert haapdr(*start, "nowhere").status == 1
        assert haapdr(*start, "nowhere", "out=o").status == (1 if command.writes else 2)


def test_the_package_runs_as_a_module(tmp_path):
    command = [sys.executable, "-m", "haapdr_jax", "--version"]
    printed = subprocess.check_output(command, cwd=tmp_path, text=True)
    assert printed == f"haapdr-jax {version('haapdr-jax')}\n"


@pytest.mark.parametrize("name", ["a=b, (c) #1", "${x", "走路 é's $1$", "split=test", "-m1"])
def test_any_name_works_as_a_path_and_as_out(haapdr, walk, tmp_path, name):
    walk.write(tmp_path / name)
    assert haapdr("track", name, f"out=to {name}", "picture=false").status == 0
    out = tmp_path / f"to {name}"
    assert (out / name / "track.csv").exists()
    config = yaml.safe_load((out / "config.yaml").read_text("utf-8"))
    assert (config["paths"], config["out"]) == ([name], f"to {name}")


@pytest.mark.parametrize(
    ("pair", "names"),
    [
        ("only=[24]$", ["w2", "w4"]),
        (r"only=^w\d{1,2}(?<=1)|x'\$\{\\", ["w1"]),
        ("only=1|[${]", ["w1"]),
        ("site=2020_01", ["w1", "w2"]),
        ("site=007", ["w4"]),
        ("split='test'", ["w2", "w4"]),
    ],
)
def test_selections_stay_text(haapdr, walk_set, tmp_path, rows_of, pair, names):
    assert haapdr("track", walk_set, pair, "out=o", "picture=false").status == 0
    assert [row["name"] for row in rows_of(tmp_path / "o/summary.csv")] == names
    key, _, value = pair.partition("=")
    assert yaml.safe_load((tmp_path / "o/config.yaml").read_text())[key] == value.strip("'")


@pytest.mark.parametrize("out", ["file", f"file{os.sep}below"])
def test_an_unwritable_out_is_a_wrong_call(haapdr, walk_set, tmp_path, out):
    (tmp_path / "file").write_text("mine")
    result = haapdr("track", walk_set, f"out={out}")
    assert result.status == 2
    assert f"Cannot write to {out}" in result.err
    assert (tmp_path / "file").read_text() == "mine"
