import pytest
from plan_samples import read, write


@pytest.fixture
def drawn(tmp_path):
    """Reads the plan that some features make, with the keys of `plans`."""
    return lambda *features, **keys: read(write(tmp_path / "plan.geojson", *features), **keys)
