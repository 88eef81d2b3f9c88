import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The folder with the real recordings, the app exports and the independent scorer."""
    if not os.environ.get("HAAPDR_SHARED"):
        pytest.skip("needs real recordings: set HAAPDR_SHARED to the folder that holds corpus/")
    return Path(os.environ["HAAPDR_SHARED"]).resolve()
