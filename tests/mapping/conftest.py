import pytest
from synthetic_site import walk_the_site, write_set

import haapdr_jax as hp


@pytest.fixture(scope="session")
def walks():
    return [walk_the_site(seed) for seed in range(4)]


@pytest.fixture(scope="session")
def visitor(walks):
    """The walk that the survey has not seen."""
    return walks[-1]


@pytest.fixture(scope="session")
def site_set(walks, tmp_path_factory):
    """Do not write into it."""
    return write_set(tmp_path_factory.mktemp("site"), walks)


@pytest.fixture(scope="session")
def site_map(site_set):
    return hp.survey(site_set, "plain")


@pytest.fixture(scope="session")
def map_folder(site_map, tmp_path_factory):
    """Do not write into it."""
    folder = tmp_path_factory.mktemp("map")
    hp.write_map(site_map, folder)
    return folder


@pytest.fixture(scope="session")
def locate(site_map):
    def run(recordings, overrides=None, **keys):
        pipeline = hp.load_pipeline("plain", {"particles.count": 1024} | (overrides or {}))
        return hp.track(recordings, pipeline, **{"map": site_map} | keys)

    return run


@pytest.fixture(scope="session")
def found(locate, visitor):
    return locate(visitor.recording)
