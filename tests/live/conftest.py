import pytest
from replaying import columns_of, cut, replay

import haapdr_jax as hp
from haapdr_jax.simulate import Stand, Straight, Turn, simulate


@pytest.fixture(scope="session")
def corner():
    return simulate([Stand(2), Straight(15), Turn(90), Straight(15), Stand(2)], seed=1)


@pytest.fixture
def columns(corner):
    return columns_of(corner.recording)


@pytest.fixture(scope="session")
def clean(corner):
    return replay(hp.Live("plain"), cut(columns_of(corner.recording)))
