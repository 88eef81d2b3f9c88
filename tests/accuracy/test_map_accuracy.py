import map_cases
import pytest

import haapdr_jax as hp


@pytest.fixture(scope="module")
def corpus(shared):
    return shared / "corpus"
