import runpy
from pathlib import Path
from types import SimpleNamespace

import pytest
from corpus import Corpus


@pytest.fixture(scope="module")
def experiment():
    return SimpleNamespace(**runpy.run_path(Path(__file__).parents[2] / "experiments/wu_doors.py"))


def test_real_walks_have_few_doors(figures):
    assert figures("malls", "pipeline=haapdr")["doors_per_hour"] <= 3


def test_simulated_doors_are_found_in_real_walks(experiment, shared):
    found = experiment.measure(experiment.malls_blended(Corpus(shared / "corpus")))
    assert found["doors"] >= 100
    assert found["doors_found_pct"] >= 90


def test_simulated_doors_are_found_on_the_papers_route(experiment):
    found = experiment.measure(experiment.paper_walks())
    assert found["doors"] == 20 * 14
    assert found["doors_found_pct"] >= 95
