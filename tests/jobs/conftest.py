import csv
import shutil

import pytest

from haapdr_jax.simulate import Turn, Walk, simulate


@pytest.fixture(scope="session")
def four_walks(tmp_path_factory):
    """`a` is the shortest and `d` the longest. Do not write into it."""
    folder = tmp_path_factory.mktemp("walks")
    for seed, name in enumerate("abcd"):
        simulate([Walk(6 + 6 * seed), Turn(90), Walk(5)], seed).write(folder / name)
    return folder


@pytest.fixture
def run(four_walks, haapdr):
    """Run a command on ./set, a copy of the walks."""
    shutil.copytree(four_walks, "set")

    def command(*keys, name="track", out="o"):
        where = [f"out={out}"] if out else []
        return haapdr(name, "set", "pipeline=plain", "report=false", *where, *keys)

    return command


@pytest.fixture
def files_of(tmp_path):
    """All that a folder holds, hidden or not, but for the config, which names the folder."""

    def read(out):
        paths = (path for path in (tmp_path / out).rglob("*") if path.name != "config.yaml")
        return {
            path.relative_to(tmp_path / out).as_posix(): path.is_file() and path.read_bytes()
            for path in paths
        }

    return read


@pytest.fixture
def statuses(tmp_path):
    def read(out="o"):
        with (tmp_path / out / "summary.csv").open(newline="") as file:
            return {row["name"]: row["status"] for row in csv.DictReader(file)}

    return read
