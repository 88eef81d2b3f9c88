import csv

import pytest

from haapdr_jax.simulate.routes import demo_route
from haapdr_jax.simulate.walk import simulate


@pytest.fixture(scope="session")
def walk():
    return simulate(demo_route(), 0)


@pytest.fixture(scope="session")
def walk_set(walk, tmp_path_factory):
    """Copies of one simulated walk, so that they share a compilation. Do not write into it."""
    folder = tmp_path_factory.mktemp("set")
    rows = [("w1", "train", "2020_01"), ("w2", "test", "2020_01"), ("w4", "test", "007")]
    for name, _, _ in rows:
        walk.write(folder / name)
    lines = [f"{','.join(row)},true,{walk.steps}" for row in rows]
    (folder / "index.csv").write_text("\n".join(["id,split,site,north,steps", *lines]) + "\n")
    return folder


@pytest.fixture
def rows_of():
    def read(path):
        with path.open(encoding="utf-8", newline="") as file:
            return list(csv.DictReader(file))

    return read
