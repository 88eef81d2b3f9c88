import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[2]


def test_the_package_list_covers_every_folder_of_code():
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["setuptools"]
    folders = {path.parent.relative_to(ROOT) for path in (ROOT / "haapdr_jax").rglob("*.py")}
    assert set(settings["packages"]) == {".".join(f.parts) for f in folders} | {"haapdr_jax.conf"}
