import re
from pathlib import Path

import pytest

import haapdr_jax as hp
from haapdr_jax.cli.main import main


def test_the_python_page_runs(tmp_path, monkeypatch):
    page = (Path(__file__).parents[1] / "docs" / "python.md").read_text(encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    assert main(["demo", "out=demo", "picture=false"]) == 0
    names = {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), names)
    assert names["again"].summary["steps"] == names["track"].summary["steps"] > 100
    assert names["both"].step.sum(1)[0] == pytest.approx(names["found"].step.sum())


def test_every_public_name_resolves():
    assert all(getattr(hp, name) is not None for name in hp.__all__)
